"""What the data sheet promises of the events after a single-event upset."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.timing import Timetable
from alssm.engines.detection.finder import EventFinder, EventLogic
from alssm.engines.detection.winners import Winners
from alssm.engines.golden.model import graph_outputs, signals_of
from alssm.engines.runtime.block import Block
from alssm.engines.vectors.core import whole_results


class SentEvent(NamedTuple):
    """An event that a port sent, at its result's number. After an upset, it may be anything."""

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
        findings = EventFinder(EventLogic(plan)).push(indices.start, signals, last=True)
        self._picked = {}
        self._candidates = {}
        for rule in plan.comparing:
            # Every record starts with the index and the LCR.
            picked = findings[rule.name].reports[1 if rule.search else 0]
            self._picked[rule.name] = dict(report.values[:2] for report in picked)
            winners = Winners.of(rule, indices.start, signals, is_weighted=bool(plan.weight_bits))
            self._candidates[rule.name] = indices.start + winners.candidate_rows()

    def is_kept(self, sent: Sequence[SentEvent], clean: Sequence[SentEvent], wrong: range) -> bool:
        """Returns whether it is, if the LCRs can be `wrong` only at some indices."""
        if self._plan.streams > 1:
            return True
        exact_from: dict[str, float] = {}
        strays = 0
        for name, rule in self._timetable.rules.items():
            if rule.follows:
                exact_from[name] = math.inf
                continue
            number = self._plan.detectors.index(rule)
            events = [event for event in sent if event.detector == number]
            if rule.search:
                start = exact_from[rule.search.around] + self._timetable.healing(name)
            else:
                # The candidate after the last wrong LCR still looks back at it.
                quiet = rule.distance + 1
                start = _after_a_pause(self._candidates[name], wrong.stop, quiet) + quiet + 1
            unsettled = wrong.start - self._timetable.lags[name]
            has_healed = False
            for event in events:
                if self._picked[name].get(int(event.position)) == event.lcr:
                    has_healed |= event.position >= start
                elif has_healed:
                    return False
                else:
                    strays += not unsettled <= event.position < start

            expected = [event for event in clean if event.detector == number]
            for pause, wrong_events in (stage.healing for stage in rule.stages):
                if pause is None:
                    start = math.inf
                elif pause:
                    start = _after_a_pause(self._picked[name], start, pause) + pause
                expected = [event for event in expected if event.position >= start][wrong_events:]
            exact_from[name] = start
            expected = [event for event in expected if event.position >= start]
            if expected and events[-len(expected) :] != expected:
                return False
        # The flipped bit itself can put one event at any index.
        return strays <= 1


def _after_a_pause(marks: Iterable[int], first: float, length: int) -> float:
    """The first of `first` and the later marks that has no other within `length` after it."""
    later = [first, *(mark for mark in marks if mark > first)]
    return next(mark for mark, then in pairwise([*later, math.inf]) if then >= mark + length + 1)
