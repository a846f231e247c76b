"""κ and linear combinations of ξ, summed over all pieces of a window."""

import decimal
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.floating.precision import Precision
from alssm.floating.recursion import FloatRecursion
from alssm.window.blocks import Stretch
from alssm.window.geometry import Geometry
from alssm.window.pieces import Piece
from alssm.window.precise import Real


class CompositeSums:
    """Computes κ, and xᵀξ for each x of `states`."""

    def __init__(
        self,
        geometry: Geometry,
        pieces: Sequence[Piece],
        states: Sequence[Sequence[Real]],
        precision: Precision,
    ) -> None:
        self._precision = precision
        self._state_count = len(states)
        self._pieces = [
            (
                FloatRecursion(piece, precision),
                precision.constants([piece.newest_weight])[0],
                [precision.constants(row) for row in geometry.section_matrix(piece, states)],
            )
            for piece in pieces
        ]

    def at(self, stretch: Stretch, indices: range) -> tuple[NDArray[Any], NDArray[Any]]:
        """The rows xᵀξ, and κ, at each of `indices`."""
        with decimal.localcontext(self._precision.context):
            samples = Stretch(self._precision.samples(stretch.samples), stretch.start)
            squares = Stretch(samples.samples**2, stretch.start)
            correlations = np.zeros((self._state_count, len(indices)), samples.samples.dtype)
            energy = np.zeros(len(indices), samples.samples.dtype)
            for recursion, newest_weight, matrix in self._pieces:
                energy += newest_weight * next(recursion.sections(squares, indices, 1))
                sections = recursion.sections(samples, indices, len(matrix))
                for weights, section in zip(matrix, sections, strict=True):
                    for row in np.flatnonzero(weights):
                        correlations[row] += weights[row] * section
        return correlations, energy
