"""The tracker."""

from collections.abc import Callable, Sequence
from contextlib import nullcontext
from functools import partial
from typing import Any

from amaranth import Cat, Module, Mux, Value, unsigned

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.tracker import (
    EVENTS_FOR_TRUST,
    HEIGHT_BITS,
    INTERVAL_STEP,
    JUDGING_STEPS,
    TrackerRule,
)
from alssm_hdl.detect.lcr_comparator import event_fields
from alssm_hdl.detect.thrift import height_bits
from alssm_hdl.detect.tracker.channel import VOTES, Channel, Measures
from alssm_hdl.detect.tracker.queue import CandidateQueue, LeanQueue
from alssm_hdl.detect.tracker.rhythm import Rhythm
from alssm_hdl.detect.tracker.state import State
from alssm_hdl.lib.pipeline import Unit, delayed, named, pass_flags, registered
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.ports.layouts import INDEX_BITS
from alssm_hdl.ports.registers import Settings


class TrackerUnit(Unit):
    """Keeps the candidates that stand out against running levels and the rhythm.

        candidates ─▶ queue ─┬─▶ rhythm ─▶ each channel's votes ─▶ verdict
                             └─▶ held candidate ─▶ event

    `judge` has the rule. Candidates wait in the queue while the levels are learned
    from them. Each is then judged in `JUDGING_STEPS` samples, in which a pipeline settles.

    Ports: a candidate's fields in a step with `i.found`, and `i.flush` after a recording's last
    result; `o.found` out, with the event's fields. A lean one also takes the present index as
    `i.now`.
    Latency: 1, or if lean 0.
    """

    def __init__(
        self,
        plan: Plan,
        rule: DetectorRule,
        tracker: TrackerRule,
        settings: Settings,
        *,
        has_slow_clock: bool = False,
    ) -> None:
        self._rule = tracker
        self._settings = settings
        self._streams = plan.streams
        self._is_lean = has_slow_clock
        self._queue = (LeanQueue if has_slow_clock else CandidateQueue)(plan, rule, tracker)
        self._height_bits = height_bits(plan, rule) if has_slow_clock else HEIGHT_BITS
        self._event = event_fields(plan, rule)
        flag = unsigned(1)
        inputs = self._queue.fields | {"flush": flag, "found": flag}
        inputs |= {"now": unsigned(INDEX_BITS)} if has_slow_clock else {}
        super().__init__(inputs, self._event | {"found": flag}, latency=1 - has_slow_clock)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        rule = self._rule
        settings = self._settings
        step = self.i.valid
        slots = TimeSlots(m, self._streams, step)
        control = self._control(slots)
        now = control.now
        after = control.next
        held = State(slots, "held", self._event, has_slow_clock=self._is_lean)
        rhythm = Rhythm(m, slots, rule, settings, has_slow_clock=self._is_lean)
        channels = [
            Channel(
                m, slots, rule, settings, n, bits=self._height_bits, has_slow_clock=self._is_lean
            )
            for n in range(rule.channels)
        ]

        head = self._queue.head(m, slots, self.i, now)
        measures = self._measures(head.__getitem__)
        is_empty = named(m, now.first_place == now.free_place, "is_empty")
        patience = Mux(now.events == EVENTS_FOR_TRUST, settings["relearning"], rule.learning)
        is_lost = is_empty & ~now.is_holding & (now.silence > patience)
        starts_learning = named(m, self.i.found & is_lost, "starts_learning")

        decides = named(m, now.phase == JUDGING_STEPS - 1, "decides")
        accepts, replaces, is_artefact, rejects = self._verdict(m, now, rhythm, channels, measures)
        has_waited = is_empty & (self.i.flush | (now.silence > rhythm.hold))
        is_overtaken = (now.phase == INTERVAL_STEP) & (rhythm.work.now.gap > rhythm.hold)
        releases = now.is_holding & (has_waited | is_overtaken | (decides & accepts))
        releases = named(m, releases, "releases")

        found = named(m, step & releases, "found")
        m.d.comb += self.o.found.eq(delayed(m, found, self.latency, reset=True))
        staged = named if self._is_lean else registered
        for name in self._event:
            m.d.comb += getattr(self.o, name).eq(
                staged(m, getattr(held.now, name), f"event_{name}")
            )

        with nullcontext() if self._is_lean else m.If(step):
            rhythm.measure(head.index, held.now.index, now.has_last, now.events)
            for channel, measured in zip(channels, measures, strict=True):
                channel.weigh(measured, rhythm.work.now)
        with m.If(step):
            with m.If(~now.silence.all()):
                m.d.sync += after.silence.eq(now.silence + 1)
            with m.If(~is_empty & ~now.is_learning):
                m.d.sync += after.phase.eq(Mux(decides, 0, now.phase + 1))
            with m.If(self.i.found):
                m.d.sync += after.free_place.eq(self._queue.after(now.free_place))

            with m.If(self.i.flush | (now.silence >= rule.learning)):
                m.d.sync += after.is_learning.eq(0)
            with m.If(starts_learning):
                m.d.sync += [after.is_learning.eq(1), after.silence.eq(0)]
                m.d.sync += [after.events.eq(0), after.has_last.eq(0)]
                rhythm.start()
            with m.If(starts_learning | (self.i.found & now.is_learning)):
                arriving = self._measures(partial(getattr, self.i))
                for channel, measured in zip(channels, arriving, strict=True):
                    channel.learn(measured, starts_learning)

            with m.If(releases):
                m.d.sync += after.is_holding.eq(0)
                m.d.sync += after.events.eq(now.events + (now.events != EVENTS_FOR_TRUST))
                rhythm.confirm(now.events)
                for channel in channels:
                    channel.confirm()

            with m.If(decides):
                m.d.sync += after.first_place.eq(self._queue.after(now.first_place))
            with m.If(decides & rejects):
                for channel, measured in zip(channels, measures, strict=True):
                    channel.reject(measured, is_wave=~rhythm.work.now.is_refractory)
            with m.If(decides & (accepts | replaces | is_artefact)):
                m.d.sync += [getattr(held.next, name).eq(head[name]) for name in self._event]
                m.d.sync += [after.has_last.eq(1), after.is_holding.eq(~is_artefact)]
                rhythm.take(replaces)
                for channel, measured in zip(channels, measures, strict=True):
                    channel.take(Mux(is_artefact, 0, measured.height))
                with m.If(~is_artefact):
                    m.d.sync += after.silence.eq(0)

            with m.If(self.i.last):
                m.d.sync += control.restart()
        return m

    def _control(self, slots: TimeSlots) -> State:
        """`silence` counts the samples since a candidate was accepted, or learning began."""
        shapes = {
            "phase": range(JUDGING_STEPS),
            "first_place": range(self._queue.places),
            "free_place": range(self._queue.places),
            "silence": self._rule.time_bits,
            "events": range(EVENTS_FOR_TRUST + 1),
            "is_learning": 1,
            "is_holding": 1,
            "has_last": 1,
        }
        return State(
            slots,
            "control",
            shapes,
            reset={"silence": self._rule.longest_time},
            has_slow_clock=self._is_lean,
        )

    def _measures(self, field: Callable[[str], Value]) -> list[Measures]:
        measures = []
        for channel in range(self._rule.channels):
            height, *flags = (field(f"{name}_{channel}") for name in Measures._fields)
            measures.append(Measures(height[: self._height_bits], *flags))
        return measures

    def _verdict(
        self,
        m: Module,
        now: Any,
        rhythm: Rhythm,
        channels: Sequence[Channel],
        measures: Sequence[Measures],
    ) -> tuple[Value, Value, Value, Value]:
        """Whether the candidate is accepted, replaces the held one, is an artefact, is rejected."""
        passes, outranks, keeps_rhythm = (
            named(m, _total([getattr(channel.work.now, name) for channel in channels]) > 0, name)
            for name in VOTES
        )
        timing = rhythm.work.now
        is_spoilt = named(m, Cat(measured.is_artefact for measured in measures).all(), "is_spoilt")
        is_artefact = is_spoilt & (~now.is_holding | (timing.is_refractory & outranks))

        is_rival = timing.is_refractory | (timing.is_soon & (timing.gap <= self._settings["hold"]))
        is_high = passes & ~timing.is_refractory
        is_on_time = is_high & rhythm.kept.now.is_premature & timing.is_due & keeps_rhythm
        replaces = ~is_spoilt & now.is_holding & ((is_rival & outranks) | is_on_time)
        replaces = named(m, replaces, "replaces")
        is_open = ~is_spoilt & ~replaces
        return (
            named(m, is_open & is_high, "accepts"),
            replaces,
            named(m, is_artefact, "is_artefact"),
            named(m, is_open & ~is_high, "rejects"),
        )


def _total(values: Sequence[Value]) -> Value:
    """By a balanced tree of adders."""
    half = len(values) // 2
    return _total(values[:half]) + _total(values[half:]) if half else values[0]
