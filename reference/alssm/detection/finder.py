"""All detectors of a design, joined."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alssm.detection.adaptive import AdaptiveThreshold
from alssm.detection.picker import Picker
from alssm.detection.search import Searcher
from alssm.detection.timing import Timetable
from alssm.detection.tracker import Tracker
from alssm.detection.winners import Report, Winners
from alssm.outline import Outline


@dataclass(frozen=True)
class Findings:
    """One detector's stages: what it `picked` or found, and what was `kept` of that.

    An adaptive threshold or a tracker keeps only some.
    """

    picked: list[Report]
    kept: list[Report]


class EventFinder:
    """Finds the events of one recording, from results that may arrive in chunks of any size."""

    def __init__(self, outline: Outline) -> None:
        timetable = Timetable(outline)
        self._rules = rules = timetable.rules
        self._pickers = {name: Picker() for name, rule in rules.items() if not rule.search}
        self._searchers = {name: Searcher(timing) for name, timing in timetable.searches.items()}
        self._thresholds = {
            n: AdaptiveThreshold(r.adaptive) for n, r in rules.items() if r.adaptive
        }
        self._trackers = {name: Tracker(r.tracker) for name, r in rules.items() if r.tracker}

    def push(
        self, start: int, signals: Mapping[str, NDArray[np.float64]], *, last: bool
    ) -> dict[str, Findings]:
        """By detector: what the LCRs and readouts from the index `start` on settle."""
        winners = (Winners.of(rule, start, signals) for rule in self._rules.values())
        return self.push_winners(winners, last=last)

    def push_winners(self, of_each: Iterable[Winners], *, last: bool) -> dict[str, Findings]:
        by_name, findings = {each.rule.name: each for each in of_each}, dict[str, Findings]()
        for name, rule in self._rules.items():
            winners = by_name[name]
            if rule.search:
                anchors = findings[rule.search.around].kept
                picked = self._searchers[name].push(winners, anchors, last=last)
            else:
                picked = self._pickers[name].push(winners, last=last)
            kept = picked
            if rule.adaptive:
                kept = [*filter(self._thresholds[name].keeps, picked)]
            elif rule.tracker:
                kept = self._trackers[name].push(picked, winners.stop, last=last)
            findings[name] = Findings(picked, kept)
        return findings
