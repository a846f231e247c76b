"""Exact integer arithmetic as C statements: in 64 bits where that is enough, and else wide."""

from collections.abc import Sequence
from typing import NamedTuple

from alssm.compiler.graph.sum_of_products import SumOfProducts

MACHINE_BITS = 64
_PIECE_BITS = MACHINE_BITS - 2


class CExpression(NamedTuple):
    """An expression of the type `wide`, or of an integer type."""

    text: str
    is_wide: bool = False

    @classmethod
    def of_width(cls, text: str, width: int) -> "CExpression":
        return cls(text, width > MACHINE_BITS)

    @classmethod
    def constant(cls, code: int) -> "CExpression":
        if code.bit_length() < MACHINE_BITS:
            return cls(str(code))
        high, low = divmod(code, 1 << _PIECE_BITS)
        upper = f"shifted_left({cls.constant(high).wide}, {_PIECE_BITS})"
        return cls(f"wide_sum({upper}, widened({low}))", True)

    @property
    def wide(self) -> str:
        return self.text if self.is_wide else f"widened({self.text})"

    @property
    def low_bits(self) -> str:
        return f"low_bits({self.text})" if self.is_wide else f"bits({self.text})"

    @property
    def narrow(self) -> str:
        """For a value that is known to fit."""
        return f"(int64_t){self.low_bits}" if self.is_wide else self.text

    def like(self, other: "CExpression") -> str:
        """In the type of the other."""
        return self.wide if other.is_wide else self.narrow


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
        self.add(f"const {'wide' if result.is_wide else 'int64_t'} {name} = {value.like(result)};")
        return result

    def sum(self, name: str, total: SumOfProducts, operands: Sequence[CExpression]) -> CExpression:
        products = [(term.coefficient, operands[term.source]) for term in total.terms]
        value = self.rounded(products, total.offset, total.shift, total.word.width)
        return self.define(name, total.word.width, value)

    def rounded(
        self, products: Sequence[Product], offset: int, shift: int, width: int
    ) -> CExpression:
        """(Σ products + offset) >> shift, which fits `width` bits. No higher bit is computed."""
        if not products:
            return CExpression.constant(offset >> shift)
        if shift + width <= MACHINE_BITS:
            return CExpression(f"field({_modular_sum(products, offset)}, {shift}, {width})")
        self.needs(shift + width)
        self._has_total = True
        self.add(f"total = {CExpression.constant(offset).wide};")
        for factor, operand in products:
            first = CExpression.constant(factor) if isinstance(factor, int) else factor
            if first.is_wide or operand.is_wide:
                self.add(f"total = plus_wide(total, {first.wide}, {operand.wide});")
            else:
                self.add(f"total = plus(total, {first.text}, {operand.text});")
        kind = "wide_field" if width > MACHINE_BITS else "field_of_wide"
        return CExpression.of_width(f"{kind}(total, {shift}, {width})", width)


def _modular_sum(products: Sequence[Product], offset: int) -> str:
    addends = []
    for factor, operand in products:
        if isinstance(factor, CExpression):
            addends.append(f"+ {factor.low_bits} * {operand.low_bits}")
        elif abs(factor) == 1:
            addends.append(f"{'-' if factor < 0 else '+'} {operand.low_bits}")
        else:
            addends.append(f"{_addend(factor)} * {operand.low_bits}")
    text = " ".join([*addends, *([_addend(offset)] if offset else [])])
    return text.removeprefix("+ ") if text.startswith("+") else f"0 {text}"


def _addend(code: int) -> str:
    size = abs(code) % (1 << MACHINE_BITS)
    return f"{'-' if code < 0 else '+'} {size}" + ("u" if size.bit_length() == MACHINE_BITS else "")
