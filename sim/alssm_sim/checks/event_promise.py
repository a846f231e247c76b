"""What the data sheet promises of the events after a single-event upset."""

import math
from collections.abc import Iterable, Sequence
from itertools import dropwhile, pairwise
from typing import NamedTuple

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.timing import Timetable
from alssm.engines.detection.finder import EventFinder
from alssm.engines.detection.winners import Winners
from alssm.engines.golden.model import graph_outputs, signals_of
from alssm.engines.runtime.block import Block
from alssm.engines.vectors.core import whole_results


class SentEvent(NamedTuple):
    """An event as a port sent it. After an upset, its fields may be anything."""

    detector: float
    position: float
    lcr: float
    words: list[int]


class EventPromise:
    """Holds the events of an upset core against those of the golden model, on one recording."""

    def __init__(self, plan: Plan, recording: Block) -> None:
        self._plan = plan
        self._timetable = Timetable(plan)
        outputs = graph_outputs(plan.graph, recording.padded(*plan.padding))
        indices, outputs = whole_results(plan, outputs)
        signals = signals_of(plan, outputs)
        findings = EventFinder(plan).push(indices.start, signals, last=True)
        self._picked = {}
        self._candidates = {}
        for rule in plan.detectors:
            events = (report.event for report in findings[rule.name].picked)
            self._picked[rule.name] = {event.index: event.lcr for event in events}
            winners = Winners.of(rule, indices.start, signals, is_weighted=bool(plan.weight_bits))
            self._candidates[rule.name] = indices.start + winners.candidate_rows()

    def is_kept(self, sent: Sequence[SentEvent], clean: Sequence[SentEvent], healed: int) -> bool:
        """Whether it is, if every LCR is exact from the index `healed` on."""
        if self._plan.streams > 1:
            return True
        exact_from: dict[str, float] = {}
        for name, rule in self._timetable.rules.items():
            number = self._plan.detectors.index(rule)
            events = [event for event in sent if event.detector == number]
            if rule.search:
                start = exact_from[rule.search.around] + self._timetable.healing(name)
            else:
                # The candidate at `healed` still looks back at a wrong LCR.
                quiet = rule.distance + 1
                start = _after_a_pause(self._candidates[name], healed, quiet) + quiet + 1
            if not self._are_picked(name, events, start):
                return False
            if rule.tracker:
                quiet = rule.tracker.relearning + rule.tracker.longest_wait
                start = _after_a_pause(self._picked[name], start, quiet) + quiet
            exact_from[name] = math.inf if rule.adaptive else start
            expected = [e for e in clean if e.detector == number and e.position >= exact_from[name]]
            if events[len(events) - len(expected) :] != expected:
                return False
        return True

    def _are_picked(self, name: str, events: Sequence[SentEvent], start: float) -> bool:
        """Whether all are events of the picker or the search, from the first that is on."""

        def is_picked(event: SentEvent) -> bool:
            return (
                event.position >= start and self._picked[name].get(int(event.position)) == event.lcr
            )

        return all(map(is_picked, dropwhile(lambda event: not is_picked(event), events)))


def _after_a_pause(marks: Iterable[int], first: float, length: int) -> float:
    """The first of `first` and the later marks that has no other within `length` after it."""
    later = [first, *(mark for mark in marks if mark > first)]
    return next(mark for mark, then in pairwise([*later, math.inf]) if then >= mark + length + 1)
