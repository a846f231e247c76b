"""A lattice as a core: what its spec and its plan both say of it."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.maths.lattice import LatticeFilter, coefficient_codes
from alssm.sums import SumsRule


@dataclass(frozen=True)
class LatticeRule:
    """Its signals have `word_bits`. Each `block` of samples gives an autocorrelation."""

    is_synthesis: bool
    coefficients: tuple[float, ...]
    word_bits: int
    block: int | None = None

    @property
    def column(self) -> str:
        """The name of its output."""
        return "signal" if self.is_synthesis else "residual"

    @property
    def sums(self) -> SumsRule | None:
        return SumsRule(0, self.block, len(self.coefficients) + 1, False) if self.block else None

    def in_integers(self) -> LatticeFilter:
        """The core's filter, at rest."""
        return LatticeFilter(coefficient_codes(self.coefficients), self.word_bits)

    def output(self, lattice: LatticeFilter, samples: ArrayLike) -> dict[str, NDArray[np.float64]]:
        """Its column of the trace, from the next samples through a filter."""
        run = lattice.synthesised if self.is_synthesis else lattice.analysed
        return {self.column: run(samples).astype(float)}
