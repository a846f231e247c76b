"""When each detector's events are settled, and what its search has to remember until then."""

from dataclasses import dataclass
from graphlib import TopologicalSorter

from alssm.compiler.rules.detector import DetectorRule, SearchRule
from alssm.compiler.rules.interface import Interface
from alssm.compiler.rules.tracker import JUDGING_STEPS


@dataclass(frozen=True)
class SearchTiming:
    """A search sees its LCRs `delay` samples late, so that each anchor comes before its range.

    Attributes:
        longest_wait: The most samples from an anchor's report to the start of its range.
        most_waiting: The most anchors that wait at once.
        skipped_first: How many of a recording's first results the shift would move out of it.
        skipped_last: The same at its end.
    """

    rule: SearchRule
    delay: int
    longest_wait: int
    most_waiting: int
    skipped_first: int
    skipped_last: int


class Timetable:
    """Of all detectors of a design.

    Attributes:
        rules: By name, each after its anchor.
        lags: For each detector, the most by which the index that settles an event follows it.
        searches: For each detector that has a search.
        flush: How many steps after a recording's last result settle all searches and trackers.
    """

    def __init__(self, interface: Interface) -> None:
        rules = {rule.name: rule for rule in interface.detectors}
        anchors = {name: [r.search.around] if r.search else [] for name, r in rules.items()}
        self.rules = {name: rules[name] for name in TopologicalSorter(anchors).static_order()}
        self.lags: dict[str, int] = {}
        self.searches: dict[str, SearchTiming] = {}
        lead, tail = interface.padding
        margins = (interface.samples_before - lead, interface.samples_after - tail)
        least_lags = {}
        for name, rule in self.rules.items():
            if (search := rule.search) is None:
                least_lags[name] = 1
                self.lags[name] = rule.distance + 1
                self.lags[name] += rule.tracker.longest_wait if rule.tracker else 0
                continue
            skipped = max(0, -search.shift - margins[0]), max(0, search.shift - margins[1])
            delay = max(self.lags[search.around] + 1 - search.first, skipped[1])
            wait = search.first + delay - least_lags[search.around]
            waiting = self.most_events(rules[search.around], wait)
            self.searches[name] = SearchTiming(search, delay, wait, waiting, *skipped)
            least_lags[name] = delay + 1 - search.shift
            self.lags[name] = delay + search.length - search.shift
        flushes = [timing.delay + timing.rule.length for timing in self.searches.values()]
        for rule in rules.values():
            if rule.tracker:
                flushes.append(JUDGING_STEPS * rule.tracker.most_waiting(rule.distance) + 2)
        self.flush = max(flushes, default=0)

    def is_anchor(self, rule: DetectorRule) -> bool:
        return any(timing.rule.around == rule.name for timing in self.searches.values())

    def has_free_distance(self, rule: DetectorRule) -> bool:
        """Whether it has one that sizes nothing, and so can change at run time."""
        return not (rule.search or rule.sums or rule.tracker or self.is_anchor(rule))

    def fixed_lengths(self, rule: DetectorRule) -> set[str]:
        """The names of those lengths that size a core, and so cannot change at run time."""
        fixed = set() if self.has_free_distance(rule) else {"distance"}
        return (fixed | {"refractory", "hold"}) if self.is_anchor(rule) else fixed

    def healing(self, name: str) -> int:
        """For how many indices after a wrong anchor's, a search's events can be wrong."""
        timing = self.searches[name]
        until_range = max(0, self.lags[timing.rule.around]) + 2 * timing.longest_wait
        return until_range + timing.rule.length + max(0, timing.rule.shift)

    def most_events(self, rule: DetectorRule, indices: int) -> int:
        """How many a detector can have at so many consecutive indices."""
        if rule.search is None:
            spacing = rule.tracker.refractory if rule.tracker else rule.distance + 1
            return -(-indices // spacing)
        anchor = self.rules[rule.search.around]
        return min(indices, self.most_events(anchor, indices + rule.search.length - 1))
