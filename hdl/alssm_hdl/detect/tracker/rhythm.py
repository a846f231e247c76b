"""A tracker's sense of time."""

from amaranth import Module, Mux, Value, signed

from alssm.compiler.rules import tracker as constants
from alssm.compiler.rules.tracker import HEIGHT_BITS, MARGIN_SHIFT, OCTAVE, SLOPE_SHIFT, TrackerRule
from alssm_hdl.detect.tracker.state import (
    State,
    Work,
    at_least_zero,
    clipped,
    octave_bits,
    octaves,
    saturated,
)
from alssm_hdl.lib.pipeline import named
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.ports.layouts import INDEX_BITS
from alssm_hdl.ports.registers import Settings

_GUARD = constants.RHYTHM_GUARD_BITS
_LATENESS_BITS = constants.MOST_OCTAVES.bit_length()


class Rhythm:
    """The mean interval, and what the time since the last accepted candidate means for the next.

    Its methods add statements, and are called under the conditions of the steps that they serve.

    Attributes:
        work: What settles while a candidate stays at the head of the queue.
        kept: What lasts from one candidate to the next.
    """

    def __init__(
        self,
        m: Module,
        slots: TimeSlots,
        rule: TrackerRule,
        settings: Settings,
        *,
        has_slow_clock: bool,
    ) -> None:
        self._m = m
        self._rule = rule
        self._settings = settings
        time = rule.time_bits
        log = octave_bits(rule.time_bits)
        work = {"gap": time, "span": time, "gap_octaves": log, "span_octaves": log}
        work |= {"lateness": signed(_LATENESS_BITS + 1), "since_refractory": _LATENESS_BITS}
        work |= {"change": HEIGHT_BITS, "mask": HEIGHT_BITS + 1}
        flags = "is_refractory", "is_soon", "is_due", "gap_is_premature", "span_is_premature"
        self.work = Work(
            slots, "timing", work | dict.fromkeys(flags, 1), has_slow_clock=has_slow_clock
        )
        kept = {"mean": log + _GUARD, "interval": time, "interval_octaves": log, "is_premature": 1}
        self.kept = State(slots, "rhythm", kept, has_slow_clock=has_slow_clock)

    @property
    def hold(self) -> Value:
        """For how many samples the held candidate can be replaced."""
        hold = self._settings["hold"]
        return Mux(self.kept.now.is_premature, hold.shift_left(1), hold)

    def measure(self, index: Value, last_index: Value, has_last: Value, events: Value) -> None:
        """In every step. The gap is known a step after the candidate, and all else within four."""
        m = self._m
        settings = self._settings
        bits = self._rule.time_bits
        domain = self.work.domain
        now = self.work.now
        after = self.work.next
        mean = self.kept.now.mean[_GUARD:]

        gap = saturated(named(m, (index - last_index)[:INDEX_BITS], "distance"), bits)
        m.d[domain] += after.gap.eq(Mux(has_last, gap, self._rule.longest_time))

        span = named(m, self.kept.now.interval + now.gap, "span")
        m.d[domain] += [
            after.gap_octaves.eq(octaves(m, now.gap, "gap_octaves")),
            after.span.eq(saturated(span, bits)),
            after.is_refractory.eq(now.gap < settings["refractory"]),
        ]

        lateness = named(m, now.gap_octaves - mean, "lateness")
        since = now.gap_octaves - octaves(m, settings["refractory"], "refractory_octaves")
        since = named(m, at_least_zero(named(m, since, "since")), "since_or_zero")
        knows_rhythm = events >= constants.EVENTS_FOR_RHYTHM
        m.d[domain] += [
            after.lateness.eq(Mux(has_last, clipped(lateness, constants.MOST_OCTAVES), 0)),
            after.since_refractory.eq(saturated(since, _LATENESS_BITS)),
            after.span_octaves.eq(octaves(m, now.span, "span_octaves")),
            after.gap_is_premature.eq(knows_rhythm & (lateness < constants.PREMATURE)),
        ]

        # One multiplier gives the threshold's rise for an early candidate, or its fall.
        slope = Mux(now.lateness < 0, settings["early"], settings["late"])
        fading = (settings["mask_slope"] * now.since_refractory).shift_right(SLOPE_SHIFT)
        span_lateness = named(m, now.span_octaves - mean, "span_lateness")
        m.d[domain] += [
            after.change.eq((slope * abs(now.lateness)[:_LATENESS_BITS]).shift_right(SLOPE_SHIFT)),
            after.mask.eq(settings["mask"].shift_left(MARGIN_SHIFT) + fading),
            after.is_soon.eq(now.lateness < constants.SOON),
            after.is_due.eq(span_lateness < constants.DUE),
            after.span_is_premature.eq(knows_rhythm & (span_lateness < constants.PREMATURE)),
        ]

    def start(self) -> None:
        self._m.d.sync += self.kept.next.mean.eq(self._settings["log2_interval"].shift_left(_GUARD))

    def take(self, replaces: Value) -> None:
        """The candidate is held. If it replaces another, it takes over that one's start."""
        work = self.work.now
        kept = self.kept.next
        self._m.d.sync += [
            kept.interval.eq(Mux(replaces, work.span, work.gap)),
            kept.interval_octaves.eq(Mux(replaces, work.span_octaves, work.gap_octaves)),
            kept.is_premature.eq(Mux(replaces, work.span_is_premature, work.gap_is_premature)),
        ]

    def confirm(self, events: Value) -> None:
        """The held candidate has become an event. The first interval is taken as it is."""
        m = self._m
        kept = self.kept
        interval = kept.now.interval_octaves.shift_left(_GUARD)
        step = clipped(named(m, interval - kept.now.mean, "surprise"), OCTAVE << _GUARD)
        with m.If(events == 1):
            m.d.sync += kept.next.mean.eq(interval)
        with m.Elif(events != 0):
            m.d.sync += kept.next.mean.eq(kept.now.mean + step.shift_right(constants.RHYTHM_SHIFT))
