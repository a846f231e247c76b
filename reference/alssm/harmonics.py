"""Multichannel harmonic retrieval by block Hankel matrices, after Haardt, Weismüller and Killmann.

The names in `__all__` are the public interface; `docs/harmonics.md` describes them.
"""

from alssm.applications.harmonics.from_sums import gram_matrix, poles_from_gram
from alssm.applications.harmonics.retrieval import (
    Exponentials,
    Oscillation,
    detrended,
    directions_of_arrival,
    retrieve,
)
from alssm.applications.harmonics.subspace import estimate_order, hankel_matrix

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
