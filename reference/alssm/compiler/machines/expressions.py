"""The values of a machine. Each knows its range, from which every back end takes its width."""

import operator
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product
from typing import Any, NoReturn, TypeAlias

from alssm.maths.fixed_point import Word, code_range

INDEX_BITS = 32
INDEX_MASK = (1 << INDEX_BITS) - 1
# No recording is longer, and a sum of a few such indices fits 64 bits.
_LARGEST_INDEX = 1 << 56

ARITHMETIC: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "<<": operator.lshift,
    ">>": operator.rshift,
}
COMPARISONS: dict[str, Callable[[Any, Any], Any]] = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "==": operator.eq,
    "!=": operator.ne,
}
# The second operand that leaves the first one as it is.
_NEUTRAL = {"+": 0, "-": 0, "*": 1, "<<": 0, ">>": 0}

Integer: TypeAlias = "Expression | int"


class MachineError(TypeError):
    """A machine's Python uses something that has no circuit."""


@dataclass(frozen=True)
class Field:
    """The whole numbers from `lowest` to `highest`.

    Attributes:
        fraction: If it is given, a number is a code that stands for code · 2^−fraction.
        index_bits: If it is given, a number is an index, of which hardware keeps so many low bits.
        copy_of: The name of another field of its record and a left shift, if it follows from that.
    """

    lowest: int
    highest: int
    fraction: int | None = None
    index_bits: int = 0
    copy_of: tuple[str, int] | None = None

    @classmethod
    def of_word(cls, word: Word) -> "Field":
        return cls(*code_range(word.width), word.fraction)

    @classmethod
    def unsigned(cls, bits: int) -> "Field":
        return cls(0, (1 << bits) - 1)

    @classmethod
    def index(cls, bits: int = INDEX_BITS) -> "Field":
        return cls(-_LARGEST_INDEX, _LARGEST_INDEX, index_bits=bits)

    @property
    def needs_storage(self) -> bool:
        return self.lowest < self.highest and not self.copy_of

    @property
    def signed_width(self) -> int:
        """The bits of a two's complement word that holds every number."""
        return max(max(self.highest, 0).bit_length(), max(~self.lowest, 0).bit_length()) + 1

    @property
    def is_signed(self) -> bool:
        """Whether it has a sign in hardware."""
        return self.lowest < 0 and not self.index_bits

    @property
    def width(self) -> int:
        """The bits that it has in hardware."""
        return self.index_bits or max(1, self.signed_width - (not self.is_signed))


FLAG = Field(0, 1)


def _operator(symbol: str, *, is_reflected: bool = False) -> Callable[[Any, Any], Any]:
    if is_reflected:
        return lambda second, first: apply(symbol, first, second)
    return lambda first, second: apply(symbol, first, second)


class Expression:
    """An operator on operands, whose value is known only while the machine runs.

    Python's operators make further expressions, and `~`, `&` and `|` are logical on flags.
    """

    def __init__(self, symbol: str, operands: tuple[Any, ...], field: Field) -> None:
        self.symbol = symbol
        self.operands = operands
        self.field = field

    __add__ = __radd__ = _operator("+")
    __mul__ = __rmul__ = _operator("*")
    __and__ = __rand__ = _operator("&")
    __or__ = __ror__ = _operator("|")
    __sub__ = _operator("-")
    __rsub__ = _operator("-", is_reflected=True)
    __lshift__ = _operator("<<")
    __rshift__ = _operator(">>")
    __lt__ = _operator("<")
    __le__ = _operator("<=")
    __gt__ = _operator(">")
    __ge__ = _operator(">=")
    __eq__ = _operator("==")
    __ne__ = _operator("!=")
    __hash__ = object.__hash__

    def __neg__(self) -> Integer:
        return apply("-", 0, self)

    def __invert__(self) -> Integer:
        if not is_flag(self):
            raise MachineError("`~` takes a flag")
        return negated(self)

    def __abs__(self) -> Integer:
        largest = max(-self.field.lowest, self.field.highest)
        return Expression("abs", (self,), Field(0, largest)) if self.field.lowest < 0 else self

    def __bool__(self) -> NoReturn:
        raise MachineError("only a machine's own functions can branch on its values")

    def bit_length(self) -> Integer:
        if self.field.lowest < 0:
            raise MachineError("bit_length needs a value that is never negative")
        return Expression("bit_length", (self,), Field(0, self.field.highest.bit_length()))


