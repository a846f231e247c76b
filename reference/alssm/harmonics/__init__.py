"""Multichannel harmonic retrieval by block Hankel matrices, after Haardt, Weismüller and Killmann.

The names in `__all__` are the public interface; `docs/harmonics.md` describes them.
"""

from alssm.harmonics.from_sums import gram_matrix, poles_from_gram
from alssm.harmonics.retrieval import (
    Exponentials,
    Oscillation,
    detrended,
    directions_of_arrival,
    retrieve,
)
from alssm.harmonics.subspace import estimate_order, hankel_matrix

__all__ = [
    "Exponentials",
    "Oscillation",
    "detrended",
    "directions_of_arrival",
    "estimate_order",
    "gram_matrix",
    "hankel_matrix",
    "poles_from_gram",
    "retrieve",
]
