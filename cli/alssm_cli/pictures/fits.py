"""The window's shape, and what the hypotheses fit at each event, for the report's page."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm import Event
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.costs import CostSet
from alssm.compiler.spec.segments import CostSegment
from alssm.engines.floating.direct import DirectFitter
from alssm.engines.floating.prefilters import FloatPrefilters
from alssm.engines.runtime.block import Block

_MOST_OFFSETS = 400
_LIGHTEST_SHOWN = 1e-3
# Each fit is made in advance, so these keep a report with a flood of events quick.
_MOST_FITS = 5000
_MOST_FITTED_VALUES = 40_000_000


def described_segments(cost: CompositeCost) -> list[dict[str, Any]]:
    """Each with some offsets, and at them its weight and each state's function."""
    return [
        {
            "name": segment.name,
            "offsets": (offsets := _offsets(segment)).tolist(),
            "weights": _short(segment.window.sampled(offsets)),
            "basis": [
                state.function.sampled(offsets).tolist() if segment.name in state.segments else None
                for state in cost.states
            ],
        }
        for segment in cost.segments
    ]


def fitted_states(whole: CostSet, block: Block, events: Sequence[Event], gain: float) -> list[Any]:
    """For the first events: the x of the winner and of the null hypothesis, a row to a channel.

    They are in units of `gain` codes. A blend has no fit, and so no row.
    """
    states = max((len(cost.states) for cost in whole.costs.values()), default=0)
    values = whole.window_length * whole.channels**2 * max(1, states)
    channels = [*map(FloatPrefilters(whole).signals, block.apart(len(whole.copies)))]
    fitters = {
        name: [DirectFitter(cost, sources[whole.sources[name]]) for sources in channels]
        for name, cost in whole.costs.items()
    }
    rules = {rule.name: rule for rule in whole.detectors}
    fits = []
    for event in events[: min(_MOST_FITS, max(1, _MOST_FITTED_VALUES // values))]:
        rule = rules[event.detector]
        both: list[list[list[float]]] = [[], []]
        for rows, name in zip(both, (event.hypothesis, rule.against), strict=True):
            if name in whole.costs[rule.cost].hypotheses:
                for fitter in fitters[rule.cost]:
                    (state,), _ = fitter.states([name], event.index - rule.shift * whole.hop)
                    rows += (state / gain).tolist()
        fits.append(both)
    return fits


def _offsets(segment: CostSegment) -> NDArray[np.int64]:
    offsets = segment.heavy_part(_LIGHTEST_SHOWN)
    count = min(len(offsets), _MOST_OFFSETS)
    return np.linspace(offsets[0], offsets[-1], count).round().astype(np.int64)


def _short(values: NDArray[np.float64]) -> list[float]:
    return [float(f"{value:.5g}") for value in values]
