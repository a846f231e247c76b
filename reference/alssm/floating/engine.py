"""Costs and log-cost ratios in floating point."""

import decimal
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.engine import SoftwareEngine, checked_recording
from alssm.floating.precision import Precision
from alssm.floating.sums import CompositeSums
from alssm.spec.composite import composite_cost
from alssm.spec.schema import Spec
from alssm.window.blocks import Stretch
from alssm.window.geometry import Geometry
from alssm.window.pieces import Piece, section_sums
from alssm.window.precise import mp

_LCR_TOLERANCE = 1e-6
_LIGHT_END_ALLOWANCE = 1e-9
_MOST_GROWTH_BITS = 8


@dataclass(frozen=True)
class WindowSums:
    """The sums of J = xᵀWx − 2xᵀξ + κ at the samples `index`. States are in the models' order.

    Attributes:
        gram: W, the same at every sample.
        cross_correlation: ξ, one row for each sample.
        energy: κ.
    """

    index: NDArray[np.int64]
    gram: NDArray[np.float64]
    cross_correlation: NDArray[np.float64]
    energy: NDArray[np.float64]


class FloatEngine(SoftwareEngine):
    """The spec as written. Samples must lie in the input's range, but need not be whole."""

    takes_fractions = True

    def __init__(self, spec: Spec) -> None:
        self._cost = composite_cost(spec)
        super().__init__(self._cost)
        self._geometry = geometry = Geometry(self._cost)
        self._pieces = geometry.pieces(
            most_growth_bits=_MOST_GROWTH_BITS, lcr_allowance=_LIGHT_END_ALLOWANCE
        )
        self._precision = Precision.with_bits(_bits_needed(geometry, self._pieces, spec.input.bits))
        self._sums = CompositeSums(geometry, self._pieces, geometry.directions, self._precision)
        self._floor = self._precision.constants([geometry.floor])[0]

    def window_sums(self, samples: ArrayLike) -> WindowSums:
        """W, ξ and κ for every whole window of a recording."""
        cost = self._cost
        values = checked_recording(samples, cost, fractions=True)
        indices = range(cost.samples_before, len(values) - cost.samples_after)
        unit_states = np.eye(len(cost.states), dtype=int).tolist()
        sums = CompositeSums(self._geometry, self._pieces, unit_states, self._precision)
        cross_correlation, energy = sums.at(Stretch(values), indices)
        return WindowSums(
            np.array(indices),
            np.array(self._geometry.gram, float),
            cross_correlation.T.astype(float),
            energy.astype(float),
        )

    def _log_cost_ratios(self, stretch: Stretch, indices: range) -> list[NDArray[np.float64]]:
        projections, energy = self._sums.at(stretch, indices)
        with decimal.localcontext(self._precision.context):
            squares = projections**2
            costs = {
                name: np.maximum(energy - sum(squares[n] for n in span), 0) + self._floor
                for name, span in self._geometry.spans.items()
            }
            return [
                0.5 * np.log((costs[rule.against] / costs[test]).astype(float))
                for rule in self._cost.detectors
                for test in rule.tests
            ]


def _bits_needed(geometry: Geometry, pieces: Sequence[Piece], input_bits: int) -> int:
    """An estimate of the precision that keeps the LCR within tolerance on a full-scale input.

    It is one rounding of the largest sums that cancel. Their worst cases leave enough room for the
    roundings that add up along a run, so a longer window needs no slower type.
    """
    peak = 2 ** (input_bits - 1)
    largest_projection = peak * mp.sqrt(geometry.total_weight)
    cancelled = geometry.floor
    for piece in pieces:
        matrix = geometry.section_matrix(piece, geometry.directions)
        sums = section_sums(piece.pole, 2 * piece.length, max(1, len(matrix)))
        energy = piece.newest_weight * sums[0] * peak**2
        projection = peak * mp.fsum(mp.norm(row) * sums[n] for n, row in enumerate(matrix))
        cancelled += energy + 2 * largest_projection * projection
    return int(mp.ceil(mp.log(cancelled / geometry.floor / _LCR_TOLERANCE, 2)))
