"""The search around another detector's events."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, signed, unsigned
from amaranth.lib import data

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.timing import SearchTiming
from alssm_hdl.detect.lcr_comparator import event_fields, winner_fields
from alssm_hdl.lib.delay_line import DelayLine
from alssm_hdl.lib.pipeline import Unit, delayed, drive, named, pass_flags, registered
from alssm_hdl.lib.style import Style
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.ports.layouts import INDEX_BITS


class SearchUnit(Unit):
    """In a range around each anchor, the highest LCR that is `above`; the first on a tie.

    The winners pass a delay line, so that an anchor is known before its range starts. Until then,
    each anchor waits in a counter. A range ends early where the next one starts. With an
    expectation, each LCR counts less by a penalty, whose parabola two accumulators draw.

    Ports: `i.index`, `i.lcr`, `i.hypothesis`, `i.amplitude_n`, `i.above` in, of which a step with
    `i.flush` has only the index; `i.anchor`, an index, in a step with `i.anchored`. `o.found` out,
    with the event's fields.
    Latency: 2. An event comes with the step that is the delay after its range's end, and one more.
    """

    def __init__(self, plan: Plan, rule: DetectorRule, timing: SearchTiming) -> None:
        self._timing = timing
        event = event_fields(plan, rule)
        self._streams = plan.streams
        self._lcr_fraction = plan.lcr_word.fraction
        self._event = data.StructLayout(event)
        self._winner = data.StructLayout(winner_fields(plan, rule) | {"above": 1})
        flags = dict.fromkeys(("above", "flush", "anchored"), unsigned(1))
        inputs = event | flags | {"anchor": unsigned(timing.longest_wait.bit_length())}
        super().__init__(inputs, event | {"found": unsigned(1)}, latency=2)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rule = self._timing.rule
        delay = self._timing.delay
        pass_flags(m, self.i, self.o, self.latency)
        history = DelayLine({"winner": unsigned(self._winner.size)}, [delay], Style(self._streams))
        m.submodules.history = history
        pass_flags(m, self.i, history.i)
        m.d.comb += history.i.winner.eq(Cat(getattr(self.i, name) for name, _ in self._winner))
        winner = self._winner(*history.outputs)
        step = history.o.valid
        last = history.o.last
        index = registered(m, self.i.index + (rule.shift - delay), "shifted", unsigned(INDEX_BITS))
        counts = named(m, self._is_in_the_recording(m) & winner.above, "counts")
        slots = TimeSlots(m, self._streams, step, "searching_stream")
        opens = self._a_range_starts(m, step, last, slots)

        best = Signal(self._event, reset_less=True)
        holding = Signal()
        left = Signal(range(rule.length + 1), name="samples_left")
        so_far, holds, rest = slots.recall(best.as_value(), holding, left)
        rival = self._event(so_far)
        closes = named(m, opens | (rest == 0), "closes")
        takes = Signal()
        if rule.expectation:
            is_higher = self._scores_higher(m, winner.lcr, step, opens, takes, slots)
        else:
            is_higher = winner.lcr > rival.lcr
        m.d.comb += takes.eq(counts & (opens | ((rest != 0) & (~holds | is_higher))))
        m.d.sync += self.o.found.eq(step & holds & closes)
        with m.If(step):
            m.d.sync += holding.eq(~last & (takes | (holds & ~closes)))
            m.d.sync += left.eq(Mux(last, 0, Mux(opens, rule.length - 1, _less_one(rest))))
            with m.If(takes):
                m.d.sync += best.eq(Cat(index, winner))
        drive(m, self.outputs[:-1], [rival[name] for name, _ in self._event], delay=1)
        return m

    def _scores_higher(
        self, m: Module, lcr: Value, step: Value, opens: Value, takes: Value, slots: TimeSlots
    ) -> Value:
        """Whether an LCR less its penalty is above that of the best so far."""
        rule = self._timing.rule
        assert rule.expectation
        penalty_at = rule.expectation.penalty
        fraction = rule.expectation.fraction
        common = max(fraction, self._lcr_fraction)
        bits = max(map(penalty_at, (rule.first, rule.last + 2))).bit_length() + 2

        next_penalty = Signal(signed(bits), reset_less=True)
        next_growth = Signal(signed(bits), reset_less=True)
        scaled = lcr.shift_left(common - self._lcr_fraction)
        width = max(len(scaled), bits + common - fraction) + 1
        best_score = Signal(signed(width), reset_less=True)
        penalty, growth, to_pass = slots.recall(next_penalty, next_growth, best_score)
        penalty = Mux(opens, penalty_at(rule.first), penalty)
        growth = Mux(opens, penalty_at(rule.first + 1) - penalty_at(rule.first), growth)
        score = named(m, scaled - penalty.shift_left(common - fraction), "score")
        with m.If(step):
            m.d.sync += next_penalty.eq(penalty + growth)
            m.d.sync += next_growth.eq(growth + 2 * rule.expectation.factor)
            with m.If(takes):
                m.d.sync += best_score.eq(score)
        return score > to_pass

    def _is_in_the_recording(self, m: Module) -> Value:
        """Whether the delayed winner, once shifted, is. It comes a cycle after its step."""
        timing = self._timing
        lead = timing.delay + timing.skipped_first
        tail = timing.delay - timing.skipped_last
        before = Signal(range(lead + 2), init=lead, name="beats_before_the_first")
        after = Signal(range(tail + 2), init=tail, name="flush_beats_until_the_last")
        with m.If(TimeSlots(m, self._streams, self.i.valid).frame_ends):
            m.d.sync += before.eq(Mux(self.i.last, lead, _less_one(before)))
            with m.If(self.i.flush):
                m.d.sync += after.eq(Mux(self.i.last, tail, _less_one(after)))
        return registered(m, (before == 0) & (~self.i.flush | (after != 0)), "is_in_the_recording")

    def _a_range_starts(self, m: Module, step: Value, last: Value, slots: TimeSlots) -> Value:
        timing = self._timing
        shape = self.i.anchor.shape()
        start = self.i.anchor + (timing.rule.first + timing.delay)
        new_wait = registered(m, start - self.i.index[: shape.width], "new_wait", shape)
        anchored = delayed(m, self.i.anchored, 1)
        waits = [Signal(shape, name=f"wait_{n}") for n in range(timing.most_waiting)]
        present = slots.recall(*waits)
        shorter = [named(m, _less_one(wait), f"shorter_{n}") for n, wait in enumerate(present)]
        with m.If(step):
            for wait, counted_down, newer in zip(
                waits, shorter, [new_wait, *shorter], strict=False
            ):
                m.d.sync += wait.eq(Mux(last, 0, Mux(anchored, newer, counted_down)))
        return named(m, Cat(wait == 1 for wait in present).any(), "opens")


def _less_one(counter: Value) -> Value:
    """It stops at zero."""
    return (counter - (counter != 0))[: len(counter)]
