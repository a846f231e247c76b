"""A lattice as a core: what its spec and its plan both say of it."""

from dataclasses import dataclass

from alssm.compiler.rules.correlations import CorrelationRule
from alssm.maths.fixed_point import Word
from alssm.maths.lattice import COEFFICIENT_WORD, coefficient_codes


@dataclass(frozen=True)
class LatticeRule:
    """A lattice's signals have `word_bits`. Each `block` of samples gives an autocorrelation."""

    is_synthesis: bool
    coefficients: tuple[float, ...]
    word_bits: int
    block: int | None = None
    coefficient_word: Word = COEFFICIENT_WORD

    @property
    def codes(self) -> tuple[int, ...]:
        """The coefficients as a core holds them."""
        return tuple(coefficient_codes(self.coefficients, self.coefficient_word).tolist())

    @property
    def largest_coefficient(self) -> int:
        """No coefficient that its core can hold is larger."""
        return 1 << (self.coefficient_word.width - 1 - self.coefficient_word.fraction)

    @property
    def column(self) -> str:
        """The name of its output."""
        return "signal" if self.is_synthesis else "residual"

    @property
    def sums(self) -> CorrelationRule | None:
        return (
            CorrelationRule(0, self.block, len(self.coefficients) + 1, False)
            if self.block
            else None
        )
