"""Episodes: stretches in which another detector's events meet a condition, or stay away."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from alssm.compiler.limits import MOST_LABELS, MOST_WINDOW
from alssm.compiler.machines.expressions import INDEX_BITS, INDEX_MASK, Field
from alssm.compiler.machines.machine import Component, Machine, Record, Step, flag, state
from alssm.compiler.stages.following import has_arrived, tap_field
from alssm.compiler.stages.stage import Context, EventField, Healing, Setting, Stage
from alssm.compiler.stages.tracker.constants import EVENTS_FOR_TRUST

END = "end"
START = "start"
MOST_COUNT = 255
MOST_INTERVALS = 31
_LENGTH_BITS = MOST_WINDOW.bit_length()
_LENGTH = Field.unsigned(_LENGTH_BITS)
_LENGTHS = {
    "silence": "How long no event may come before the episode starts",
    "longer_than": "The time, over its intervals, above which an event counts",
    "shorter_than": "The time, over its intervals, below which an event counts",
}
_COUNTS = {
    "count": "How many events that count start the episode",
    "release": "How many other events end it",
    "setback": "How far an event that agrees with the present state takes the tally back",
}
# No start is dated back further than this.
_MOST_OVERLAP = (MOST_INTERVALS + 2) << _LENGTH_BITS
_HALF_OF_THE_INDICES = 1 << (INDEX_BITS - 1)


@dataclass(frozen=True)
class EpisodeRule(Stage):
    """An episode gives starts and ends, by turns. Its further taps are episodes that bar it.

    An event of its anchor *counts* if it meets all conditions, and there is at least one.

    Attributes:
        labels: The codes of the labels of which an event needs one, if there are any.
        signs: The bits of the signs of which an event needs one, if there are any.
        earlier: By how many steps each start and end that events decide is dated back.
        intervals: How many intervals, up to an event, add up to the time that the limits judge.
        learning: For how many steps at a recording's start no event counts.
        recoveries: For each bar, how many steps after its end a silence begins.
    """

    key = "episode"
    title = "an episode"
    order = 2

    labels: tuple[int, ...]
    signs: tuple[int, ...]
    count: int
    release: int
    setback: int
    earlier: int
    silence: int | None = None
    longer_than: int | None = None
    shorter_than: int | None = None
    intervals: int = 1
    learning: int = 0
    recoveries: tuple[int, ...] = ()

    @property
    def has_condition(self) -> bool:
        limits = self.longer_than, self.shorter_than
        return bool(self.labels or self.signs) or limits != (None, None)

    @property
    def event_fields(self) -> Mapping[str, EventField]:
        return {"label": EventField("its label, by its number", Field(0, 1), choices=(END, START))}

    @property
    def is_sound(self) -> bool:
        are_codes = all(0 <= code < MOST_LABELS for code in (*self.labels, *self.signs))
        return are_codes and all(0 <= steps <= MOST_WINDOW for steps in self.recoveries)

    def limits(self) -> Mapping[str, tuple[int, int]]:
        lengths = {name: (1, MOST_WINDOW) for name in _LENGTHS if getattr(self, name) is not None}
        others = dict.fromkeys(("earlier", "learning"), (0, MOST_WINDOW))
        others["intervals"] = 1, MOST_INTERVALS
        return lengths | dict.fromkeys(_COUNTS, (1, MOST_COUNT)) | others

    def settings(self) -> Iterator[Setting]:
        for name, meaning in _LENGTHS.items():
            if (length := getattr(self, name)) is not None:
                yield Setting(name, meaning, "samples", length, _LENGTH_BITS)
        for name, meaning in _COUNTS.items() if self.has_condition else ():
            yield Setting(name, meaning, "events", getattr(self, name), MOST_COUNT.bit_length())

    @property
    def longest_wait(self) -> int:
        """The wait counts from the event that decides."""
        return 1

    @property
    def healing(self) -> Healing:
        return Healing(pause=None)

    def flush_steps(self, distance: int) -> int:
        return 2

    def machine(self, context: Context) -> Machine:
        return Episode(self, context)


class Episode(Machine):
    """Each event that speaks for the other state raises a tally, and any other takes it back.

    The state changes in the step after the tally has reached its limit, as of the event at which
    the tally last left 0. While a bar is open, no event counts, and no silence does.

    Attributes:
        heard: How many events have come, up to those during which a tracker may still be learning.
        last: The index of the last event, or that at which the recovery from a bar ends.
        waited: How late that event has come.
        earliest: The lowest index that the next start or end may have.
        ended_at: The index that follows the recording's last result.
    """

    def __init__(self, rule: EpisodeRule, context: Context) -> None:
        self._rule = rule
        self._settings = context.settings
        self._lag = context.lag
        longest_recovery = max(rule.recoveries, default=0)
        self.bar = [_Bar() for _ in rule.recoveries]
        self.age = context.timer(rule.learning)
        self.is_open = flag()
        self.tally = state(Field(0, MOST_COUNT))
        self.onset = state(Field.index())
        self.earliest = state(Field.index())
        self.stopwatch = _Stopwatch(rule, context.settings)
        self.last = state(Field.index())
        self.heard = state(Field(0, EVENTS_FOR_TRUST))
        self.quiet = context.timer(_LENGTH.highest + context.lag.longest + longest_recovery)
        self.waited = state(Field(-longest_recovery, context.lag.longest))
        self.has_begun = flag()
        self.has_ended = flag()
        self.ended_at = state(Field.index())

    def step(self, step: Step) -> None:
        if not (step.flush or self.has_begun):
            self.has_begun = True
        if step.flush and not self.has_ended:
            self.has_ended = True
            self.ended_at = step.index
        is_barred = any(bar.is_open for bar in self.bar)
        has_event = has_arrived(step, 0)
        interval = _steps_from(self.last, step.event.index) if has_event else 0
        is_silent = not self.is_open and not is_barred and self._is_silent(has_event, interval)
        if is_silent or self._tally_is_full():
            self._change(step, self.last if is_silent else self.onset - self._rule.earlier)
        if has_event:
            self._hear(step, interval, is_barred)
        if step.found:
            self._hear_the_bars(step)

    def _is_silent(self, has_event: bool, interval: int) -> bool:
        if self._rule.silence is None:
            return False
        silence = self._settings.silence
        lag = self._lag.usual if self.heard == EVENTS_FOR_TRUST else self._lag.longest
        is_overdue = self.has_begun and self.quiet.exceeds(silence + lag - self.waited)
        is_cut_short = self.has_ended and _steps_from(self.last, self.ended_at) <= silence
        return interval > silence if has_event else is_overdue and not is_cut_short

    def _tally_is_full(self) -> bool:
        if not self._rule.has_condition:
            return self.tally > 0
        limit = self._settings.release if self.is_open else self._settings.count
        return self.tally > 0 and self.tally >= limit

    def _change(self, step: Step, wished: int) -> None:
        """The episode starts or ends."""
        index = self._no_earlier_than_allowed(wished)
        self.is_open = not self.is_open
        self.earliest = index + 1
        self.tally = 0
        step.emit(Record({"index": index, "lcr": 0, "hypothesis": 0, "label": self.is_open}))

    def _no_earlier_than_allowed(self, index: int) -> int:
        overlap = (self.earliest - index) & INDEX_MASK
        return self.earliest if overlap <= _MOST_OVERLAP else index

    def _hear(self, step: Step, interval: int, is_barred: bool) -> None:
        """An event of the anchor moves the tally."""
        lap = self.stopwatch.add(interval)
        counts = not is_barred and lap.meets_the_limits and self._is_of_the_kind(step.event)
        if counts != self.is_open:
            if self.tally == 0:
                dates_back = counts and self._rule.intervals > 1
                self.onset = step.event.index - (lap.time if dates_back else 0)
            self.tally = min(self.tally + 1, MOST_COUNT)
        elif self._rule.has_condition:
            self.tally = max(self.tally - self._settings.setback, 0)
        self.heard = min(self.heard + 1, EVENTS_FOR_TRUST)
        self.last = step.event.index
        self.waited = min((step.index - step.event.index) & INDEX_MASK, self._lag.longest)
        self.quiet.restart()

    def _is_of_the_kind(self, event: Record) -> bool:
        rule = self._rule
        meets = rule.has_condition
        if rule.learning:
            meets = meets and self.age.exceeds(rule.learning - 1)
        if rule.labels:
            meets = meets and any(event.label == code for code in rule.labels)
        if rule.signs:
            meets = meets and event.signs & sum(1 << bit for bit in rule.signs) != 0
        return meets

    def _hear_the_bars(self, step: Step) -> None:
        """A bar's start ends the episode. Its end starts a silence."""
        for tap, bar in enumerate(self.bar, 1):
            if has_arrived(step, tap):
                starts = bool(step.event[tap_field(tap, "label")])
                bar.is_open = starts
                self.stopwatch.events = 0
                if not starts and self._rule.silence is not None:
                    self.last = step.index + self._rule.recoveries[tap - 1]
                    self.waited = -self._rule.recoveries[tap - 1]
                    self.quiet.restart()
                self._follow_a_bar(step.event[tap_field(tap, "index")], starts)

    def _follow_a_bar(self, index: int, starts: bool) -> None:
        if starts:
            self.tally = MOST_COUNT if self.is_open else 0
            self.onset = index + self._rule.earlier
        else:
            self.earliest = self._no_earlier_than_allowed(index)


