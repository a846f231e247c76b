"""How weak a hypothesis's fit can get when samples are lost.

A shape is any combination of a hypothesis's columns. Its energy is its weighted sum of squares over
the window. The least share of that energy which any shape keeps under the samples' weights is the
smallest eigenvalue of G, and its inverse is how much a solver magnifies errors.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_LOWEST_DESIGN_EXPONENT = -24
_RANDOM_STARTS = 24
_ROUNDS = 12


def least_energy_at_half(
    weights: NDArray[np.float64], directions: NDArray[np.float64], spans: Sequence[Sequence[int]]
) -> float:
    """The least share that a search finds among all ways to lose half of the window's weight.

    `directions` has one row for each point of the window, and `weights` is what each point weighs.
    The search alternates between losing the points where the weakest shape is largest and finding
    the weakest shape on the rest. It may stop short of the true worst case.
    """
    random, least = np.random.default_rng(0), 1.0
    for span in filter(None, spans):
        basis = directions[:, span]
        shapes = np.vstack([np.eye(len(span)), random.normal(size=(_RANDOM_STARTS, len(span)))])
        along = np.arange(len(weights))
        for order in (along, along[::-1], *np.argsort((shapes @ basis.T) ** 2)):
            for _ in range(_ROUNDS):
                kept = np.diff(np.minimum(np.cumsum(weights[order]), weights.sum() / 2), prepend=0)
                energies, weakest = np.linalg.eigh((basis[order].T * kept) @ basis[order])
                least = min(least, energies[0])
                order = np.argsort((basis @ weakest[:, 0]) ** 2)
    return max(float(least), 0.0)


def design_energy(found: float) -> float:
    """The least share to design for: a power of two, safely below what the search found."""
    exponent = math.floor(math.log2(0.6 * found)) if found else _LOWEST_DESIGN_EXPONENT
    return math.ldexp(1, min(-2, max(exponent, _LOWEST_DESIGN_EXPONENT)))
