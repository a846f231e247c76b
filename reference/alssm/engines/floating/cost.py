"""One cost's log-cost ratios and estimates in floating point."""

import decimal
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.readouts import PRESENCE_READOUT
from alssm.compiler.window.elimination import SIGNAL, Entry
from alssm.compiler.window.geometry import PRESENCE_ENTRY, Geometry
from alssm.compiler.window.kernels import Kernel, Summand
from alssm.compiler.window.pieces import Bank
from alssm.compiler.window.trimming import trimmed, whole_extents
from alssm.engines.floating.direct import DirectFitter
from alssm.engines.floating.precision import Precision
from alssm.engines.floating.solver import eliminated
from alssm.engines.floating.window_sums import KernelSums
from alssm.engines.runtime.block import Block
from alssm.engines.runtime.checks import checked_recording
from alssm.maths.cascade import section_reach
from alssm.maths.precise import Real, mp
from alssm.system.errors import InputError

# For an LCR, and for an estimate in codes.
_TOLERANCE = 1e-6
_TRIMMING_ALLOWANCE = 1e-9
_MOST_GROWTH_BITS = 8
# A pivot this far above the rounding noise in G is real.
_PIVOT_MARGIN = 1000

Arrays = dict[str, NDArray[Any]]


@dataclass(frozen=True)
class WindowSums:
    """The sums of J = xᵀWx − 2xᵀξ + κ at the samples `index`.

    States are in the models' order, channel after channel.

    Attributes:
        gram: W: one matrix, or with weights one for each sample.
        cross_correlation: ξ, one row for each sample.
        energy: κ.
    """

    index: NDArray[np.int64]
    gram: NDArray[np.float64]
    cross_correlation: NDArray[np.float64]
    energy: NDArray[np.float64]


