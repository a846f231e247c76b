"""Exact integer arithmetic as C statements: in 32 or 64 bits where that is enough, else wide."""

from collections.abc import Sequence
from typing import NamedTuple

from alssm.compiler.graph.nonlinear import Multiply
from alssm.compiler.graph.sum_of_products import SumOfProducts

SHORT_BITS = 32
MACHINE_BITS = 64
WIDE = MACHINE_BITS + 1
_PIECE_BITS = MACHINE_BITS - 2


class CExpression(NamedTuple):
    """An expression of a signed type of so many `bits`. Any more than 64 stand for `wide`."""

    text: str
    bits: int = MACHINE_BITS

    @classmethod
    def of_width(cls, text: str, width: int) -> "CExpression":
        return cls(text, next((bits for bits in (SHORT_BITS, MACHINE_BITS) if width <= bits), WIDE))

    @classmethod
    def constant(cls, code: int) -> "CExpression":
        if code.bit_length() < MACHINE_BITS:
            return cls.of_width(str(code), code.bit_length() + 1)
        high, low = divmod(code, 1 << _PIECE_BITS)
        upper = f"shifted_left({cls.constant(high).wide}, {_PIECE_BITS})"
        return cls(f"wide_sum({upper}, widened({low}))", WIDE)

    @property
    def is_wide(self) -> bool:
        return self.bits == WIDE

    @property
    def kind(self) -> str:
        """The name of its type."""
        return "NAME_model_wide" if self.is_wide else f"int{self.bits}_t"

    @property
    def wide(self) -> str:
        return self.text if self.is_wide else f"widened({self.text})"

    def low_bits(self, bits: int = MACHINE_BITS) -> str:
        """Returns it modulo 2^bits, with no sign."""
        if bits == SHORT_BITS:
            return f"short_bits({self.like(CExpression('', MACHINE_BITS))})"
        return f"low_bits({self.text})" if self.is_wide else f"bits({self.text})"

    def like(self, other: "CExpression") -> str:
        """Returns it for a variable of the other's type, which it is known to fit."""
        if other.is_wide:
            return self.wide
        if self.is_wide:
            return f"({other.kind}){self.low_bits()}"
        return f"({other.kind}){self.text}" if other.bits < self.bits else self.text


Product = tuple[CExpression | int, CExpression]


class Statements:
    """The body of one function.

    Attributes:
        wide_bits: What the type `wide` must hold for it; 0 if it has no use for that type.
    """

    def __init__(self) -> None:
        self._lines: list[str] = []
        self._has_total = False
        self.wide_bits = 0

    @property
    def lines(self) -> list[str]:
        return (["wide total;"] if self._has_total else []) + self._lines

    def add(self, *lines: str) -> None:
        self._lines += lines

    def needs(self, bits: int) -> None:
        self.wide_bits = max(self.wide_bits, bits)

    def define(self, name: str, width: int, value: CExpression) -> CExpression:
        result = CExpression.of_width(name, width)
        if result.is_wide:
            self.needs(width + 1)  # a comparison takes a difference
        kind = "wide" if result.is_wide else result.kind
        self.add(f"const {kind} {name} = {value.like(result)};")
        return result

    def sum(self, name: str, total: SumOfProducts, operands: Sequence[CExpression]) -> CExpression:
        products = [(term.coefficient, operands[term.source]) for term in total.terms]
        offset, shift, width = total.offset, total.shift, total.word.width
        # The low parts of the constants only carry into the rest. Both sums then fit 64 bits.
        room = MACHINE_BITS - 1 - sum(1 << bits for bits in (1, *total.widths)).bit_length()
        cut = min(shift, SHORT_BITS - 1, room)
        if products and cut >= shift + width - MACHINE_BITS > 0:
            mask = (1 << cut) - 1
            lower = [(factor & mask, operand) for factor, operand in products if factor & mask]
            carry = self._carry(name, lower, offset & mask, cut)
            products = [(factor >> cut, operand) for factor, operand in products if factor >> cut]
            return self._rounded(name, [*products, (1, carry)], offset >> cut, shift - cut, width)
        return self._rounded(name, products, offset, shift, width)

    def product(self, name: str, product: Multiply, factors: Sequence[CExpression]) -> CExpression:
        first, second = factors
        offset, shift, width = product.offset, product.shift, product.word.width
        cut = min(shift, SHORT_BITS - 1, MACHINE_BITS - 2 - product.widths[1])
        if not first.is_wide and cut >= shift + width - MACHINE_BITS > 0:
            mask = (1 << cut) - 1
            low_part = CExpression(f"{first.text} & {mask:#x}")
            carry = self._carry(name, [(low_part, second)], offset & mask, cut)
            products: list[Product] = [(CExpression(f"{first.text} >> {cut}"), second), (1, carry)]
            return self._rounded(name, products, offset >> cut, shift - cut, width)
        return self._rounded(name, [(first, second)], offset, shift, width)

    def _carry(self, name: str, products: Sequence[Product], offset: int, cut: int) -> CExpression:
        return self._rounded(f"{name}_carry", products, offset, cut, MACHINE_BITS - cut)

    def _rounded(
        self, name: str, products: Sequence[Product], offset: int, shift: int, width: int
    ) -> CExpression:
        """Defines (Σ products + offset) >> shift, which fits `width` bits."""
        if not products:
            value = CExpression.constant(offset >> shift)
        elif products == [(1, products[0][1])] and not (offset or shift):
            value = products[0][1]
        elif shift + width <= MACHINE_BITS:
            bits = CExpression.of_width("", shift + width).bits
            function = "short_code" if bits == SHORT_BITS else "code_of"
            total = _modular_sum(products, offset, bits)
            value = CExpression(f"{function}({total}, {shift})", bits)
        else:
            value = self._in_wide_words(products, offset, shift, width)
        return self.define(name, width, value)

    def _in_wide_words(
        self, products: Sequence[Product], offset: int, shift: int, width: int
    ) -> CExpression:
        self.needs(shift + width)
        self._has_total = True
        self.add(f"total = {CExpression.constant(offset).wide};")
        for factor, operand in products:
            first = CExpression.constant(factor) if isinstance(factor, int) else factor
            if first.is_wide or operand.is_wide:
                self.add(f"total = plus_wide(total, {first.wide}, {operand.wide});")
            else:
                self.add(f"total = plus(total, {first.text}, {operand.text});")
        if width > MACHINE_BITS:
            return CExpression(f"wide_field(total, {shift}, {width})", WIDE)
        return CExpression(f"field_of_wide(total, {shift}, {width})")


def _modular_sum(products: Sequence[Product], offset: int, bits: int) -> str:
    addends = []
    for factor, operand in products:
        if isinstance(factor, CExpression):
            addends.append(f"+ {factor.low_bits(bits)} * {operand.low_bits(bits)}")
        elif abs(factor) == 1:
            addends.append(f"{'-' if factor < 0 else '+'} {operand.low_bits(bits)}")
        else:
            addends.append(f"{_addend(factor, bits)} * {operand.low_bits(bits)}")
    text = " ".join([*addends, *([_addend(offset, bits)] if offset else [])])
    return text.removeprefix("+ ") if text.startswith("+") else f"0 {text}"


def _addend(code: int, bits: int) -> str:
    size = abs(code) % (1 << bits)
    return f"{'-' if code < 0 else '+'} {size}" + ("u" if size.bit_length() == bits else "")