class Variable(Expression):
    """A named value.

    Attributes:
        owner: "state", "settings", "step", "event" or "past"; "steady" or "piped" for a register
            that only hardware has; or "local" for a value within one step.
        is_cleared: Whether a state is zero at the start of each recording.
    """

    def __init__(self, owner: str, name: str, field: Field, *, is_cleared: bool = False) -> None:
        super().__init__("variable", (), field)
        self.owner = owner
        self.name = name
        self.is_cleared = is_cleared


def field_of(value: Integer) -> Field:
    return value.field if isinstance(value, Expression) else Field(int(value), int(value))


def is_flag(value: Integer) -> bool:
    field = field_of(value)
    return field.lowest >= 0 and field.highest <= 1


def covering(first: Integer, second: Integer) -> Field:
    """Returns the field that holds either value."""
    one = field_of(first)
    other = field_of(second)
    if one == other:
        return one
    return Field(min(one.lowest, other.lowest), max(one.highest, other.highest))


def variables_in(value: object) -> Iterator[Variable]:
    if isinstance(value, Variable):
        yield value
    elif isinstance(value, Expression):
        for operand in value.operands:
            yield from variables_in(operand)


def apply(symbol: str, first: Integer, second: Integer) -> Integer:
    """Returns the result of a binary operator, which is a number if the ranges settle it."""
    one = field_of(first)
    other = field_of(second)
    if symbol in ("&", "|") and is_flag(first) and is_flag(second):
        return _logical("and" if symbol == "&" else "or", first, second)
    if symbol == "&" and isinstance(second, int) and second >= 0:
        return Expression("&", (first, second), Field(0, second)) if second else 0
    if symbol in ("&", "|"):
        raise MachineError("`&` takes two flags or a constant mask, and `|` takes two flags")
    if symbol in ("and", "or"):
        return _logical(symbol, truth(first), truth(second))
    if symbol in ("min", "max"):
        return _extreme(symbol, first, second)
    if isinstance(second, int) and _NEUTRAL.get(symbol) == second:
        return first
    if symbol == ">" and isinstance(second, int) and second == 0 and one == FLAG:
        return first
    if symbol == "+" and isinstance(first, Expression) and first.symbol == "+":
        inner, constant = first.operands
        if isinstance(constant, int) and isinstance(second, int):
            return apply("+", inner, constant + second)
    if symbol == "+" and isinstance(second, int) and second < 0:
        return apply("-", first, -second)
    if symbol in COMPARISONS:
        lowest = one.lowest - other.highest
        highest = one.highest - other.lowest
        differences = lowest, highest, min(max(0, lowest), highest)
        results = [COMPARISONS[symbol](difference, 0) for difference in differences]
    else:
        corners = product((one.lowest, one.highest), (other.lowest, other.highest))
        results = [ARITHMETIC[symbol](*corner) for corner in corners]
    if min(results) == max(results):
        return int(results[0])
    return Expression(symbol, (first, second), Field(int(min(results)), int(max(results))))


def truth(value: Any) -> Integer:
    """Returns any object as a flag, as `bool` does."""
    if not isinstance(value, Expression):
        return int(bool(value))
    return value if is_flag(value) else apply("!=", value, 0)


def negated(value: Any) -> Integer:
    flag = truth(value)
    return Expression("not", (flag,), FLAG) if isinstance(flag, Expression) else 1 - flag


def chosen(condition: Any, if_true: Integer, if_false: Integer) -> Integer:
    flag = truth(condition)
    field = covering(if_true, if_false)
    if isinstance(flag, int) or if_true is if_false or field.lowest == field.highest:
        return if_false if isinstance(flag, int) and not flag else if_true
    return Expression("select", (flag, if_true, if_false), field)


def _logical(symbol: str, first: Integer, second: Integer) -> Integer:
    decisive = int(symbol == "or")
    for flag, other in ((first, second), (second, first)):
        if isinstance(flag, int):
            return decisive if flag == decisive else other
    return Expression(symbol, (first, second), FLAG)


def _extreme(symbol: str, first: Integer, second: Integer) -> Integer:
    pick = min if symbol == "min" else max
    first_wins = apply("<=" if symbol == "min" else ">=", first, second)
    if isinstance(first_wins, int):
        return first if first_wins else second
    one = field_of(first)
    other = field_of(second)
    field = Field(pick(one.lowest, other.lowest), pick(one.highest, other.highest))
    return Expression(symbol, (first, second), field)
