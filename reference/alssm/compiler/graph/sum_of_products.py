"""The sum of products with one rounding, which is most of every graph."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from alssm.compiler.graph.codes import (
    MOST_WRAPPED_TERMS,
    Codes,
    can_unwrap,
    code_type,
    modulo_word,
    unwrapped,
    wrapped,
)
from alssm.compiler.graph.operation import Operation, Progress, ValueType, require, require_shifts
from alssm.maths.fixed_point import Word


@dataclass(frozen=True)
class Term:
    """Operand number `source`, a code of `width` bits, times `coefficient`.

    In an adjustable core, the coefficient may be the value of a register of the format `setting`.
    """

    source: int
    width: int
    coefficient: int
    setting: Word | None = None


@dataclass(frozen=True)
class SumOfProducts(Operation):
    """(Σ coefficient · operand + offset) >> shift: exact products and one rounding.

    The offset includes the half that makes the shift round to nearest. Without it the sum rounds
    down, and the offset of a later one makes up for that. In a node, term n reads operand n.
    The offset may be a setting, as a term's coefficient may.
    """

    terms: tuple[Term, ...]
    offset: int
    shift: int
    word: Word
    offset_setting: Word | None = None

    @classmethod
    def plain(cls, widths: Sequence[int], word: Word) -> Self:
        """The exact sum of some operands."""
        return cls(tuple(Term(n, width, 1) for n, width in enumerate(widths)), 0, 0, word)

    @classmethod
    def exact(cls, addends: Iterable[tuple[int, int]], word: Word) -> Self:
        """The exact sum of some operands, each given by its width and its coefficient."""
        return cls(tuple(Term(n, *addend) for n, addend in enumerate(addends)), 0, 0, word)

    @property
    def widths(self) -> list[int]:
        return [term.width for term in self.terms]

    @property
    def largest_total(self) -> int:
        """A bound on the sum before its shift."""
        return sum(abs(term.coefficient) << term.width for term in self.terms) + abs(self.offset)

    @property
    def widest(self) -> int:
        """The bits that hold the result of any operands, even those that its word does not."""
        return (self.largest_total >> self.shift).bit_length() + 1

    def renumbered(self, places: Mapping[int, int] | Sequence[int]) -> Self:
        """The same sum, with each operand in a new place."""
        return replace(self, terms=tuple(replace(t, source=places[t.source]) for t in self.terms))

    def result_types(self, operands: Sequence[ValueType]) -> list[ValueType]:
        require_shifts(self.shift)
        lowest = highest = self.offset
        for term in self.terms:
            require(0 <= term.source < len(operands), "a term reads an operand that is not there")
            operand = operands[term.source]
            require(term.width == operand.word.width, "a term has another width than its operand")
            ends = term.coefficient * operand.lowest, term.coefficient * operand.highest
            lowest += min(ends)
            highest += max(ends)
        return [ValueType.of(self.word, lowest >> self.shift, highest >> self.shift)]

    def evaluate(self, operands: Sequence[Codes], progress: Progress) -> list[Codes]:
        return [self.of(operands, (len(progress.steps),))]

    def formula(self, operands: Sequence[str]) -> str:
        addends = [f"{term.coefficient:+}·{operands[term.source]}" for term in self.terms]
        if self.offset or not addends:
            addends.append(f"{self.offset:+}")
        total = " ".join(addends)
        return f"({total}) >> {self.shift}" if self.shift else total

    def of(self, operands: Sequence[Codes], shape: tuple[int, ...]) -> Codes:
        if len(self.terms) == 1 and self.terms[0].coefficient == 1 and not self.offset:
            codes = operands[self.terms[0].source]
            return codes >> self.shift if self.shift else codes
        if self.needs_unwrapping:
            return self.shifted_and_low_bits(operands, shape)[0]
        total = self.total(operands, shape)
        if self.shift:
            total >>= self.shift
        return total

    def total(self, operands: Sequence[Codes | None], shape: tuple[int, ...]) -> Codes:
        """The sum before its shift. Operands that are None are left out."""
        dtype = code_type(self.largest_total)
        total: Codes = np.full(shape, self.offset, dtype)
        for term in self.terms:
            if (codes := operands[term.source]) is not None:
                codes = codes.astype(dtype, copy=False)
                if term.coefficient == -1:
                    total -= codes
                else:
                    total += codes if term.coefficient == 1 else term.coefficient * codes
        return total

    @property
    def needs_unwrapping(self) -> bool:
        """Whether its total is too wide for int64, but not for `shifted_and_low_bits`."""
        return (
            code_type(self.largest_total) is object
            and len(self.terms) <= MOST_WRAPPED_TERMS
            and can_unwrap(self.widest + self.shift, [self.word.width, *self.widths])
        )

    def shifted_and_low_bits(
        self, operands: Sequence[Codes | None], shape: tuple[int, ...]
    ) -> tuple[Codes, Codes]:
        """The sum after its shift, and the lowest 64 bits of its `total`."""
        low_bits = np.full(shape, wrapped(self.offset))
        estimate = np.full(shape, float(self.offset))
        for term in self.terms:
            if (codes := operands[term.source]) is not None:
                codes = codes.astype(np.int64, copy=False)
                low_bits += wrapped(term.coefficient) * codes
                estimate += float(term.coefficient) * codes
        return unwrapped(low_bits, estimate, self.shift), low_bits


@dataclass(frozen=True)
class WrappingSum(SumOfProducts):
    """An exact sum, modulo the range of its word. No plan stores one."""

    def result_types(self, operands: Sequence[ValueType]) -> list[ValueType]:
        return [ValueType.of(self.word)]

    def evaluate(self, operands: Sequence[Codes], progress: Progress) -> list[Codes]:
        return [modulo_word(self.total(operands, (len(progress.steps),)), self.word)]

    def formula(self, operands: Sequence[str]) -> str:
        return f"({super().formula(operands)}) mod 2^{self.word.width}"
