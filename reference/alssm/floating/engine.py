"""The engine that computes a spec as written."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.engine import Result, SoftwareEngine
from alssm.errors import InputError
from alssm.floating.cost import Arrays, FloatCost, WindowSums
from alssm.outline import input_columns
from alssm.spec.blends import WHOLE_WEIGHT, Blend
from alssm.spec.costs import cost_set
from alssm.spec.schema import Spec
from alssm.stretch import Stretch


class FloatEngine(SoftwareEngine):
    """The spec as written. Samples must lie in the input's range, but need not be whole.

    A window of constant weight can reach any distance ahead, so with one, all results come at the
    recording's end.
    """

    needs_whole_codes = False

    def __init__(self, spec: Spec) -> None:
        self._whole = whole = cost_set(spec)
        super().__init__(whole)
        self._costs = {name: FloatCost(cost) for name, cost in whole.costs.items()}
        self._waiting = Stretch.weightless(0, input_columns(whole))

    def window_sums(
        self, samples: ArrayLike, weights: ArrayLike | None = None, *, cost: str = ""
    ) -> WindowSums:
        """W, ξ and κ of one cost and one stream, at every index that has a result for it."""
        if cost not in self._costs:
            raise InputError(f"cost: {cost!r} is not used; name one of {[*self._costs]}")
        if self._whole.separate:
            raise InputError("separate channels have no joint sums; use a spec for one channel")
        return self._costs[cost].window_sums(samples, weights)

    def _advance(self, chunk: Stretch, last: bool) -> Result:
        if any(cost.stretches for cost in self._costs.values()):
            chunk = self._waiting + chunk
            chunk, self._waiting = (chunk, chunk[:0]) if last else (chunk[:0], chunk)
        return super()._advance(chunk, last)

    def _signals(self, stretch: Stretch, positions: range) -> dict[str, NDArray[np.float64]]:
        whole, offsets = self._whole, self._whole.part_offsets
        reached = range(positions.start + offsets[0], positions.stop + offsets[-1])
        channels = stretch.apart(len(whole.copies))
        costs: dict[tuple[str, int], Arrays] = {}
        signals: Arrays = {}

        def at(values: NDArray[np.float64], offset: int) -> NDArray[np.float64]:
            return values[offset - offsets[0] :][: len(positions)]

        def logarithm(blend: Blend) -> NDArray[np.float64]:
            total, floor = np.zeros(len(positions)), self._costs[blend.cost].floor
            for part, channel in product(blend.parts, blend.channels):
                cost = at(costs[blend.cost, channel][part.hypothesis], part.offset)
                total += part.weight / WHOLE_WEIGHT * np.log(cost / floor)
            return 0.5 * total / len(blend.channels)

        for (name, cost), copy in product(self._costs.items(), whole.copies):
            costs[name, copy], readouts = cost.signals(channels[copy], reached)
            for readout, values in readouts.items():
                signals[whole.shared_name(name, readout, copy)] = at(values, 0)
        signals |= {name: logarithm(blend) for name, blend in whole.measured.items()}
        logarithms = {name: logarithm(blend) for name, blend in whole.compared.items()}
        for rule in whole.detectors:
            against, *tests = (logarithms[name] for name in rule.hypotheses)
            signals |= {c: against - test for c, test in zip(rule.columns, tests, strict=True)}
        return signals
