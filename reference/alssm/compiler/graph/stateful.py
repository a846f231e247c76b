"""The delay, the accumulator and the lattice filter, which keep a state from step to step."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from alssm.compiler.graph.codes import Codes, modulo_word
from alssm.compiler.graph.operation import Operation, Progress, ValueType, require
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.maths.fixed_point import Word
from alssm.maths.lattice import COEFFICIENT_WORD, WIDEST_SIGNAL, LatticeFilter


class Knot(NamedTuple):
    """An end of a window that can be moved. Its delay is a setting, from 0 to `longest`."""

    number: int
    longest: int

    @property
    def name(self) -> str:
        return f"delay_{self.number}"


@dataclass(frozen=True)
class Delay(Operation):
    """The operand, `steps` earlier.

    Until then it is zero, but a circuit may give anything unless the delay `is_cleared`.
    """

    has_state = True

    word: Word
    steps: int
    is_cleared: bool = False
    knot: Knot | None = None

    @property
    def longest(self) -> int:
        """The most steps that a core has to provide for."""
        return self.knot.longest if self.knot else self.steps

    @property
    def widths(self) -> tuple[int]:
        return (self.word.width,)

    def result_types(self, operands: Sequence[ValueType]) -> list[ValueType]:
        require(0 <= self.steps <= self.longest, "a delay is negative, or too long")
        return [*operands]

    def warm_up(self, operands: Sequence[int]) -> int:
        return operands[0] if self.is_cleared else operands[0] + self.steps

    def evaluate(self, operands: Sequence[Codes], progress: Progress) -> list[Codes]:
        if not self.steps:
            return [*operands]
        (codes,) = progress.with_history(operands, self.steps)
        return [codes[: len(progress.steps)]]

    def formula(self, operands: Sequence[str]) -> str:
        return f"{operands[0]}[t − {self.knot.name if self.knot else self.steps}]"


@dataclass(frozen=True)
class Accumulator(Operation):
    """The sum of `rise` over the recording so far, modulo the range of the rise's word.

    No plan stores one.
    """

    has_state = True

    rise: SumOfProducts

    @property
    def widths(self) -> list[int]:
        return self.rise.widths

    def result_types(self, operands: Sequence[ValueType]) -> list[ValueType]:
        require(not self.rise.shift and not self.rise.offset, "an accumulator is not exact")
        return [ValueType.of(self.rise.word)]

    def evaluate(self, operands: Sequence[Codes], progress: Progress) -> list[Codes]:
        word = self.rise.word
        rises = modulo_word(self.rise.total(operands, (len(progress.steps),)), word)
        totals = modulo_word(rises.cumsum() + (progress.state or 0), word)
        progress.state = int(totals[-1])
        return [totals]

    def formula(self, operands: Sequence[str]) -> str:
        return f"running sum of {self.rise.formula(operands)}"


@dataclass(frozen=True)
class FilterByLattice(Operation):
    """A `LatticeFilter`'s analysis or synthesis of an operand of `width` bits. It never forgets."""

    has_state = True

    width: int
    is_synthesis: bool
    coefficients: tuple[int, ...]
    word: Word
    coefficient_word: Word = COEFFICIENT_WORD

    @property
    def widths(self) -> tuple[int]:
        return (self.width,)

    def result_types(self, operands: Sequence[ValueType]) -> list[ValueType]:
        require(self.coefficients, "a lattice has no stage")
        require(self.width <= self.word.width <= WIDEST_SIGNAL, "a lattice's word is out of range")
        return [ValueType.of(self.word)]

    def evaluate(self, operands: Sequence[Codes], progress: Progress) -> list[Codes]:
        progress.state = progress.state or LatticeFilter(
            self.coefficients, self.word.width, fraction=self.coefficient_word.fraction
        )
        run = progress.state.synthesised if self.is_synthesis else progress.state.analysed
        return [run(operands[0])]

    def formula(self, operands: Sequence[str]) -> str:
        direction = "synthesis" if self.is_synthesis else "analysis"
        return f"lattice {direction} of {operands[0]}, with k = {list(self.coefficients)}"
