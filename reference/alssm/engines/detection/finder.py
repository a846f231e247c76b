"""All detectors of a design, joined."""

from dataclasses import dataclass

from alssm.compiler.rules.interface import Interface
from alssm.compiler.rules.timing import Timetable
from alssm.engines.detection.adaptive import AdaptiveThreshold
from alssm.engines.detection.picker import Picker
from alssm.engines.detection.search import Searcher
from alssm.engines.detection.tracker import Tracker
from alssm.engines.detection.winners import Report, Signals, Winners


@dataclass(frozen=True)
class Findings:
    """One detector's stages: what it `picked` or found, and what was `kept` of that.

    An adaptive threshold or a tracker keeps only some.
    """

    picked: list[Report]
    kept: list[Report]


class EventFinder:
    """Finds the events of one recording, from results that may arrive in chunks of any size."""

    def __init__(self, interface: Interface) -> None:
        timetable = Timetable(interface)
        self._rules = rules = timetable.rules
        self._is_weighted = bool(interface.weight_bits)
        self._pickers = {name: Picker() for name, rule in rules.items() if not rule.search}
        self._searchers = {name: Searcher(timing) for name, timing in timetable.searches.items()}
        self._thresholds = {
            n: AdaptiveThreshold(r.adaptive) for n, r in rules.items() if r.adaptive
        }
        self._trackers = {name: Tracker(r.tracker) for name, r in rules.items() if r.tracker}

    def push(self, start: int, signals: Signals, *, last: bool) -> dict[str, Findings]:
        """By detector: what the LCRs and readouts from the index `start` on settle."""
        findings: dict[str, Findings] = {}
        for name, rule in self._rules.items():
            winners = Winners.of(rule, start, signals, is_weighted=self._is_weighted)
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
