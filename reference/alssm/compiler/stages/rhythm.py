"""Inputs that say how an event keeps the rhythm. All are in octaves of time."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.machines.expressions import INDEX_MASK, Field
from alssm.compiler.machines.machine import Machine, Step, flag, spread, state, stored_record
from alssm.compiler.stages.inputs import (
    GUARD_BITS,
    INPUT,
    MEAN,
    ONE,
    followed,
    log2_of,
    with_inputs,
    within,
)
from alssm.compiler.stages.stage import Context, Healing, SpecContext, Stage
from alssm.system.errors import InputError

RHYTHM_INPUTS = {
    "period": "log₂ of the interval before the event over `longest`",
    "pace": "The running mean of `period`, before this event",
    "earliness": "`pace` less `period`, within ±1",
    "delay": "The next event's `period` less `pace`, within ±1",
    "shortening": "The last event's `period` less this one's, within ±1",
    "prematurity": "How far `period` lies below the longer of the recent ones, from 0 to 0.75",
    "jitter": "log₂ of how much `period` has changed since the last event, from −6 to −1",
    "unrest": "`jitter` within −4.5 to −3, so that one early event counts little",
    "calm": "A running lower quartile of `jitter`",
    "surprise": "log₂ of `prematurity`, less `calm`, from 0 to 4",
}
_OCTAVE = Field(-ONE, ONE)
_PREMATURITY = Field(0, 3 * ONE // 4)
_JITTER = Field(-6 * ONE, -ONE)
_UNREST = Field(-9 * ONE // 2, -3 * ONE)
_SURPRISE = Field(0, 4 * ONE)
# In codes. A smaller change is the rounding of the indices.
_LEAST_CHANGE = 2
# The level of the longer periods rises faster than it falls, and `calm` does the opposite.
_STEP_OF_LONGER = Field(-1, 3)
_CALM_RISE = 7
_CALM_FALL = 21
_FIRST_JITTER = -15 * ONE // 4
_SHORTEST = 4


@dataclass(frozen=True)
class RhythmRule(Stage):
    """Each event waits up to `longest` steps for the next one."""

    key = "rhythm"
    title = "a rhythm"
    order = 26
    is_long = True

    longest: int
    memory_bits: int

    @classmethod
    def from_spec(cls, table: Any, context: SpecContext) -> Self:
        longest = context.whole_samples(table.longest, "longest")
        if longest < _SHORTEST:
            raise InputError(f"{context.key}.longest: it is too short for any interval; raise it")
        return cls(longest, (table.memory - 1).bit_length())

    def sources_of(self, name: str) -> tuple[str, ...] | None:
        return () if name in RHYTHM_INPUTS else None

    def limits(self) -> Mapping[str, tuple[int, int]]:
        return {"longest": (_SHORTEST, MOST_WINDOW), "memory_bits": (1, GUARD_BITS)}

    @property
    def longest_wait(self) -> int:
        return self.longest

    @property
    def healing(self) -> Healing:
        return Healing(pause=None)

    def flush_steps(self, distance: int) -> int:
        return self.longest

    def machine(self, context: Context) -> Machine:
        return Timekeeper(self, context)


class Timekeeper(Machine):
    """Holds each event until the next one comes, and then knows the intervals on both its sides.

    Attributes:
        period: That of the held event, unless it is the first.
        released: How many events have left, up to 2.
        longer: A level that follows the longer ones of the periods.
    """

    def __init__(self, rule: RhythmRule, context: Context) -> None:
        self._rule = rule
        self._channels = context.channels
        self.waiting = context.timer(rule.longest)
        self.has_event = flag()
        self.released = state(Field(0, 2))
        self.is_holding = flag()
        self.held = stored_record(context.event)
        self.period = state(INPUT)
        self.last_period = state(INPUT)
        self.pace = state(MEAN)
        self.longer = state(INPUT)
        self.calm = state(INPUT)

    def step(self, step: Step) -> None:
        is_over = self.is_holding and self.waiting.exceeds(self._rule.longest - 2)
        if step.found or is_over:
            period = 0
            if step.found and self.has_event:
                period = self._period_until(step.event.index)
            elif step.flush:
                period = self.pace >> GUARD_BITS
            if self.is_holding:
                self._release(step, period)
            if step.found:
                self.period = period
                self.held = step.event
                self.has_event = True
                self.is_holding = True
                self.waiting.restart()

    def _period_until(self, index: int) -> int:
        longest = self._rule.longest
        interval = min((index - self.held.index) & INDEX_MASK, longest)
        period: int = within(log2_of(interval) - log2_of(longest), INPUT)
        return spread(period)

    def _release(self, step: Step, next_period: int) -> None:
        """The held event leaves with its inputs."""
        if self.released == 0:
            self._start_from(next_period)
        period = self.period
        pace = self.pace >> GUARD_BITS
        shortening = self.last_period - period
        prematurity = within(self.longer - period, _PREMATURITY)
        jitter = within(_log2_of_change(abs(shortening)), _JITTER)
        # The first two events share their period, which says nothing of a steady rhythm.
        jitter = spread(jitter if self.released == 2 else _FIRST_JITTER)
        inputs = {
            "period": period,
            "pace": pace,
            "earliness": within(pace - period, _OCTAVE),
            "delay": within(next_period - pace, _OCTAVE),
            "shortening": within(shortening, _OCTAVE),
            "prematurity": prematurity,
            "jitter": jitter,
            "unrest": within(jitter, _UNREST),
            "calm": self.calm,
            "surprise": within(_log2_of_change(prematurity) - self.calm, _SURPRISE),
        }
        event = self.held
        for channel in range(self._channels):
            event = with_inputs(event, inputs, channel)
        step.emit(event)
        self.is_holding = False
        self.released = min(self.released + 1, 2)
        self.last_period = period
        self.pace = followed(self.pace, period, self._rule.memory_bits)
        self.longer += within((period - self.longer) >> 2, _STEP_OF_LONGER)
        self.calm = within(self.calm + (_CALM_RISE if jitter > self.calm else -_CALM_FALL), _JITTER)

    def _start_from(self, period: int) -> None:
        """The first event is taken to have come on time."""
        self.period = period
        self.last_period = period
        self.longer = period
        self.pace = period << GUARD_BITS
        self.calm = _FIRST_JITTER


def _log2_of_change(octaves: int) -> int:
    return log2_of(octaves + _LEAST_CHANGE) - log2_of(ONE)
