"""The operations that are neither linear nor have a state."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise, product

import numpy as np

from alssm.compiler.graph.codes import Codes, can_unwrap, code_type, unwrapped, wrapped
from alssm.compiler.graph.operation import Operation, Progress, ValueType, require, require_shifts
from alssm.maths.fixed_point import Word, code_range

# A double holds every whole number of so many bits.
_DOUBLE_BITS = 53


@dataclass(frozen=True)
class Multiply(Operation):
    """(first · second + offset) >> shift. A square has one value for both operands."""

    factor_widths: tuple[int, int]
    word: Word
    offset: int = 0
    shift: int = 0

    @property
    def widths(self) -> tuple[int, int]:
        return self.factor_widths

    def result_types(self, operands: Sequence[ValueType]) -> list[ValueType]:
        require_shifts(self.shift)
        corners = product(*((operand.lowest, operand.highest) for operand in operands))
        ends = ((first * second + self.offset) >> self.shift for first, second in corners)
        return [ValueType.of(self.word, *ends)]

    def evaluate(self, operands: Sequence[Codes], progress: Progress) -> list[Codes]:
        largest = (1 << sum(self.widths)) + abs(self.offset)
        dtype = code_type(largest)
        if dtype is object and can_unwrap(largest.bit_length(), [self.word.width, *self.widths]):
            first, second = operands
            estimate = first.astype(float) * second + float(self.offset)
            return [unwrapped(first * second + wrapped(self.offset), estimate, self.shift)]
        exact: Codes = operands[0].astype(dtype, copy=False) * operands[1].astype(dtype, copy=False)
        return [(exact + self.offset) >> self.shift if self.offset or self.shift else exact]

    def formula(self, operands: Sequence[str]) -> str:
        exact = "·".join(operands) + (f" {self.offset:+}" if self.offset else "")
        return f"({exact}) >> {self.shift}" if self.shift else exact


@dataclass(frozen=True)
class Clamp(Operation):
    """max(operand, floor), for a floor from 0. The result keeps the operand's word.

    In an adjustable core, the floor may be the value of a register of the format `floor_setting`.
    """

    word: Word
    floor: int
    floor_setting: Word | None = None

    @property
    def widths(self) -> tuple[int]:
        return (self.word.width,)

    def result_types(self, operands: Sequence[ValueType]) -> list[ValueType]:
        require(self.floor >= 0, "a floor is negative")
        return [ValueType.of(self.word, self.floor, max(self.floor, operands[0].highest))]

    def evaluate(self, operands: Sequence[Codes], progress: Progress) -> list[Codes]:
        return [np.maximum(operands[0], self.floor)]

    def formula(self, operands: Sequence[str]) -> str:
        return f"max({operands[0]}, {self.floor})"


@dataclass(frozen=True)
class Saturate(Operation):
    """The code of `word` that is nearest to an operand of `width` bits."""

    width: int
    word: Word

    @property
    def widths(self) -> tuple[int]:
        return (self.width,)

    def result_types(self, operands: Sequence[ValueType]) -> list[ValueType]:
        return [ValueType.of(self.word)]

    def evaluate(self, operands: Sequence[Codes], progress: Progress) -> list[Codes]:
        return [operands[0].clip(*code_range(min(self.width, self.word.width)))]

    def formula(self, operands: Sequence[str]) -> str:
        return f"saturate({operands[0]})"


@dataclass(frozen=True)
class Division:
    """Floor division of value number `numerator`, shifted left, by a pivot.

    It gives the quotient, and the remainder shifted right.
    """

    numerator: int
    shift: int
    quotient: Word
    remainder_shift: int
    remainder: Word


@dataclass(frozen=True)
class Divide(Operation):
    """The quotient and the remainder of each division. The first operand is the pivot.

    If the pivot is below `smallest`, or a quotient does not fit its word, all results are zero.
    """

    operand_widths: tuple[int, ...]
    smallest: int
    divisions: tuple[Division, ...]

    @property
    def widths(self) -> tuple[int, ...]:
        return self.operand_widths

    def result_types(self, operands: Sequence[ValueType]) -> list[ValueType]:
        require(self.smallest > 0 and self.divisions, "a pivot can be zero, or divides nothing")
        types = []
        for division in self.divisions:
            require_shifts(division.shift, division.remainder_shift)
            kept_bits = self.widths[0] - division.remainder_shift
            require(division.remainder.width >= kept_bits, "a remainder does not fit its word")
            largest = max(0, operands[0].highest) >> division.remainder_shift
            types += [ValueType.of(division.quotient), ValueType.of(division.remainder, 0, largest)]
        return types

    def evaluate(self, operands: Sequence[Codes], progress: Progress) -> list[Codes]:
        is_usable = operands[0] >= self.smallest
        divisor = np.where(is_usable, operands[0], 1).astype(object)
        results = []
        for division in self.divisions:
            numerator = operands[division.numerator].astype(object) << division.shift
            quotient = numerator // divisor
            lowest, highest = code_range(division.quotient.width)
            is_usable &= (quotient >= lowest) & (quotient <= highest)
            results += [quotient, (numerator % divisor) >> division.remainder_shift]
        return [np.where(is_usable, codes, 0) for codes in results]

    def formula(self, operands: Sequence[str]) -> str:
        numerators = ", ".join(f"{operands[d.numerator]} << {d.shift}" for d in self.divisions)
        return f"divide({numerators}) by {operands[0]} if that is at least {self.smallest}"


@dataclass(frozen=True)
class Logarithm(Operation):
    """½ ln of a positive code of up to `width` bits, less a constant that an LCR cancels.

    The leading one selects from `octaves`. The next `index_bits` select a knot and its rise, and
    the `step_bits` after those say how much of the rise to add.
    """

    width: int
    index_bits: int
    step_bits: int
    octaves: tuple[int, ...]
    knots: tuple[int, ...]
    word: Word

    @property
    def widths(self) -> tuple[int]:
        return (self.width,)

    @property
    def rises(self) -> list[int]:
        return [higher - lower for lower, higher in pairwise(self.knots)]

    def accepts(self, widths: Sequence[int]) -> bool:
        return len(widths) == 1 and widths[0] <= self.width

    def result_types(self, operands: Sequence[ValueType]) -> list[ValueType]:
        (operand,) = operands
        require(operand.lowest > 0, "a logarithm's operand can be zero or less")
        require_shifts(self.index_bits, self.step_bits - 1, 48 - self.index_bits - self.step_bits)
        sizes = len(self.octaves), len(self.knots)
        is_whole = sizes == (self.width - 1, (1 << self.index_bits) + 1)
        rises = all([0, *table] == sorted([0, *table]) for table in (self.octaves, self.knots))
        require(is_whole and rises, "a logarithm's table is not whole, or does not rise")
        lowest = self.octaves[operand.lowest.bit_length() - 1]
        highest = self.octaves[operand.highest.bit_length() - 1] + self.knots[-1]
        require(highest.bit_length() < self.word.width, "a logarithm does not fit its word")
        return [ValueType.of(self.word, lowest, highest)]

    def evaluate(self, operands: Sequence[Codes], progress: Progress) -> list[Codes]:
        mantissa_bits = self.index_bits + self.step_bits
        wide: Codes = operands[0].astype(code_type(1 << (self.width + mantissa_bits)))
        if self.width <= _DOUBLE_BITS:
            octave = np.frexp(operands[0].astype(float))[1].astype(np.intp) - 1
        else:
            powers = np.array([1 << position for position in range(self.width - 1)], wide.dtype)
            octave = np.searchsorted(powers, wide, side="right") - 1
        mantissa = ((wide << mantissa_bits) >> octave.astype(wide.dtype)).astype(np.int64)
        return [np.array(self.octaves)[octave] + self.interpolated(mantissa - (1 << mantissa_bits))]

    def interpolated(self, mantissa: Codes) -> Codes:
        """What the bits after the leading one add to the octave."""
        index = mantissa >> self.step_bits
        step = mantissa & ((1 << self.step_bits) - 1)
        half = 1 << (self.step_bits - 1)
        rise = (np.array(self.rises)[index] * step + half) >> self.step_bits
        return np.asarray(np.array(self.knots)[index] + rise)

    def formula(self, operands: Sequence[str]) -> str:
        return f"½ ln({operands[0]})"
