"""A threshold that follows the height of recent events, and decays without them."""

import math
from collections.abc import Sequence
from functools import partial
from itertools import accumulate

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.rules.detector import PORTION_BITS, AdaptiveRule, Event
from alssm.engines.detection.winners import Report


class AdaptiveThreshold:
    """Keeps the events that are above it when they are settled. Its arithmetic is in integers.

    Each such event moves a level part of the way to a share of its LCR. The threshold starts again
    from that level, and then falls at every sample.
    """

    def __init__(self, rule: AdaptiveRule) -> None:
        self._rule = rule
        self._level = self._threshold = self._time = 0

    def keeps(self, report: Report) -> bool:
        rule = self._rule
        height = _height(self._rule, report.event)
        # It only falls, so it need be followed no further than to below this event.
        while self._time < report.settled_at and 0 < height <= self._threshold:
            self._threshold += (-rule.fall * self._threshold) >> rule.fall_shift
            self._time += 1
        if height <= self._threshold:
            return False
        self._level = self._threshold = _moved(rule, self._level, report.event)
        self._time = report.settled_at + 1
        return True


def threshold_curve(rule: AdaptiveRule, kept: Sequence[Event], span: range) -> NDArray[np.float64]:
    """For a picture: about what an event at each index had to beat, given all that were kept."""
    levels = np.array([*accumulate(kept, partial(_moved, rule), initial=0)], float)
    starts = np.array([-1, *(event.index for event in kept)])
    indices = np.array(span)
    newest = np.searchsorted(starts, indices) - 1
    remaining = (1 - rule.fall / 2**rule.fall_shift) ** (indices - starts[newest] - 1)
    return np.asarray(np.ldexp(levels[newest], -rule.fraction) * remaining)


def _height(rule: AdaptiveRule, event: Event) -> int:
    return math.floor(math.ldexp(event.lcr, rule.fraction))


def _moved(rule: AdaptiveRule, level: int, event: Event) -> int:
    target = (rule.share * _height(rule, event)) >> PORTION_BITS
    return level + ((rule.follow * (target - level)) >> PORTION_BITS)
