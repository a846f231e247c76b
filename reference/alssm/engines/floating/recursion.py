"""The forward recursion of W, ξ and κ in floating point.

    s₀ ← p·s₀ + y_entering   − p^L · y_leaving
    sₙ ← p·sₙ + the new sₙ₋₁ − C(L+n−1,n) p^L · y_leaving

Scaling step t by p^−t takes the pole out, and each section becomes a running sum. The
recursion restarts every L samples, so rounding errors cannot build up.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.window.pieces import Piece
from alssm.engines.floating.precision import Precision, complex_product
from alssm.maths.cascade import binomial
from alssm.maths.runs import Runs


class FloatRecursion:
    """The sections of one piece, which is anchored at its newest sample."""

    def __init__(self, piece: Piece, precision: Precision) -> None:
        self._piece = piece
        steps = 2 * piece.length - 1
        self._powers = precision.powers(piece.pole, steps)
        self._inverse_powers = precision.powers(1 / piece.pole, steps)
        self._precision = precision

    def sections(
        self, signal: NDArray[Any], start: int, indices: range, count: int
    ) -> Iterator[list[NDArray[Any]]]:
        """s₀, s₁, … at each of `indices`: the real part, and with a complex pole the other."""
        length = self._piece.length
        runs = Runs(length, self._piece.last, indices)
        samples = runs.split(signal, start)
        drives = [samples * part for part in self._inverse_powers]
        leaving = [drive[:, : length - 1].copy() for drive in drives]
        binomials = self._precision.constants([binomial(length + n - 1, n) for n in range(count)])
        powers = [part[length - 1 :] for part in self._powers]
        for weight in binomials:
            for drive, scaled in zip(drives, leaving, strict=True):
                drive[:, length:] -= weight * scaled
                np.cumsum(drive, axis=1, out=drive)
            states = [drive[:, length - 1 :] for drive in drives]
            yield [runs.join(part) for part in complex_product(states, powers)]
