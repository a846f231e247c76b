"""What an earlier cut of the endless segments to the right would save in latency, and cost."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.window.cuts import cut_error, with_cuts
from alssm.engines.floating.cost import FloatCost
from alssm.engines.runtime.block import Block
from alssm.maths.fixed_point import code_range

_HALVINGS = 4
_SIMULATED_SAMPLES = 2000


@dataclass(frozen=True)
class Halving:
    """The effects of ending those segments at the offset `cut`.

    Attributes:
        dropped: The share of the window's weight that lies beyond the cut.
        simulated: The most by which an LCR moved on a random walk. It is None without detectors.
        bound: The most by which it can move, for every input in range.
    """

    cut: int
    dropped: float
    simulated: float | None
    bound: float


def halvings(cost: CompositeCost, cut: int) -> Iterator[Halving]:
    """Yields the effects of each halving of the part of the segments that a `cut` keeps."""
    endless = [segment for segment in cost.segments if segment.is_endless_to_the_right]
    start = max(segment.first for segment in endless)
    total = sum(segment.window.total(segment.first, segment.last) for segment in cost.segments)
    walk = _random_walk(cost)
    positions = range(cost.samples_before, cost.samples_before + _SIMULATED_SAMPLES)

    def lcrs(fitted: CompositeCost) -> np.ndarray:
        costs, _ = FloatCost(replace(fitted, readouts={})).signals(walk, positions)
        return np.array([np.log(costs[null] / costs[test]) / 2 for test, null in cost.opposed])

    exact = lcrs(cost) if cost.opposed else None
    for step in range(1, _HALVINGS + 1):
        if (kept := (cut - start) >> step) < len(cost.states):
            return
        end = start + kept
        segments = (replace(s, cut=end) if s in endless else s for s in cost.segments)
        shorter = replace(cost, segments=tuple(segments))
        dropped = sum(segment.window.total(end + 1, segment.last) for segment in endless) / total
        moved = None if exact is None else float(np.abs(lcrs(with_cuts(shorter)) - exact).max())
        yield Halving(end, float(dropped), moved, float(cut_error(shorter)))


def _random_walk(cost: CompositeCost) -> Block:
    """A signal that has shapes of every length, and fills the input's range."""
    shape = cost.window_length + _SIMULATED_SAMPLES, cost.channels
    walk = np.cumsum(np.random.default_rng(0).normal(size=shape), axis=0)
    return Block.in_full(np.rint(walk * code_range(cost.bits)[1] / np.abs(walk).max()), cost)
