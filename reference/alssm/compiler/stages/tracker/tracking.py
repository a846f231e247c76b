"""When a tracker learns, judges and reports."""

from collections.abc import Sequence
from typing import NamedTuple

from alssm.compiler.machines.components import Queue
from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import (
    Machine,
    Record,
    Step,
    flag,
    state,
    steady,
    stored_record,
)
from alssm.compiler.stages.doubts import Doubts
from alssm.compiler.stages.stage import Context
from alssm.compiler.stages.tracker.constants import (
    EVENTS_FOR_TRUST,
    INTERVAL_STEP,
    JUDGING_STEPS,
    PAUSE,
)
from alssm.compiler.stages.tracker.guard import Guard, Wait
from alssm.compiler.stages.tracker.levels import Levels, Outlook, Votes
from alssm.compiler.stages.tracker.memory import ShapeMemory
from alssm.compiler.stages.tracker.rhythm import Rhythm, Timing


class Build(NamedTuple):
    """What is fixed in a tracker's logic.

    Attributes:
        traits: How many its memory has; with 0, it has no memory.
        relearns: Whether anything can lower its levels in a pause.
        restarts: Whether an artefact starts its learning again.
    """

    channels: int
    learning: int
    longest_time: int
    most_waiting: int
    traits: int
    relearns: bool
    restarts: bool


class Verdict(NamedTuple):
    """At most one of these is set. With none, the candidate is an artefact that changes nothing.

    Attributes:
        accepts: It is held, and the one that was held is an event.
        replaces: It is held, and the one that was held is dropped.
        is_artefact: It starts a refractory period, and the one that was held is dropped.
        rejects: It is noise, or another wave.
    """

    accepts: bool
    replaces: bool
    is_artefact: bool
    rejects: bool


