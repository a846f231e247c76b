"""Linear combinations of the sections of all pieces: rows of ξ or W, or κ."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.floating.precision import Precision
from alssm.floating.recursion import FloatRecursion
from alssm.window.geometry import Matrix
from alssm.window.pieces import Piece


class CompositeSums:
    """Sums of one signal. Each piece has a matrix, with each section's weight in each sum."""

    def __init__(
        self, pieces: Sequence[Piece], matrices: Sequence[Matrix], count: int, precision: Precision
    ) -> None:
        self._count = count
        self._pieces = [
            (FloatRecursion(piece, precision), [precision.constants(row) for row in matrix])
            for piece, matrix in zip(pieces, matrices, strict=True)
            if matrix
        ]

    def at(self, signal: NDArray[Any], start: int, positions: range) -> NDArray[Any]:
        """One row for each sum. `signal[0]` has the position `start`."""
        sums = np.zeros((self._count, len(positions)), signal.dtype)
        for recursion, matrix in self._pieces:
            sections = recursion.sections(signal, start, positions, len(matrix))
            for weights, section in zip(matrix, sections, strict=True):
                for row in np.flatnonzero(weights):
                    sums[row] += weights[row] * section
        return sums