class FloatCost:
    """A cost's sums, at the precision that a full-scale input needs.

    Attributes:
        stretches: Whether it has a window of constant weight, which has no bound on its length.
        floor: ε.
    """

    def __init__(self, cost: CompositeCost) -> None:
        self._cost = cost
        self.stretches = any(segment.has_constant_weight for segment in cost.segments)
        self._fits_directly = self.stretches or bool(cost.beyond_the_solver)
        self._geometry = geometry = Geometry(cost)
        self.floor = float(geometry.floor)
        extents = whole_extents(geometry)
        self._extents = trimmed(
            geometry,
            extents,
            extents,
            lcr_allowance=_TRIMMING_ALLOWANCE,
            readout_allowance=_TRIMMING_ALLOWANCE,
        ).extents
        bank = Bank(geometry.kernels(), self._extents, _MOST_GROWTH_BITS)
        self._precision = Precision.with_bits(self._bits_needed(bank))
        self._sums = KernelSums(bank, self._precision)
        noise = _TOLERANCE * geometry.floor / (geometry.floor + geometry.largest_misfit**2)
        self._floor, self._smallest_pivot = self._precision.constants(
            [geometry.floor, _PIVOT_MARGIN * noise * geometry.least_energy]
        )

    def window_sums(self, samples: ArrayLike, weights: ArrayLike | None) -> WindowSums:
        cost = self._cost
        geometry = self._geometry
        if self.stretches:
            raise InputError("a window of constant weight is fitted without sums; use run instead")
        block = checked_recording(cost, samples, weights, whole=False).padded(*cost.padding)
        positions = range(cost.samples_before, len(block) - cost.samples_after)
        units = [
            geometry.space.curve(((channel, state, Fraction(1)),), self._extents)
            for channel, state in product(range(cost.channels), range(len(cost.states)))
        ]

        def sums(kernels: list[Kernel], at: range) -> NDArray[np.float64]:
            bank = Bank(dict(enumerate(kernels)), self._extents, _MOST_GROWTH_BITS)
            with decimal.localcontext(self._precision.context):
                rows = KernelSums(bank, self._precision).at(self._summands(block), 0, at)
            return np.array([*rows.values()], float).reshape(len(kernels), len(at)).T

        products = [geometry.product(*pair) for pair in product(units, units)]
        gram = sums(products, positions if cost.weight_bits else positions[:1])
        gram = gram.reshape(len(gram), len(units), len(units))
        return WindowSums(
            np.array(positions) - cost.padding[0],
            gram if cost.weight_bits else gram[0],
            sums([geometry.correlation(unit) for unit in units], positions),
            sums([geometry.energy(self._extents)], positions)[:, 0],
        )

    def signals(self, block: Block, positions: range) -> tuple[Arrays, Arrays]:
        """Each J + ε and readout at some positions, whose whole windows lie in the block."""
        with decimal.localcontext(self._precision.context):
            if self._fits_directly:
                costs, readouts = DirectFitter(self._cost, block).signals(positions)
            else:
                sums = self._sums.at(self._summands(block), block.start, positions)
                costs, readouts = self._costs_and_readouts(sums)
            floor = self.floor if self._fits_directly else self._floor
            for name, (test, against) in self._cost.differences.items():
                costs[name] = np.maximum(costs[against] - costs[test], 0) + floor
            return {name: cost.astype(float) for name, cost in costs.items()}, readouts

    def _costs_and_readouts(self, entries: Mapping[Entry, NDArray[Any]]) -> tuple[Arrays, Arrays]:
        geometry = self._geometry
        readouts = {}
        if self._cost.weight_bits:
            entries = eliminated(geometry.elimination, entries, self._smallest_pivot)
            costs = {name: entries[entry] for name, entry in geometry.elimination.costs.items()}
            readouts[PRESENCE_READOUT] = np.clip(entries[PRESENCE_ENTRY].astype(float), 0, 1)
        else:
            squares = {n: entries[n, SIGNAL] ** 2 for n in geometry.squared_curves}
            costs = {name: entries[entry] for name, entry in geometry.energies.items()}
            for name, signs in geometry.squares.items():
                for n, sign in signs.items():
                    costs[name] = costs[name] + squares[n] if sign > 0 else costs[name] - squares[n]
        readouts |= {name: entries[name, SIGNAL].astype(float) for name in geometry.readings}
        return {name: np.maximum(cost, 0) + self._floor for name, cost in costs.items()}, readouts

    def _summands(self, block: Block) -> dict[Summand, NDArray[Any]]:
        weighted = samples = self._precision.samples(block.samples)
        weights = block.weights
        if self._cost.weight_bits:
            weights = self._precision.samples(weights) / self._cost.full_weight
            weighted = weights * samples
        squares = (weighted * samples).sum(axis=1, keepdims=True)
        return {Summand.WEIGHT: weights, Summand.SAMPLE: weighted, Summand.SQUARE: squares}

    def _bits_needed(self, bank: Bank[Entry]) -> int:
        """An estimate of the precision that keeps the tolerance on a full-scale input.

        It is one rounding of the largest sums that cancel. Their worst cases leave enough room for
        the roundings that add up along a run, so a longer window needs no slower type.
        """
        gains = {entry: self._gain(entry) for entry in bank.constants}
        cancelled = 1 + mp.fsum(abs(value) * gains[key] for key, value in bank.constants.items())
        for piece in bank.weights:
            sections = bank.section_gains(piece, gains)
            reach = section_reach(abs(piece.pole), range(2 * piece.length), len(sections))
            cancelled += self._geometry.largest_summand(piece.source) * mp.fdot(sections, reach)
        return int(mp.ceil(mp.log(cancelled / _TOLERANCE, 2)))

    def _gain(self, entry: Entry) -> Real:
        """What an error in an entry does to an LCR, or to a readout in its own units."""
        geometry = self._geometry
        state = mp.sqrt((geometry.largest_misfit**2 + geometry.floor) / geometry.least_energy)
        directions = sum(isinstance(row, int) for row in entry)
        if names := [row for row in entry if row in geometry.readings]:
            return state**directions / geometry.readings[str(names[0])].unit
        gain = (1, 2 * state * geometry.magnification, state**2)[directions] / geometry.floor
        if directions and self._cost.weight_bits:
            longest = max((r.norm / r.unit for r in geometry.readings.values()), default=0)
            gain += longest * state ** (directions - 1) / geometry.least_energy
        return gain
