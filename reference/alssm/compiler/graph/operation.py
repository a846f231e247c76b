"""What every operation defines: the types of its results, and its meaning in integers."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np

from alssm.compiler.graph.codes import Codes
from alssm.maths.fixed_point import Word, code_range

# No plan comes near this. It keeps a damaged one from filling the memory.
MOST_BITS = 10_000


class GraphError(ValueError):
    """A graph, or the plan behind it, that is not consistent."""


def require(condition: object, problem: str) -> None:
    if not condition:
        raise GraphError(problem)


def require_shifts(*shifts: int) -> None:
    require(all(0 <= shift <= MOST_BITS for shift in shifts), "a shift is out of range")


class ValueType(NamedTuple):
    """A value's format, and the lowest and the highest code that it takes."""

    word: Word
    lowest: int
    highest: int

    @classmethod
    def of(cls, word: Word, *ends: int) -> "ValueType":
        """The codes of a word: all, or those from the least to the greatest of some `ends`.

        The ends may lie outside the word. The planner has then proved that the value does not.
        """
        is_sound = 1 <= word.width <= MOST_BITS and abs(word.fraction) <= MOST_BITS
        require(is_sound, f"a word has {word.width} bits, and {word.fraction} fraction bits")
        lowest, highest = code_range(word.width)
        if ends:
            lowest = max(lowest, min(ends))
            highest = min(highest, max(ends))
        require(lowest <= highest, f"a value never fits its word of {word.width} bits")
        return cls(word, lowest, highest)


@dataclass
class Progress:
    """The `steps` of a recording that a node is to compute, and its `state` from earlier ones."""

    steps: range = range(0)
    state: Any = None

    def with_history(self, operands: Sequence[Codes], count: int) -> list[Codes]:
        """The operands from `count` steps earlier on. Before a recording, they are zero."""
        earlier = self.state or [np.zeros(count, codes.dtype) for codes in operands]
        joined = [np.concatenate(pair) for pair in zip(earlier, operands, strict=True)]
        self.state = [codes[len(codes) - count :].copy() for codes in joined]
        return joined


class Operation(ABC):
    """A function from operands to results, at each step. One step is one sample of a stream."""

    has_state: ClassVar[bool] = False

    @property
    @abstractmethod
    def widths(self) -> Sequence[int]:
        """The bits of each operand."""

    @abstractmethod
    def result_types(self, operands: Sequence[ValueType]) -> list[ValueType]:
        """The range rule. It raises a `GraphError` if the operation is not sound."""

    @abstractmethod
    def evaluate(self, operands: Sequence[Codes], progress: Progress) -> list[Codes]:
        """The results at the next steps of a recording, bit for bit."""

    @abstractmethod
    def formula(self, operands: Sequence[str]) -> str:
        """The operation for a reader, from the names of its operands."""

    def accepts(self, widths: Sequence[int]) -> bool:
        return list(widths) == list(self.widths)

    def warm_up(self, operands: Sequence[int]) -> int:
        """The first step at which the results mean something, from those of the operands."""
        return max(operands, default=0)
