"""One channel of a tracker."""

from typing import Any, NamedTuple

from amaranth import Module, Mux, Value, signed

from alssm.compiler.rules import tracker as constants
from alssm.compiler.rules.tracker import MARGIN_SHIFT, SETTING_FRACTION, TrackerRule
from alssm_hdl.detect.tracker.state import State, Work, at_least_zero, clipped, larger, smaller
from alssm_hdl.lib.pipeline import named
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.ports.registers import Settings

VOTES = "passes", "outranks", "keeps_rhythm"


class Measures(NamedTuple):
    height: Value
    is_clear: Value
    is_artefact: Value


class Channel:
    """Its levels, its threshold for the candidate at the head of the queue, and its votes.

    Its methods add statements, and are called under the conditions of the steps that they serve.

    Attributes:
        work: What settles while a candidate stays at the head of the queue.
    """

    def __init__(
        self,
        m: Module,
        slots: TimeSlots,
        rule: TrackerRule,
        settings: Settings,
        number: int,
        *,
        bits: int,
        has_slow_clock: bool,
    ) -> None:
        """Every height fits `bits`."""
        self._bits = bits
        self._m = m
        self._settings = settings
        self._is_alone = rule.channels == 1
        names = "signal", "noise", "wave", "highest_wave", "last"
        self._levels = State(
            slots, f"levels_{number}", dict.fromkeys(names, bits), has_slow_clock=has_slow_clock
        )
        work = {
            "contrast": bits,
            "depth": bits,
            "usual_threshold": signed(bits + 1),
        }
        # A lone channel's votes count only by their signs, which clipping and doubling keep.
        vote_bits = constants.MOST_VOTE.bit_length() + 1 + constants.MOST_DOUBLINGS
        votes = dict.fromkeys(VOTES, 1 if self._is_alone else signed(vote_bits))
        self.work = Work(slots, f"judging_{number}", work | votes, has_slow_clock=has_slow_clock)

    def weigh(self, measures: Measures, timing: Any) -> None:
        """In every step. The votes are known two steps after the `timing`."""
        m = self._m
        levels = self._levels.now
        domain = self.work.domain
        now = self.work.now
        after = self.work.next
        m.d[domain] += after.contrast.eq(at_least_zero(levels.signal - levels.noise))
        m.d[domain] += after.depth.eq((self._settings["share"] * now.contrast)[SETTING_FRACTION:])

        is_early = timing.lateness < 0
        depth = named(m, now.depth - Mux(is_early, timing.change, 0), "depth")
        depth = larger(smaller(depth, self._margin("depth")), self._margin("least_depth"))
        m.d[domain] += after.usual_threshold.eq(levels.signal - depth[: self._bits])

        usual = now.usual_threshold
        lowered = named(m, usual - Mux(is_early, 0, timing.change), "lowered_threshold")
        above_waves = named(m, levels.wave + self._margin("wave_margin"), "above_waves")
        threshold = named(m, larger(lowered, smaller(usual, above_waves)), "threshold")
        over_last = named(m, measures.height - levels.last, "over_last")
        over_noise = measures.height - levels.noise - self._margin("noise_margin")
        conditions = [(timing.is_soon, over_last + timing.mask), (~measures.is_clear, over_noise)]
        rival_margin = Mux(timing.is_refractory, 0, self._margin("rival_margin"))
        rhythm_margin = now.depth.shift_right(1) - self._margin("rhythm_margin")
        excess = measures.height - threshold
        if self._is_alone:
            passes = excess > 0
            for applies, further in conditions:
                passes &= ~applies | (further > 0)
            votes = [passes, over_last > rival_margin, over_last > rhythm_margin]
        else:
            for applies, further in conditions:
                excess = named(m, Mux(applies & (further < excess), further, excess), "excess")
            doublings = self._doublings(measures, excess, timing)
            margins = excess, over_last - rival_margin, over_last - rhythm_margin
            votes = [clipped(margin, constants.MOST_VOTE) << doublings for margin in margins]
        m.d[domain] += [
            getattr(after, name).eq(vote) for name, vote in zip(VOTES, votes, strict=True)
        ]

    def learn(self, measures: Measures, is_first: Value) -> None:
        """The highest candidate so far is the signal level."""
        levels = self._levels.now
        after = self._levels.next
        height = Mux(measures.is_artefact, 0, measures.height)
        signal = Mux(is_first | (height > levels.signal), height, levels.signal)
        signal = named(self._m, signal, "highest")
        self._m.d.sync += [
            after.signal.eq(signal),
            after.wave.eq(at_least_zero(signal - constants.FIRST_WAVE_DEPTH)),
            after.noise.eq(Mux(is_first, measures.height, self._noise_after(measures))),
            after.highest_wave.eq(0),
            after.last.eq(0),
        ]

    def reject(self, measures: Measures, is_wave: Value) -> None:
        m = self._m
        levels = self._levels.now
        after = self._levels.next
        with m.If(~measures.is_artefact):
            m.d.sync += after.noise.eq(self._noise_after(measures))
            with m.If(is_wave & (measures.height > levels.highest_wave)):
                m.d.sync += after.highest_wave.eq(measures.height)

    def take(self, height: Value) -> None:
        self._m.d.sync += self._levels.next.last.eq(height)

    def confirm(self) -> None:
        """The held candidate has become an event."""
        m = self._m
        levels = self._levels.now
        after = self._levels.next
        rise = smaller(named(m, levels.last - levels.signal, "rise"), self._margin("most_rise"))
        m.d.sync += after.signal.eq(levels.signal + rise.shift_right(constants.SIGNAL_SHIFT))
        with m.If(levels.highest_wave != 0):
            step = (levels.highest_wave - levels.wave).shift_right(constants.WAVE_SHIFT)
            m.d.sync += after.wave.eq(levels.wave + step)
        m.d.sync += after.highest_wave.eq(0)

    def _margin(self, name: str) -> Value:
        return self._settings[name].shift_left(MARGIN_SHIFT)

    def _noise_after(self, measures: Measures) -> Value:
        noise = self._levels.now.noise
        return noise + (measures.height - noise).shift_right(constants.NOISE_SHIFT)

    def _doublings(self, measures: Measures, excess: Value, timing: Any) -> Value:
        is_missing = (timing.lateness > constants.OVERDUE) & (excess < 0)
        is_off = measures.is_artefact | (measures.height < constants.FLAT_HEIGHT) | is_missing
        steps = self.work.now.contrast.shift_right(constants.CONTRAST_SHIFT)
        doublings = Mux(is_off, 0, smaller(steps, constants.MOST_DOUBLINGS))
        return named(self._m, doublings[: constants.MOST_DOUBLINGS.bit_length()], "doublings")