class _Lap(NamedTuple):
    time: int
    meets_the_limits: bool


class _Stopwatch(Component):
    """The time of the last few intervals.

    Of three or more, none counts for over half of the limit, so that one pause is no slow rate.

    Attributes:
        events: How many have come since the start or a bar, up to the number of the intervals.
    """

    def __init__(self, rule: EpisodeRule, settings: Record) -> None:
        self._rule = rule
        self._settings = settings
        self.events = state(Field(0, rule.intervals))
        earlier = {f"interval_{age}": _LENGTH for age in range(1, rule.intervals)}
        self.earlier = Record.of(earlier, lambda _, field: state(field))

    def add(self, interval: int) -> _Lap:
        rule = self._rule
        if rule.longer_than is None and rule.shorter_than is None:
            return _Lap(0, meets_the_limits=True)
        longest = _LENGTH.highest
        if rule.longer_than is not None and rule.intervals > 2:
            longest = self._settings.longer_than >> 1
        intervals = [max(0, min(interval, longest)), *self.earlier.values.values()]
        time = sum(intervals)
        meets = self.events == rule.intervals
        if rule.longer_than is not None:
            meets = meets and time > self._settings.longer_than
        if rule.shorter_than is not None:
            meets = meets and time < self._settings.shorter_than
        self.earlier = Record(dict(zip(self.earlier.values, intervals, strict=False)))
        self.events = min(self.events + 1, rule.intervals)
        return _Lap(time, meets)


class _Bar(Component):
    def __init__(self) -> None:
        self.is_open = flag()


def _steps_from(first: int, second: int) -> int:
    """Hardware's indices wrap."""
    return ((second - first + _HALF_OF_THE_INDICES) & INDEX_MASK) - _HALF_OF_THE_INDICES
