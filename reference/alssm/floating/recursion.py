"""The forward recursion of W, ξ and κ in floating point.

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

from alssm.floating.precision import Precision, complex_product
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
    ) -> Iterator[list[NDArray[Any]]]:
        """s₀, s₁, … at each of `indices`: the real part, and with a complex pole the other."""
        length = self._piece.length
        runs = Runs(length, self._piece.last, indices)
        samples = runs.split(signal, start)
        drives = [samples * part for part in self._inverse_powers]
        leaving = [drive[:, : length - 1].copy() for drive in drives]
        binomials = self._precision.constants([math.comb(length, n) for n in range(count)])
        for n, binomial in enumerate(binomials):
            states = []
            for drive, scaled in zip(drives, leaving, strict=True):
                drive[:, length:] -= binomial * scaled
                state = np.cumsum(drive, axis=1)
                states.append(state[:, length - 1 :])
                drive[:, 0] = 0
                drive[:, 1:] = state[:, :-1]
            powers = [part[length - 1 - n :][:length] for part in self._powers]
            yield [runs.join(part) for part in complex_product(states, powers)]
