"""The plan's operations, as work for the assembler. Each gives the golden model's bits."""

from collections.abc import Sequence
from dataclasses import dataclass

from alssm.outline import code_range
from alssm.plan.plan import Pivot, SumOfProducts, Update
from alssm_hdl.folded.assembler import Assembler
from alssm_hdl.folded.columns import ONE, Columns, IfFlag, Limb, Number, Scaled, bilinear, linear
from alssm_hdl.folded.microcode import LIMB_BITS, Source, Test, limb_count

DIVISOR_PORT, DIVIDEND_PORT = "divisor", "dividend"


def _terms(operation: SumOfProducts, inputs: Sequence[Number]) -> list[Scaled]:
    return [Scaled(inputs[term.source], term.coefficient) for term in operation.terms]


def sum_of_products(code: Assembler, operation: SumOfProducts, inputs: Sequence[Number]) -> Number:
    terms, offset, shift = _terms(operation, inputs), operation.offset, operation.shift
    if len(terms) == 1 and terms[0].coefficient == 1 << shift and offset >> shift == 0:
        return terms[0].number
    return code.compute(linear(terms, offset, shift), operation.word.width)


def in_ram(code: Assembler, number: Number, width: int) -> Number:
    """As a second factor has to be."""
    if all(limb.source is Source.RAM for limb in number):
        return number
    return code.compute(linear([Scaled(number)]), width)


def product(
    code: Assembler, first: Number, second: Number, width: int, offset: int = 0, shift: int = 0
) -> Number:
    """(first · second + offset) >> shift, which has `width` bits. The second lies in RAM."""
    limbs, bits = divmod(shift, LIMB_BITS)
    whole = code.compute(bilinear(first, second, offset, limbs), width + bits)
    return code.compute(linear([Scaled(whole)], shift=bits), width) if bits else whole


def floored(
    code: Assembler, operation: SumOfProducts, inputs: Sequence[Number], floor: int
) -> Columns:
    """A sum, or the floor if that is higher. It holds until the next test."""
    excess = _excess(code, operation, inputs, floor, operation.word.width + 1)
    return linear([Scaled(excess, 1, IfFlag.VANISHES)], floor)


def saturated_update(code: Assembler, update: Update, values: Sequence[Number]) -> Number:
    total, widths = update.total, {term.source: term.width for term in update.total.terms}
    products = [
        product(code, values[first], values[second], widths[source]) if source in widths else ()
        for source, (first, second) in enumerate(update.products, 1)
    ]
    lowest, highest = code_range(total.word.width)
    width = max(total.widest, total.word.width) + 1
    excess = _excess(code, total, [values[update.entry], *products], lowest, width)
    room = code.compute(
        linear([Scaled(excess, -1, IfFlag.VANISHES)], highest - lowest), width, Test.SET
    )
    return code.compute(linear([Scaled(room, -1, IfFlag.VANISHES)], highest), total.word.width)


def _excess(
    code: Assembler, operation: SumOfProducts, inputs: Sequence[Number], limit: int, width: int
) -> Number:
    """A sum less a limit. The flag says whether that is negative."""
    offset = operation.offset - (limit << operation.shift)
    columns = linear(_terms(operation, inputs), offset, operation.shift)
    return code.compute(columns, width, Test.SET)


@dataclass(frozen=True)
class DividerSize:
    """The bits of the serial divider's divisor, which has no sign, and of its quotient."""

    divisor: int
    quotient: int

    def results(self, readable_from: int) -> tuple[Number, Number]:
        """Where the machine reads the quotient and the remainder."""
        split = limb_count(self.quotient)
        addresses = range(split + limb_count(self.divisor))
        limbs = tuple(Limb(Source.DIVIDER, address, readable_from) for address in addresses)
        return limbs[:split], limbs[split:]


def divisions(
    code: Assembler, pivot: Pivot, values: Sequence[Number], size: DividerSize
) -> list[Number]:
    """Quotients and remainders; all zero if the pivot is too small or a quotient too large."""
    divisor, dividends = values[pivot.divisor], []
    code.test(linear([Scaled(divisor)], -pivot.smallest))
    code.send(DIVISOR_PORT, linear([Scaled(divisor)]), size.divisor)
    for division in pivot.divisions:
        # Half of the quotient's range is added, so that the long division sees no sign.
        numerator, half = values[division.numerator], 1 << division.quotient.width - 1
        raised = [Scaled(numerator, 1 << division.shift), Scaled(divisor, half)]
        lowered = [Scaled(numerator, -1 << division.shift), Scaled(divisor, half)]
        code.test(linear(raised), Test.OR)
        code.test(linear(lowered, -1), Test.OR)
        dividends.append(raised)

    results = []
    for division, raised in zip(pivot.divisions, dividends, strict=True):
        bits = division.quotient.width
        aligned = [Scaled(term.number, term.coefficient << size.quotient - bits) for term in raised]
        loaded = code.send(DIVIDEND_PORT, linear(aligned), size.divisor + size.quotient)
        quotient, remainder = size.results(code.strobe("divide", loaded, bits))
        signed = [
            Scaled(quotient, 1, IfFlag.VANISHES),
            Scaled(ONE, -1 << bits - 1, IfFlag.VANISHES),
        ]
        rest = linear([Scaled(remainder, 1, IfFlag.VANISHES)], shift=division.remainder_shift)
        results += [
            code.compute(linear(signed), bits),
            code.compute(rest, division.remainder.width),
        ]
    return results
