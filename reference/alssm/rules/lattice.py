"""A lattice as a core: what its spec and its plan both say of it."""

from dataclasses import dataclass

from alssm.rules.correlations import CorrelationRule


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
    def sums(self) -> CorrelationRule | None:
        return (
            CorrelationRule(0, self.block, len(self.coefficients) + 1, False)
            if self.block
            else None
        )
