"""The adaptive threshold."""

from typing import Any

from amaranth import Const, Module, Signal, Value, unsigned

from alssm.compiler.plan.plan import Plan
from alssm.compiler.planner.quantise import signed_digits
from alssm.compiler.rules.detector import PORTION_BITS, AdaptiveRule, DetectorRule
from alssm.maths.precise import mp
from alssm_hdl.detect.lcr_comparator import event_fields
from alssm_hdl.lib.pipeline import Unit, delayed, drive, named, pass_flags, registered
from alssm_hdl.lib.time_slots import TimeSlots


def threshold_bits(plan: Plan, rule: AdaptiveRule) -> int:
    whole_bits = plan.lcr_word.width - plan.lcr_word.fraction
    return whole_bits + rule.fraction + max(0, rule.share.bit_length() - PORTION_BITS)


class AdaptiveUnit(Unit):
    """Keeps the events whose LCR is above a threshold that follows them.

        at an event that is kept:  threshold = level = level + follow · (share · LCR − level)
        at any other step:         threshold = (1 − fall) · threshold

    Ports: an event's fields and `found`, in and out.
    Latency: 2.
    """

    def __init__(self, plan: Plan, rule: DetectorRule, adaptive: AdaptiveRule) -> None:
        self._rule = adaptive
        self._bits = threshold_bits(plan, adaptive)
        self._streams = plan.streams
        self._finer_by = adaptive.fraction - plan.lcr_word.fraction
        ports = event_fields(plan, rule) | {"found": unsigned(1)}
        super().__init__(ports, ports, latency=2)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        rule = self._rule
        pass_flags(m, self.i, self.o, self.latency)
        drive(m, self.outputs[:-1], self.inputs[:-1], self.latency)

        arriving = self.i.lcr.shift_left(self._finer_by)
        height = registered(m, arriving, "height")
        share = _times(rule.share, arriving).shift_right(PORTION_BITS)
        target = registered(m, share, "target", unsigned(self._bits))
        step = delayed(m, self.i.valid, 1, reset=True)
        last = delayed(m, self.i.last, 1)

        level = Signal(self._bits)
        threshold = Signal(self._bits)
        old_level, to_pass = TimeSlots(m, self._streams, step).recall(level, threshold)
        keeps = named(m, delayed(m, self.i.found, 1) & (height > to_pass), "keeps")
        moved = old_level + _times(rule.follow, target - old_level).shift_right(PORTION_BITS)
        fallen = to_pass + _times(-rule.fall, to_pass).shift_right(rule.fall_shift)
        m.d.sync += self.o.found.eq(step & keeps)
        with m.If(step):
            with m.If(last):
                m.d.sync += [level.eq(0), threshold.eq(0)]
            with m.Elif(keeps):
                m.d.sync += [level.eq(moved), threshold.eq(moved)]
            with m.Else():
                m.d.sync += threshold.eq(fallen)
        return m


def _times(factor: int, value: Value) -> Value:
    """By shifts and adds, so that no multiplier is spent on it."""
    total: Value = Const(0)
    for sign, exponent in signed_digits(mp.mpf(factor), mp.zero):
        total = (
            total + value.shift_left(exponent) if sign > 0 else total - value.shift_left(exponent)
        )
    return total
