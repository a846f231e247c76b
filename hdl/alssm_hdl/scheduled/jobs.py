"""Long arithmetic as jobs for a unit that multiplies a whole word by a digit in each cycle.

Constants are cut into digits. The accumulator starts with the lowest, and drops a digit's worth of
bits from column to column. So a product costs a cycle for each digit of its constant, and a sum is
exact until its one rounding.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain
from typing import NamedTuple

from alssm.compiler.graph.graph import Value
from alssm_hdl.arithmetic.accumulator import Accumulate
from alssm_hdl.arithmetic.digits import radix_digits

# With the two spare bits, one digit holds a pole near 1.
COLUMN_BITS = 14
DIGIT_BITS = 16
HALF_COLUMN = 1 << (COLUMN_BITS - 1)

# The length and the delay that say when a recursion's shadow is full.
Swap = tuple[int, int]


@dataclass(eq=False)
class Variable:
    """A number in RAM. Each sample has its own copy. A live state's `twin` is its shadow."""

    width: int
    twin: "Variable | None" = None


ONE = Variable(2)


@dataclass(frozen=True)
class Operand:
    """A variable, or a value from outside the units, as a job reads it.

    Attributes:
        is_old: It is that of the sample before, and zero at a recording's first.
        swap: When this swap is due, the operand is zero, or with `reads_twin` its twin.
        is_rectified: It is zero if it is negative.
    """

    source: Variable | Value
    is_old: bool = False
    swap: Swap | None = None
    reads_twin: bool = False
    is_rectified: bool = False

    @property
    def variables(self) -> list[Variable]:
        """All that it may read from a RAM."""
        if isinstance(self.source, Value) or self.source is ONE:
            return []
        return [self.source, *([self.source.twin] if self.reads_twin and self.source.twin else [])]


class FactorDigit(NamedTuple):
    """A digit of the factor that a unit holds. Only the top one has a sign."""

    place: int
    is_top: bool


@dataclass(frozen=True)
class Step:
    """One cycle's work: accumulate operand · digit.

    Attributes:
        holds: The operand also becomes the unit's factor.
        result: Where the accumulator then goes; with `drops_column`, without its lowest column.
    """

    operand: Operand | None = None
    digit: int | FactorDigit = 0
    holds: bool = False
    accumulate: Accumulate = Accumulate.ADD
    result: Variable | None = None
    drops_column: bool = False


@dataclass(frozen=True, eq=False)
class Job:
    """Steps that one unit takes in consecutive cycles."""

    steps: tuple[Step, ...]

    @cached_property
    def needs(self) -> list[tuple[int, Variable | Value]]:
        """What must be there for this sample, each with the number of the step that reads it."""
        needs = []
        for number, step in enumerate(self.steps):
            if step.operand and not step.operand.is_old and step.operand.source is not ONE:
                needs.append((number, step.operand.source))
        return needs

    @cached_property
    def results(self) -> list[tuple[int, Variable]]:
        """Each with the number of the step that completes it."""
        return [(number, step.result) for number, step in enumerate(self.steps) if step.result]

    @property
    def accumulator_bits(self) -> int:
        """A column that is dropped must be exact. The last may wrap above its result."""
        bits = 0
        largest = 0
        for step in self.steps:
            if step.accumulate is Accumulate.NEXT_COLUMN:
                bits = max(bits, largest.bit_length() + 1)
                largest = (largest >> COLUMN_BITS) + 1
            elif step.accumulate is not Accumulate.ADD:
                largest = HALF_COLUMN
            if step.operand:
                digit = abs(step.digit) if isinstance(step.digit, int) else 1 << (DIGIT_BITS - 1)
                largest += digit << (step.operand.source.width - 1)
            if step.result:
                bits = max(bits, step.result.width + COLUMN_BITS * step.drops_column)
        return bits


def widest_operand(steps: Iterable[Step]) -> int:
    return max((step.operand.source.width for step in steps if step.operand), default=ONE.width)