class Tracking(Machine):
    """Keeps the candidates that stand out against running levels and the rhythm.

        candidates ─▶ queue ─┬─▶ rhythm ─▶ each channel's votes ─▶ verdict
                             └─▶ held candidate ─▶ event

    Candidates wait in the queue while the levels are learned from them, so that none is lost. Each
    is then judged in `JUDGING_STEPS` steps. An accepted one is held, and becomes an event once no
    rival can replace it. After a recording's last result, nothing waits any longer.

    Attributes:
        silence: The time since a candidate was accepted, or since learning began.
        phase: The steps for which the first candidate in the queue has been judged.
    """

    def __init__(self, context: Context, build: Build) -> None:
        self._settings = settings = context.settings
        self._build = build
        self._has_flags = "flags" in context.event
        oldest = context.distance + build.learning + JUDGING_STEPS * (build.most_waiting + 2)
        self.queue = Queue(context.event, build.most_waiting, oldest)
        self.silence = context.timer(build.longest_time - 1)
        self.phase = state(Field(0, JUDGING_STEPS - 1))
        self.has_learned = flag()
        self.is_learning = flag()
        self.is_holding = flag()
        self.held = stored_record(context.event)
        self.rhythm = Rhythm(settings, build.longest_time)
        heights = Field.unsigned(context.event["height_0"].width)
        numbers = range(build.channels)
        self.channel = [
            Levels(settings, context.event, number, restarts=build.restarts) for number in numbers
        ]
        memories = (ShapeMemory(settings, build.traits, number) for number in numbers)
        self.guard = [Guard(memory, heights) for memory in memories if build.traits]
        if self._has_flags:
            self.doubts = Doubts(build.channels, heights)

    def step(self, step: Step) -> None:
        is_empty = self.queue.is_empty()
        was_learning = self.is_learning
        decides = self.phase == JUDGING_STEPS - 1
        starts_learning = step.found and is_empty and not self.is_holding and self._is_lost()
        restarts = False
        if self._build.restarts and step.found and (was_learning or starts_learning):
            restarts = all(each.restarts_at(step.event, starts_learning) for each in self.channel)
        starts_learning = starts_learning or restarts

        if self.phase == INTERVAL_STEP or decides:
            candidate = self.queue.first()
            gap = steady(self.rhythm.gap(candidate.index, self.held.index))
            if decides:
                timing = self.rhythm.timing(gap)
                outlooks = self._outlooks(candidate, timing)
                votes = [
                    steady(levels.votes(candidate, timing, outlook))
                    for levels, outlook in zip(self.channel, outlooks, strict=True)
                ]
                verdict = self._verdict(candidate, timing, votes)
        hold = self.rhythm.hold()
        has_waited = is_empty and self.is_holding and (step.flush or self.silence.exceeds(hold))
        is_overtaken = self.phase == INTERVAL_STEP and gap > hold

        if self.is_holding and (has_waited or is_overtaken or (decides and verdict.accepts)):
            self._release(step)
        elif decides and verdict.rejects:
            for levels in self.channel:
                levels.reject(candidate, is_wave=not timing.is_refractory)
            for n, guard in enumerate(self.guard):
                guard.reject(outlooks[n])
        elif starts_learning or (step.found and was_learning):
            for levels in self.channel:
                levels.learn(step.event, starts_learning, restarts)

        if decides:
            if verdict.accepts or verdict.replaces or verdict.is_artefact:
                self._hold(candidate, verdict, timing)
                self._remember(candidate, outlooks, votes)
            self.queue.drop_first()
        if not is_empty and not was_learning:
            self.phase = 0 if decides else self.phase + 1
        if restarts:
            self.queue.clear()
        elif step.found:
            self.queue.append(step.event)
        if starts_learning:
            self._start_learning()
        elif was_learning and (step.flush or self.silence.exceeds(self._build.learning - 1)):
            self.is_learning = False

    def _is_lost(self) -> bool:
        is_trusted = self.rhythm.events == EVENTS_FOR_TRUST
        build = self._build
        if build.traits or not build.relearns:
            return not self.has_learned or (not is_trusted and self.silence.exceeds(build.learning))
        patience = self._settings.relearning if is_trusted else build.learning
        return not self.has_learned or self.silence.exceeds(patience)

    def _start_learning(self) -> None:
        """The tracker starts afresh, and listens before it judges."""
        self.has_learned = True
        self.is_learning = True
        self.silence.restart()
        self.rhythm.start()
        for guard in self.guard:
            guard.start()
        if self._has_flags:
            self.doubts.note_new_levels()

    def _outlooks(self, candidate: Record, timing: Timing) -> list[Outlook]:
        if not self._build.traits:
            return [Outlook() for _ in self.channel]
        relearns = self._build.relearns
        wait = Wait(
            may_recover=relearns and timing.gap.samples > self.rhythm.hold() and not timing.is_soon,
            is_a_pause=self.rhythm.events == EVENTS_FOR_TRUST and timing.lateness > PAUSE,
            is_lost=relearns and timing.gap.samples > self._settings.relearning,
        )
        return [
            steady(guard.outlook(levels, candidate, wait))
            for guard, levels in zip(self.guard, self.channel, strict=True)
        ]

    def _verdict(self, candidate: Record, timing: Timing, votes: Sequence[Votes]) -> Verdict:
        passes = _total([vote.passes for vote in votes]) > 0
        outranks = _total([vote.outranks for vote in votes]) > 0
        keeps_rhythm = _total([vote.keeps_rhythm for vote in votes]) > 0
        is_spoilt = all(levels.is_artefact(candidate) for levels in self.channel)

        is_high = passes and not timing.is_refractory
        is_close = timing.is_soon and timing.gap.samples <= self._settings.hold
        is_rival = (timing.is_refractory or is_close) and outranks
        follows_premature = bool(self.rhythm.held_is_premature)
        is_on_time = is_high and follows_premature and timing.is_due and keeps_rhythm
        replaces = not is_spoilt and self.is_holding and (is_rival or is_on_time)
        stands_alone = not is_spoilt and not replaces
        return Verdict(
            accepts=stands_alone and is_high,
            replaces=replaces,
            is_artefact=is_spoilt and (not self.is_holding or (timing.is_refractory and outranks)),
            rejects=stands_alone and not is_high,
        )

    def _release(self, step: Step) -> None:
        """The held candidate becomes an event."""
        event = self.held
        if self._has_flags:
            evidence = [
                levels.evidence(
                    event, self._build.traits > 0 and bool(self.guard[n].held_is_familiar)
                )
                for n, levels in enumerate(self.channel)
            ]
            event = self.doubts.flagged(event, evidence)
        step.emit(event)
        self.is_holding = False
        self.rhythm.confirm()
        for levels in self.channel:
            levels.confirm()
        for n, guard in enumerate(self.guard):
            guard.confirm(self.channel[n], self.held)

    def _hold(self, candidate: Record, verdict: Verdict, timing: Timing) -> None:
        """The candidate is held. If it replaces another, its interval starts where that did."""
        self.held = candidate
        self.is_holding = not verdict.is_artefact
        self.rhythm.take(timing.span if verdict.replaces else timing.gap)
        for levels in self.channel:
            levels.last = 0 if verdict.is_artefact else levels.height(candidate)
        if not verdict.is_artefact:
            self.silence.restart()

    def _remember(
        self, candidate: Record, outlooks: Sequence[Outlook], votes: Sequence[Votes]
    ) -> None:
        for n, guard in enumerate(self.guard):
            guard.hold(self.channel[n], candidate, outlooks[n], votes[n])
        if self._has_flags and any(vote.recovers for vote in votes):
            self.doubts.note_new_levels()


def _total(terms: Sequence[int]) -> int:
    # A balanced tree of adders is the fastest.
    half = len(terms) // 2
    return _total(terms[:half]) + _total(terms[half:]) if half else terms[0]
