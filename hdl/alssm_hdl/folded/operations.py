"""The graph's operations, as work for the assembler. Each gives the golden model's bits."""

from collections.abc import Sequence
from dataclasses import dataclass

from alssm.compiler.graph.nonlinear import Divide, Multiply
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.maths.fixed_point import code_range
from alssm_hdl.folded.assembler import Assembler
from alssm_hdl.folded.microcode import LIMB_BITS, Source, Test, limb_count
from alssm_hdl.folded.partial_products import (
    ONE,
    IfFlag,
    Limb,
    Number,
    PartialProducts,
    Scaled,
    bilinear,
    linear,
)

DIVISOR_PORT = "divisor"
DIVIDEND_PORT = "dividend"


def scaled_terms(operation: SumOfProducts, inputs: Sequence[Number]) -> list[Scaled]:
    return [Scaled(inputs[term.source], term.coefficient) for term in operation.terms]


def sum_of_products(code: Assembler, operation: SumOfProducts, inputs: Sequence[Number]) -> Number:
    terms = scaled_terms(operation, inputs)
    offset = operation.offset
    shift = operation.shift
    if len(terms) == 1 and terms[0].coefficient == (1 << shift) and (offset >> shift) == 0:
        return terms[0].number
    return code.compute(linear(terms, offset, shift), operation.word.width)


def in_ram(code: Assembler, number: Number, width: int) -> Number:
    """As a second factor has to be."""
    if all(limb.source is Source.RAM for limb in number):
        return number
    return code.compute(linear([Scaled(number)]), width)


def whole_product(code: Assembler, operation: Multiply, first: Number, second: Number) -> Number:
    """A product, shifted only by whole limbs. The second factor lies in RAM."""
    limbs, bits = divmod(operation.shift, LIMB_BITS)
    columns = bilinear(first, second, operation.offset, limbs)
    return code.compute(columns, operation.word.width + bits)


def shifted_product(code: Assembler, operation: Multiply, whole: Number) -> Number:
    """The result, from the `whole_product`."""
    bits = operation.shift % LIMB_BITS
    if not bits:
        return whole
    return code.compute(linear([Scaled(whole)], shift=bits), operation.word.width)


def floored(
    code: Assembler, operation: SumOfProducts, inputs: Sequence[Number], floor: int
) -> PartialProducts:
    """A sum, or the floor if that is higher. It holds until the next test."""
    excess = _excess(code, operation, inputs, floor, operation.word.width + 1)
    return linear([Scaled(excess, 1, IfFlag.VANISHES)], floor)


def saturated(
    code: Assembler, operation: SumOfProducts, inputs: Sequence[Number], width: int
) -> Number:
    """The code of `width` bits that is nearest to a sum."""
    lowest, highest = code_range(width)
    roomy = max(operation.word.width, width) + 1
    excess = _excess(code, operation, inputs, lowest, roomy)
    below_highest = linear([Scaled(excess, -1, IfFlag.VANISHES)], highest - lowest)
    room = code.compute(below_highest, roomy, Test.SET)
    return code.compute(linear([Scaled(room, -1, IfFlag.VANISHES)], highest), width)


def _excess(
    code: Assembler, operation: SumOfProducts, inputs: Sequence[Number], limit: int, width: int
) -> Number:
    """A sum less a limit. The flag says whether that is negative."""
    offset = operation.offset - (limit << operation.shift)
    columns = linear(scaled_terms(operation, inputs), offset, operation.shift)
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
    code: Assembler, operation: Divide, values: Sequence[Number], size: DividerSize
) -> list[Number]:
    """Quotients and remainders; all zero if the pivot is too small or a quotient too large."""
    divisor = values[0]
    dividends = []
    code.test(linear([Scaled(divisor)], -operation.smallest))
    code.send(DIVISOR_PORT, linear([Scaled(divisor)]), size.divisor)
    for division in operation.divisions:
        # Half of the quotient's range is added, so that the long division sees no sign.
        numerator = values[division.numerator]
        half = 1 << (division.quotient.width - 1)
        raised = [Scaled(numerator, 1 << division.shift), Scaled(divisor, half)]
        lowered = [Scaled(numerator, -1 << division.shift), Scaled(divisor, half)]
        code.test(linear(raised), Test.OR)
        code.test(linear(lowered, -1), Test.OR)
        dividends.append(raised)

    results = []
    for division, raised in zip(operation.divisions, dividends, strict=True):
        bits = division.quotient.width
        aligned = [
            Scaled(term.number, term.coefficient << (size.quotient - bits)) for term in raised
        ]
        loaded = code.send(DIVIDEND_PORT, linear(aligned), size.divisor + size.quotient)
        quotient, remainder = size.results(code.strobe("divide", loaded, bits))
        signed = [
            Scaled(quotient, 1, IfFlag.VANISHES),
            Scaled(ONE, -1 << (bits - 1), IfFlag.VANISHES),
        ]
        rest = linear([Scaled(remainder, 1, IfFlag.VANISHES)], shift=division.remainder_shift)
        results += [
            code.compute(linear(signed), bits),
            code.compute(rest, division.remainder.width),
        ]
    return results
