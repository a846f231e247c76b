"""When a tracker learns, judges and reports, written by hand, candidate by candidate."""

from collections import deque
from collections.abc import Iterable
from itertools import takewhile
from typing import NamedTuple

from alssm import Event
from alssm.compiler.stages.tracker import TrackerRule
from alssm.compiler.stages.tracker.constants import EVENTS_FOR_TRUST, INTERVAL_STEP, JUDGING_STEPS
from tests.oracle.judge import Judge, Measures, Verdict


class Report(NamedTuple):
    """An event, and the index whose step settles it. A candidate has each channel's `measures`."""

    settled_at: int
    event: Event
    measures: tuple[Measures, ...] = ()


class Tracker:
    """Keeps the candidates that a `Judge` accepts. They may arrive in chunks of any size.

    Candidates wait in a queue while the levels are learned from them, so that none is lost. An
    accepted one is held, and becomes an event once no rival can replace it. A step is the index of
    a result. In the steps after a recording's last result, nothing waits any longer.
    """

    def __init__(self, rule: TrackerRule) -> None:
        self._rule = rule
        self._judge = Judge(rule)
        self._queue = deque[Report]()
        self._held: Event | None = None
        self._idle_from = 0
        self._silent_from: int | None = None

    def push(self, candidates: Iterable[Report], stop: int, *, last: bool) -> list[Report]:
        """What is settled, once the picker has seen the results before the index `stop`."""
        self._queue.extend(candidates)
        queue = self._queue
        reports = list[Report]()
        while True:
            # The recording may yet turn out to end here, with a candidate in the newest step.
            known_until = stop - 1
            if self._held:
                timeout = self._timeout(stop if last else None)
                if not queue and not last and timeout >= known_until:
                    return reports
                if not queue or timeout <= queue[0].settled_at:
                    reports.append(self._release(timeout))
                    self._idle_from = timeout + 1
            if not queue:
                return reports
            arrival = queue[0].settled_at
            if self._starts_learning(arrival):
                end = arrival + self._rule.learning + 1
                if end >= known_until and not last:
                    return reports
                self._learn(min(end, stop))
            reports += self._judged(queue.popleft())

    def _timeout(self, flush_start: int | None) -> int:
        """The step in which the held event leaves, if no candidate has come by then."""
        assert self._silent_from is not None
        step = self._silent_from + self._judge.hold + 1
        if flush_start is not None:
            step = min(step, flush_start)
        return max(step, self._idle_from)

    def _starts_learning(self, arrival: int) -> bool:
        if self._silent_from is None:
            return True
        is_trusted = self._judge.events >= EVENTS_FOR_TRUST
        patience = self._rule.relearning if is_trusted else self._rule.learning
        is_idle = arrival >= self._idle_from and not self._held
        return is_idle and arrival - self._silent_from > patience

    def _learn(self, end: int) -> None:
        learned = takewhile(lambda candidate: candidate.settled_at <= end, self._queue)
        self._judge.learn([candidate.measures for candidate in learned])
        self._silent_from = self._queue[0].settled_at + 1
        self._idle_from = end + 1

    def _judged(self, candidate: Report) -> list[Report]:
        start = max(self._idle_from, candidate.settled_at + 1)
        self._idle_from = start + JUDGING_STEPS
        judge = self._judge
        index = candidate.event.index
        reports = []
        if self._held and judge.gap(index) > judge.hold:
            reports.append(self._release(start + INTERVAL_STEP))

        judgement = judge.judgement(index, candidate.measures)
        verdict = judgement.verdict
        if verdict is Verdict.ACCEPT and self._held:
            reports.append(self._release(self._idle_from - 1))
        judge.carry_out(judgement, index, candidate.measures)
        if verdict in (Verdict.ACCEPT, Verdict.REPLACE):
            self._held = candidate.event
            self._silent_from = self._idle_from
        elif verdict is Verdict.ARTEFACT:
            self._held = None
        return reports

    def _release(self, step: int) -> Report:
        assert self._held is not None
        event = self._held
        self._held = None
        self._judge.confirm()
        return Report(step, event)
