"""A rule that fires at the first candidate which is high enough, and then blanks."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Machine, Record, Step, flag, piped, state, stored
from alssm.compiler.stages.doubts import Doubts, Evidence
from alssm.compiler.stages.heights import (
    HEIGHT,
    HEIGHT_FRACTION,
    HIGHEST_SETTING,
    MARGIN_SHIFT,
    SETTING_BITS,
    SETTING_FRACTION,
    setting_code,
)
from alssm.compiler.stages.stage import Context, Healing, Setting, SpecContext, Stage
from alssm.system.errors import InputError

LEVELS = {
    "depth": "How far the threshold lies below the signal level",
    "guard_depth": "How far a candidate within the guard may lie below the last peak",
    "late_depth": "How far the threshold lies below the signal level once an event is overdue",
    "wave_margin": "How far the threshold stays above the wave level",
    "least_depth": "The least that the threshold lies below the signal level",
    "most_rise": "The most that one peak counts above the signal level",
}
_LENGTHS = "learning", "guard", "patience", "relearning"
# A level moves 2⁻ⁿ of the way to each new value.
_SIGNAL_SHIFT = 2
_WAVE_SHIFT = 2
_NOISE_SHIFT = 5
# An event's own peak comes within 2⁻ⁿ of the blanking.
_OWN_RISE_SHIFT = 2
# Levels that have given fewer events are given up after a short pause.
_EVENTS_FOR_TRUST = 3


@dataclass(frozen=True)
class TriggerRule(Stage):
    """A spec's trigger, with its lengths in samples and its `LEVELS` in codes.

    With a `learning` of 0 it keeps no levels, and with a `relearning` of 0 it trusts them for ever.
    """

    key = "trigger"
    title = "a trigger"
    order = 15
    excludes: ClassVar[Mapping[str, str]] = {
        "search": "a search gives one event for each range; give the trigger to its anchor",
        "tracker": "a tracker holds each event back; remove one of the two",
        "adaptive": "its own levels take the place of 'adaptive'; remove one of the two",
    }

    blanking: int
    learning: int = 0
    guard: int = 0
    patience: int = 0
    relearning: int = 0
    depth: int = 0
    guard_depth: int = 0
    late_depth: int = 0
    wave_margin: int = 0
    least_depth: int = 0
    most_rise: int = 0

    @classmethod
    def from_spec(cls, table: Any, context: SpecContext) -> Self:
        fields = {"blanking": context.whole_samples(table.blanking, "blanking")}
        if levels := table.levels:
            context = context._replace(key=f"{context.key}.levels")
            names = (
                name
                for name in _LENGTHS
                if getattr(levels, name) != math.inf or name != "relearning"
            )
            fields |= {name: context.whole_samples(getattr(levels, name), name) for name in names}
        for name, length in fields.items():
            if length < 1:
                key = context.key.removesuffix(".levels") if name == "blanking" else context.key
                raise InputError(f"{key}.{name}: it is less than {context.step}; raise it")
        if fields.get("relearning", math.inf) <= max(fields["blanking"], fields.get("learning", 0)):
            raise InputError(
                f"{context.key}.relearning: it is not above 'blanking' and 'learning'; raise it"
            )
        if levels:
            fields |= {name: setting_code(getattr(levels, name)) for name in LEVELS}
        return cls(**fields)

    def limits(self) -> Mapping[str, tuple[int, int]]:
        lengths = dict.fromkeys(_LENGTHS, (0, MOST_WINDOW)) | {"blanking": (1, MOST_WINDOW)}
        return lengths | dict.fromkeys(LEVELS, (0, HIGHEST_SETTING))

    def settings(self) -> Iterator[Setting]:
        meaning = "How long after an event no other can come"
        bits = self.longest_time.bit_length()
        yield Setting("blanking", meaning, "samples", self.blanking, bits, sizes_searches=True)
        for name, meaning in LEVELS.items() if self.learning else ():
            yield Setting(name, meaning, "LCR", getattr(self, name), SETTING_BITS, SETTING_FRACTION)

    @property
    def longest_time(self) -> int:
        """The timer counts so far. The register of `blanking` holds at least twice its value."""
        longest = max(
            2 * self.blanking, self.guard, self.learning + 2 * self.patience, self.relearning
        )
        return (1 << longest.bit_length()) - 1

    @property
    def spacing(self) -> int:
        return self.blanking + 1

    @property
    def healing(self) -> Healing:
        forgets = self.relearning or not self.learning
        return Healing(pause=self.longest_time + 2 if forgets else None)

    def machine(self, context: Context) -> Machine:
        return LevelTrigger(self, context) if self.learning else PlainTrigger(self, context)


class PlainTrigger(Machine):
    """Passes a candidate on, unless it comes within `blanking` samples of the last event."""

    def __init__(self, rule: TriggerRule, context: Context) -> None:
        self._settings = context.settings
        self.silence = context.timer(rule.longest_time)
        self.has_fired = flag()

    def step(self, step: Step) -> None:
        if step.found and not self._is_blank():
            self._fire(step, step.event)

    def _is_blank(self) -> bool:
        return self.has_fired and not self.silence.exceeds(self._settings.blanking - 1)

    def _fire(self, step: Step, event: Record) -> None:
        step.emit(event)
        self.has_fired = True
        self.silence.restart()


class LevelTrigger(PlainTrigger):
    """Also demands that the candidate's LCR is near those of the events before.

        event ── blanking ── guard ──────── patience ──────── relearning ─▶ time
                none       peak − guard_depth   signal − depth   signal − late_depth

    Attributes:
        peak: The highest LCR from the last event to the end of its blanking.
        signal: Follows the peaks. It starts as the highest LCR in `learning`, which gives no event.
        signal_before: What it was before the last event.
        wave: Follows the `highest_wave` between two events: a candidate after the guard that has
            not fired, or an event that a higher one has followed late in its blanking.
        noise: Follows the candidates that do not fire, only for the flags.
    """

    def __init__(self, rule: TriggerRule, context: Context) -> None:
        super().__init__(rule, context)
        self._rule = rule
        self._finer_by = HEIGHT_FRACTION - (context.event["lcr"].fraction or 0)
        self._has_flags = "flags" in context.event
        self.has_started = flag()
        self.events = state(Field(0, _EVENTS_FOR_TRUST))
        self.peak = stored(HEIGHT)
        self.signal = stored(HEIGHT)
        self.signal_before = stored(HEIGHT)
        self.wave = stored(HEIGHT)
        self.highest_wave = stored(HEIGHT)
        if self._has_flags:
            self.noise = stored(HEIGHT)
            self.doubts = Doubts(1, HEIGHT)

    def step(self, step: Step) -> None:
        if not step.found:
            return
        rule = self._rule
        height = piped(self._height(step.event.lcr))
        if self._is_lost():
            self._start_learning(height)
        elif not self.has_fired and not self.silence.exceeds(rule.learning):
            self.peak = max(self.peak, height)
            self.signal = self.peak
            self._hear_noise(height)
        elif self._is_blank():
            if height > self.peak and self.silence.exceeds(rule.blanking >> _OWN_RISE_SHIFT):
                self.highest_wave = max(self.highest_wave, self.peak)
            if height > self.peak:
                self._take_peak(height)
        else:
            self._judge(step, height)

    def _is_lost(self) -> bool:
        rule = self._rule
        if self.events < _EVENTS_FOR_TRUST:
            return not self.has_started or self.silence.exceeds(rule.learning + 2 * rule.patience)
        return rule.relearning > 0 and self.silence.exceeds(rule.relearning)

    def _start_learning(self, height: int) -> None:
        self.has_started = True
        self.events = 0
        self.has_fired = False
        self.peak = height
        self.signal = height
        self.wave = 0
        self.highest_wave = 0
        self.silence.restart()
        if self._has_flags:
            self.noise = height
            self.doubts.note_new_levels()

    def _judge(self, step: Step, height: int) -> None:
        rule = self._rule
        signal = self.signal
        is_overdue = self.silence.exceeds(rule.patience)
        is_late = is_overdue and (
            self.has_fired or self.silence.exceeds(rule.learning + rule.patience)
        )
        is_guarded = self.has_fired and not self.silence.exceeds(rule.guard)
        # Comparisons side by side are faster than a choice among thresholds.
        is_above_waves = height > self.wave + self._margin("wave_margin")
        stands_out = is_above_waves or height > signal - self._margin("least_depth")
        is_usual = stands_out and height > signal - self._margin("depth")
        is_high = height > signal - self._margin("late_depth") if is_late else is_usual
        is_masked = is_guarded and height < self.peak - self._margin("guard_depth")
        if is_high and not is_masked:
            event = step.event
            if self._has_flags:
                event = self.doubts.flagged(event, [Evidence(height, signal, self.noise)])
            self._fire(step, event)
            self.events = min(self.events + 1, _EVENTS_FOR_TRUST)
            self.signal_before = signal
            self._take_peak(height)
            if self.highest_wave:
                self.wave += (self.highest_wave - self.wave) >> _WAVE_SHIFT
            self.highest_wave = 0
        else:
            if not is_guarded:
                self.highest_wave = max(self.highest_wave, height)
            self._hear_noise(height)

    def _take_peak(self, height: int) -> None:
        self.peak = height
        rise = min(height - self.signal_before, self._margin("most_rise"))
        self.signal = self.signal_before + (rise >> _SIGNAL_SHIFT)

    def _hear_noise(self, height: int) -> None:
        if self._has_flags:
            self.noise += (height - self.noise) >> _NOISE_SHIFT

    def _margin(self, name: str) -> int:
        return self._settings[name] << MARGIN_SHIFT

    def _height(self, lcr: int) -> int:
        code = lcr << self._finer_by if self._finer_by >= 0 else lcr >> -self._finer_by
        return max(0, min(code, HEIGHT.highest))
