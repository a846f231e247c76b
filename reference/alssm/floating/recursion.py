"""The forward recursion of ξ and κ in floating point.

    s₀ ← p·s₀ + y_entering − p^L · y_leaving
    sₙ ← p·sₙ + sₙ₋₁       − C(L,n) p^(L−n) · y_leaving

Scaling step t by p^(n−t) takes the pole out, and each section becomes a running sum. The
recursion restarts every L samples, so rounding errors cannot build up.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.floating.precision import Precision
from alssm.window.blocks import Runs
from alssm.window.pieces import Piece


class FloatRecursion:
    """The sections of one piece."""

    def __init__(self, piece: Piece, precision: Precision) -> None:
        self._piece = piece
        steps = 2 * piece.length - 1
        self._powers = precision.powers(piece.pole, steps)
        self._inverse_powers = precision.powers(1 / piece.pole, steps)
        self._precision = precision

    def sections(
        self, signal: NDArray[Any], start: int, indices: range, count: int
    ) -> Iterator[NDArray[Any]]:
        """s₀, s₁, … at each of `indices`."""
        length = self._piece.length
        runs = Runs(length, self._piece.last, indices)
        scaled = runs.split(signal, start) * self._inverse_powers
        leaving = scaled[:, : length - 1].copy()
        binomials = self._precision.constants([math.comb(length, n) for n in range(count)])
        drive = scaled
        for n, binomial in enumerate(binomials):
            drive[:, length:] -= binomial * leaving
            state = np.cumsum(drive, axis=1)
            yield runs.join(state[:, length - 1 :] * self._powers[length - 1 - n :][:length])
            drive[:, 0] = 0
            drive[:, 1:] = state[:, :-1]
