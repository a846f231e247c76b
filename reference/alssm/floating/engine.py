"""Costs and log-cost ratios in floating point."""

import decimal
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.engine import SoftwareEngine
from alssm.floating.precision import Precision
from alssm.floating.solver import least_costs
from alssm.floating.sums import CompositeSums
from alssm.outline import checked_recording, full_weight, padding
from alssm.spec.composite import composite_cost
from alssm.spec.schema import Spec
from alssm.window.blocks import Stretch
from alssm.window.geometry import Geometry, Matrix, StateVector
from alssm.window.pieces import Piece, section_sums
from alssm.window.precise import Real, mp

_LCR_TOLERANCE = 1e-6
_LIGHT_END_ALLOWANCE = 1e-9
_MOST_GROWTH_BITS = 8
# A pivot this far above the rounding noise in G is real.
_PIVOT_MARGIN = 1000


@dataclass(frozen=True)
class WindowSums:
    """The sums of J = xᵀWx − 2xᵀξ + κ at the samples `index`. States are in the models' order.

    Attributes:
        gram: W: one matrix, or with weights one for each sample.
        cross_correlation: ξ, one row for each sample.
        energy: κ.
    """

    index: NDArray[np.int64]
    gram: NDArray[np.float64]
    cross_correlation: NDArray[np.float64]
    energy: NDArray[np.float64]


class FloatEngine(SoftwareEngine):
    """The spec as written. Samples must lie in the input's range, but need not be whole."""

    needs_whole_codes = False

    def __init__(self, spec: Spec) -> None:
        self._cost = composite_cost(spec)
        super().__init__(self._cost)
        self._geometry = geometry = Geometry(self._cost)
        self._pieces = geometry.pieces(
            most_growth_bits=_MOST_GROWTH_BITS, lcr_allowance=_LIGHT_END_ALLOWANCE
        )
        self._precision = Precision.with_bits(self._bits_needed())
        self._energy = self._sums([[[piece.newest_weight]] for piece in self._pieces], 1)
        self._projections = self._correlations(geometry.directions)
        self._gram = self._products(geometry.direction_pairs if spec.input.weights else [])
        noise = _LCR_TOLERANCE * geometry.floor / (geometry.floor + geometry.largest_energy)
        self._floor, self._total_weight, self._smallest_pivot = self._precision.constants(
            [geometry.floor, geometry.total_weight, _PIVOT_MARGIN * noise * geometry.least_energy]
        )

    def window_sums(self, samples: ArrayLike, weights: ArrayLike | None = None) -> WindowSums:
        """W, ξ and κ at every index of a recording that has a result."""
        cost, (lead, tail) = self._cost, padding(self._cost)
        recording = checked_recording(cost, samples, weights, whole=False)
        stretch = Stretch.weightless(lead) + recording + Stretch.weightless(tail)
        positions = range(cost.samples_before, len(stretch) - cost.samples_after)
        units = np.eye(len(cost.states), dtype=int).tolist()
        gram = np.array(self._geometry.gram, float)
        with decimal.localcontext(self._precision.context):
            weight, weighted, squared = self._signals(stretch)
            cross_correlation = self._correlations(units).at(weighted, 0, positions)
            (energy,) = self._energy.at(squared, 0, positions)
            if cost.weight_bits:
                entries = self._products(list(product(units, units))).at(weight, 0, positions)
                gram = entries.T.reshape(len(positions), *gram.shape).astype(float)
        index = np.array(positions) - lead
        return WindowSums(index, gram, cross_correlation.T.astype(float), energy.astype(float))

    def _trace(self, stretch: Stretch, positions: range) -> list[NDArray[np.float64]]:
        spans, presence = self._geometry.spans, []
        with decimal.localcontext(self._precision.context):
            weight, weighted, squared = self._signals(stretch)
            projections = self._projections.at(weighted, stretch.start, positions)
            (energy,) = self._energy.at(squared, stretch.start, positions)
            if self._cost.weight_bits:
                gram = self._gram.at(weight, stretch.start, positions)
                costs = least_costs(spans, energy, projections, gram, self._smallest_pivot)
                (present,) = self._energy.at(weight, stretch.start, positions)
                presence = [np.clip((present / self._total_weight).astype(float), 0, 1)]
            else:
                squares = projections**2
                costs = {name: energy - sum(squares[n] for n in spans[name]) for name in spans}
            costs = {name: np.maximum(cost, 0) + self._floor for name, cost in costs.items()}
            return [
                0.5 * np.log((costs[rule.against] / costs[test]).astype(float))
                for rule in self._cost.detectors
                for test in rule.tests
            ] + presence

    def _signals(self, stretch: Stretch) -> tuple[NDArray[Any], NDArray[Any], NDArray[Any]]:
        """What W, ξ and κ sum: the weight, weight · y and weight · y²."""
        weighted = samples = self._precision.samples(stretch.samples)
        weights = stretch.weights
        if self._cost.weight_bits:
            weights = self._precision.samples(weights) / full_weight(self._cost)
            weighted = weights * samples
        return weights, weighted, weighted * samples

    def _sums(self, matrices: Sequence[Matrix], count: int) -> CompositeSums:
        return CompositeSums(self._pieces, matrices, count, self._precision)

    def _correlations(self, states: Sequence[StateVector]) -> CompositeSums:
        matrices = [self._geometry.section_matrix(piece, states) for piece in self._pieces]
        return self._sums(matrices, len(states))

    def _products(self, pairs: Sequence[tuple[StateVector, StateVector]]) -> CompositeSums:
        matrices = [self._geometry.product_matrix(piece, pairs) for piece in self._pieces]
        return self._sums(matrices, len(pairs))

    def _bits_needed(self) -> int:
        """An estimate of the precision that keeps the LCR within tolerance on a full-scale input.

        It is one rounding of the largest sums that cancel. Their worst cases leave enough room for
        the roundings that add up along a run, so a longer window needs no slower type.
        """
        geometry, peak = self._geometry, 2 ** (self._cost.bits - 1)
        pairs = geometry.direction_pairs if self._cost.weight_bits else []
        largest_state = mp.sqrt((geometry.largest_energy + geometry.floor) / geometry.least_energy)
        cancelled = geometry.floor
        for piece in self._pieces:
            cancelled += peak**2 * _largest_sum(piece, [[piece.newest_weight]])
            projections = geometry.section_matrix(piece, geometry.directions)
            cancelled += 2 * largest_state * peak * _largest_sum(piece, projections)
            cancelled += largest_state**2 * _largest_sum(
                piece, geometry.product_matrix(piece, pairs)
            )
        return int(mp.ceil(mp.log(cancelled / geometry.floor / _LCR_TOLERANCE, 2)))


def _largest_sum(piece: Piece, matrix: Matrix) -> Real:
    """The worst case of a piece's sums over a whole run, before their sections cancel."""
    return mp.fdot(map(mp.norm, matrix), section_sums(piece.pole, 2 * piece.length, len(matrix)))