class JobList:
    """Collects `jobs`, each after those that it needs."""

    def __init__(self) -> None:
        self.jobs: list[Job] = []
        self._raised: dict[Operand, Variable] = {}

    def add(self, *sums: Iterable[Step]) -> None:
        """One job, of one or more sums."""
        self.jobs.append(Job(tuple(chain(*sums))))

    def compute(
        self, terms: Iterable[tuple[Operand, int]], width: int, offset: int = 0, shift: int = 0
    ) -> Variable:
        """A new variable for (Σ operand · coefficient + offset) >> shift."""
        result = Variable(width)
        self.add(self.sum(result, terms, offset, shift))
        return result

    def sum(
        self, result: Variable, terms: Iterable[tuple[Operand, int]], offset: int, shift: int
    ) -> list[Step]:
        """The steps of such a sum. Scaling the constants makes its shift one by whole columns."""
        scale = -shift % COLUMN_BITS
        products = []
        for operand, coefficient in terms:
            products += [(p, Step(operand, digit)) for p, digit in _digits(coefficient << scale)]
        return self._in_columns(result, products, offset << scale, (shift + scale) // COLUMN_BITS)

    def multiply(
        self, first: Variable, second: Variable, width: int, offset: int, shift: int
    ) -> Variable:
        """A new variable for (first · second + offset) >> shift."""
        factor, word = sorted((first, second), key=lambda variable: variable.width)
        dropped, rest = divmod(shift, COLUMN_BITS)
        top = max(0, -(-(factor.width - DIGIT_BITS) // COLUMN_BITS))
        products = [(n, Step(Operand(word), FactorDigit(n, n == top))) for n in range(top + 1)]
        if factor is word:
            products[0] = 0, replace(products[0][1], holds=True)
        else:
            products.insert(0, (0, Step(Operand(factor), holds=True)))
        whole = Variable(width + rest)
        self.add(self._in_columns(whole, products, offset, dropped))
        return self.compute([(Operand(whole), 1)], width, shift=rest) if rest else whole

    def _in_columns(
        self, result: Variable, products: list[tuple[int, Step]], offset: int, dropped: int
    ) -> list[Step]:
        """Products by their places, of which the `dropped` lowest only carry into the result."""
        # What lies below every product can carry nothing.
        lowest = min([dropped, *(place for place, _ in products)])
        offset >>= COLUMN_BITS * lowest
        start = Accumulate.START
        if offset % (1 << COLUMN_BITS) == HALF_COLUMN:
            start = Accumulate.START_AT_HALF
            offset -= HALF_COLUMN
        constants = [(lowest + p, Step(Operand(ONE), digit)) for p, digit in _digits(offset)]

        columns = defaultdict(list)
        for place, step in (*products, *constants):
            operand = step.operand
            for _ in range(place - dropped):
                operand = operand and self._raise(operand)
            columns[min(place, dropped)].append(replace(step, operand=operand))
        highest = max([dropped - 1, lowest, *columns])
        steps = []
        for place in range(lowest, highest + 1):
            first, *others = columns[place] or [Step()]
            steps += [replace(first, accumulate=start), *others]
            start = Accumulate.NEXT_COLUMN
        steps[-1] = replace(steps[-1], result=result, drops_column=highest < dropped)
        return steps

    def _raise(self, operand: Operand) -> Operand:
        """The operand, a column higher. The accumulator has no way to shift left."""
        plain = operand if operand.is_old else Operand(operand.source)
        if plain not in self._raised:
            width = operand.source.width + COLUMN_BITS
            self._raised[plain] = self.compute([(plain, 1 << COLUMN_BITS)], width)
        raised = self._raised[plain]
        return Operand(raised) if operand.is_old else replace(operand, source=raised)


def _digits(constant: int) -> Iterator[tuple[int, int]]:
    return radix_digits(constant, COLUMN_BITS, DIGIT_BITS)
