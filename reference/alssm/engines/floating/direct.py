"""Least squares on the samples of one window at a time, in doubles and with no recursion.

It serves where there is no fixed W to factorise, or only a few windows to fit.
"""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.hypotheses import StateVector
from alssm.compiler.spec.readouts import PRESENCE_READOUT
from alssm.compiler.spec.segments import ENDLESS_FADING, CostSegment
from alssm.compiler.window.curves import CurveSpace
from alssm.compiler.window.features import with_feature_gains
from alssm.engines.runtime.block import Block

Floats = NDArray[np.float64]
# Of the largest singular value, once the columns have equal norms.
_NEGLIGIBLE = 1e-10


@dataclass(frozen=True)
class _Part:
    """The samples of one channel on one segment, and the basis at them, all times √weight."""

    channel: int
    segment: str
    weight: float
    samples: Floats
    basis: Floats


class DirectFitter:
    """Fits the windows of one recording. What lies outside the recording weighs 0."""

    def __init__(self, cost: CompositeCost, recording: Block) -> None:
        self._cost = cost
        self._recording = recording
        self._total_weight = cost.channels * sum(
            float(segment.window.total(segment.first, segment.last)) for segment in cost.segments
        )
        self._present = [np.flatnonzero(column) for column in recording.weights.T]
        self._constraints = {
            name: self._dense([*(column.values for column in h.columns), h.fixed])
            for name, h in cost.hypotheses.items()
        }
        readouts = cost.readouts
        if any(readout.features for readout in readouts.values()):
            readouts = with_feature_gains(cost, CurveSpace(cost))
        self._readouts = {
            name: (r.hypothesis, np.array(r.gains, float), float(r.constant))
            for name, r in readouts.items()
        }

    def signals(self, positions: Iterable[int]) -> tuple[dict[str, Floats], dict[str, Floats]]:
        """Each hypothesis's J + ε; and each readout, with the share of the window present."""
        floor = self._cost.noise**2 * self._total_weight
        costs: dict[str, list[float]] = {name: [] for name in self._cost.hypotheses}
        readouts: dict[str, list[float]] = {
            name: [] for name in (*self._readouts, PRESENCE_READOUT)
        }
        for position in positions:
            parts = [*self._parts(position)]
            fits = {name: self._fit(name, parts) for name in costs}
            for name, (_, cost) in fits.items():
                costs[name].append(cost + floor)
            for name, (hypothesis, gains, constant) in self._readouts.items():
                readouts[name].append(gains @ fits[hypothesis][0] + constant)
            readouts[PRESENCE_READOUT].append(self._share(parts))
        return {n: np.array(c) for n, c in costs.items()}, {
            n: np.array(r) for n, r in readouts.items()
        }

    def states(self, hypotheses: Iterable[str], position: int) -> tuple[list[Floats], float]:
        """Each one's best x, with a row for each channel, and the share of the window present."""
        parts = [*self._parts(position)]
        best = [
            self._constraints[name] @ [*self._kept(name, self._fit(name, parts)[0]), 1]
            for name in hypotheses
        ]
        return best, self._share(parts)

    def _share(self, parts: Iterable[_Part]) -> float:
        return min(1, sum(part.weight for part in parts) / self._total_weight)

    def _fit(self, name: str, parts: Iterable[_Part]) -> tuple[Floats, float]:
        """The best v, and its cost."""
        fitted = [part for part in parts if part.segment in self._cost.hypotheses[name].fit_on]
        drawn = np.vstack([part.basis @ self._constraints[name][part.channel] for part in fitted])
        design = drawn[:, :-1]
        target = np.concatenate([p.samples for p in fitted]) - drawn[:, -1]
        norms = np.maximum(np.linalg.norm(design, axis=0), 1e-300)
        amplitudes = np.linalg.lstsq(design / norms, target, rcond=_NEGLIGIBLE)[0] / norms
        return amplitudes, float(np.sum((target - design @ self._kept(name, amplitudes)) ** 2))

    def _kept(self, name: str, amplitudes: Floats) -> Floats:
        is_zeroed = np.isin(range(len(amplitudes)), self._cost.hypotheses[name].zeroed)
        return np.where(is_zeroed, 0, amplitudes)

    def _parts(self, position: int) -> Iterator[_Part]:
        cost = self._cost
        recording = self._recording
        row = position - self._recording.start
        for segment in cost.segments:
            for channel in range(cost.channels):
                rows, weights = self._window(segment, channel, row)
                basis = np.zeros((len(rows), len(cost.states)))
                for number, state in enumerate(cost.states):
                    if segment.name in state.segments:
                        basis[:, number] = state.function.sampled(rows - row)
                root = np.sqrt(weights)
                samples = root * recording.samples[rows, channel]
                yield _Part(channel, segment.name, weights.sum(), samples, root[:, None] * basis)

    def _window(
        self, segment: CostSegment, channel: int, row: int
    ) -> tuple[NDArray[np.intp], Floats]:
        """The rows that are present in a segment, and what they weigh."""
        present = self._present[channel]
        full = self._cost.full_weight
        first, stop = np.searchsorted(present, [row + segment.first, row + segment.last + 1])
        if not segment.has_constant_weight:
            rows = present[first:stop]
            window = np.maximum(segment.window.sampled(rows - row), 0)
            return rows, window * self._recording.weights[rows, channel] / full

        # A sample fades the window by as much as it adds to the total, which then stays constant.
        fades_left = segment.gamma > 1
        most = (segment.last - segment.first + 1) * full
        rows = (present[:stop][::-1] if fades_left else present[first:])[:most]
        presence = self._recording.weights[rows, channel] / full
        fading = 1 - presence * (1 - float(min(segment.gamma, 1 / segment.gamma)))
        window = np.cumprod(np.concatenate([[1], fading]))[:-1]
        kept = window >= np.exp(-ENDLESS_FADING)
        nearest = segment.window.sampled(np.array([segment.last if fades_left else segment.first]))
        return rows[kept], (nearest * window * presence)[kept]

    def _dense(self, vectors: list[StateVector]) -> Floats:
        """By channel, state and vector."""
        dense = np.zeros((self._cost.channels, len(self._cost.states), len(vectors)))
        for number, vector in enumerate(vectors):
            for channel, state, value in vector:
                dense[channel, state, number] = value
        return dense
