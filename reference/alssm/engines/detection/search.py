"""The event rule of a detector that searches around the events of another."""

from collections import deque
from collections.abc import Iterable

import numpy as np

from alssm.compiler.rules.timing import SearchTiming
from alssm.engines.detection.winners import Report, Winners


class Searcher:
    """In the range around each anchor, the highest LCR that is `above`; the first on a tie.

    A range ends early where the next one starts. With an expectation, each LCR counts less by the
    penalty of its offset.
    """

    def __init__(self, timing: SearchTiming) -> None:
        self._timing = timing
        self._first_index = 0
        self._recent: Winners | None = None
        self._starts = deque[int]()
        rule = timing.rule
        self._penalties = np.zeros(rule.length)
        if rule.expectation:
            codes = map(rule.expectation.penalty, range(rule.first, rule.last + 1))
            self._penalties = np.ldexp(np.fromiter(codes, float), -rule.expectation.fraction)

    def push(self, winners: Winners, anchors: Iterable[Report], *, last: bool) -> list[Report]:
        timing = self._timing
        rule = self._timing.rule
        starts = self._starts
        if self._recent is None:
            self._first_index = winners.start + timing.skipped_first
        winners = winners.after(self._recent)
        self._recent = winners.newest(timing.delay + rule.length)
        starts.extend(anchor.event.index + rule.first for anchor in anchors)

        heights = np.where(winners.above, winners.lcr, -np.inf)
        reports = []
        while starts:
            stop = starts[0] + rule.length
            stop = min(stop, starts[1]) if len(starts) > 1 else stop
            if stop + timing.delay >= winners.stop and not last:
                break
            opened = starts.popleft() - winners.start
            first = max(opened, self._first_index - winners.start)
            count = min(stop, winners.stop - timing.skipped_last) - winners.start - first
            if count <= 0:
                continue
            scores = heights[first:][:count] - self._penalties[first - opened :][:count]
            if winners.above[best := first + int(scores.argmax())]:
                reports.append(Report(stop + timing.delay, winners.event(best, rule.shift)))
        return reports
