"""The engine that computes a spec as written."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.engine import Result, SoftwareEngine
from alssm.errors import InputError
from alssm.floating.cost import FloatCost, WindowSums
from alssm.outline import input_columns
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
        return self._costs[cost].window_sums(samples, weights)

    def _advance(self, chunk: Stretch, last: bool) -> Result:
        if any(cost.stretches for cost in self._costs.values()):
            chunk = self._waiting + chunk
            chunk, self._waiting = (chunk, chunk[:0]) if last else (chunk[:0], chunk)
        return super()._advance(chunk, last)

    def _signals(self, stretch: Stretch, positions: range) -> dict[str, NDArray[np.float64]]:
        signals: dict[str, NDArray[np.float64]] = {}
        for name, cost in self._costs.items():
            lcrs, readouts = cost.signals(stretch, positions)
            signals |= lcrs | {self._whole.shared_name(name, r): readouts[r] for r in readouts}
        return signals
