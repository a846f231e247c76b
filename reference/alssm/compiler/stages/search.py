"""The event rule of a detector that searches around the events of another."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from alssm.compiler.lengths import in_samples
from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import (
    Component,
    Machine,
    Step,
    flag,
    piped,
    stored,
    stored_record,
)
from alssm.compiler.stages.stage import Context, SpecContext, Stage
from alssm.system.errors import InputError

_PENALTY_BITS = 6
_MOST_PENALTY = 1000


@dataclass(frozen=True)
class Expectation:
    """An LCR counts `factor` · 2^−`fraction` · (offset − `offset`)² less in a search."""

    offset: int
    factor: int
    fraction: int

    def penalty(self, offset: int) -> int:
        """Returns it in codes with `fraction` fraction bits."""
        return self.factor * (offset - self.offset) ** 2


@dataclass(frozen=True)
class SearchRule(Stage):
    """The offsets `first` to `last` from each event of the detector `around`, its anchor.

    A search takes the place of its detector's picker.
    """

    key = "search"
    title = "a search"
    order = 0
    excludes: ClassVar[Mapping[str, str]] = {
        "harmonics": "it cannot have 'harmonics'; give them to its anchor",
        "snippet": "it cannot have a 'snippet'; give that to its anchor",
    }

    around: str
    first: int
    last: int
    shift: int
    expectation: Expectation | None = None

    @classmethod
    def from_spec(cls, table: Any, context: SpecContext) -> Self:
        first = context.whole_samples(table.from_, "from")
        last = context.whole_samples(table.to, "to")
        shift = context.whole_samples(table.shift, "shift")
        if first > last:
            raise InputError(
                f"{context.key}: the range is empty, as it runs from {first} to {last}; "
                "lower 'from' or raise 'to'"
            )
        return cls(table.around, first, last, shift, _expectation(table, first, last, context))

    def limits(self) -> Mapping[str, tuple[int, int]]:
        limits = dict.fromkeys(("first", "shift"), (-MOST_WINDOW, MOST_WINDOW))
        limits["last"] = self.first, MOST_WINDOW
        if self.expectation:
            limits["expectation.offset"] = -MOST_WINDOW, MOST_WINDOW
            limits["expectation.factor"] = 1, 1 << _PENALTY_BITS
            limits["expectation.fraction"] = -64, 64
        return limits

    @property
    def length(self) -> int:
        return self.last - self.first + 1

    def machine(self, context: Context) -> Machine:
        return Searcher(self, context)


def _expectation(table: Any, first: int, last: int, context: SpecContext) -> Expectation | None:
    """The factor is rounded to few bits, in all engines, so that the penalty is exact."""
    if table.expected is None or table.spread is None:
        return None
    expected = context.whole_samples(table.expected, "expected")
    spread = in_samples(table.spread, context.rate, f"{context.key}.spread", most=MOST_WINDOW)
    spread /= context.hop
    farthest = max(1, abs(first - expected), abs(last - expected))
    if spread <= 0 or (farthest / spread) ** 2 > _MOST_PENALTY:
        raise InputError(
            f"{context.key}.spread: {table.spread} would rule out most of the range; raise it, or "
            "bring 'from' and 'to' nearer to 'expected'"
        )
    mantissa, exponent = math.frexp(spread**-2)
    return Expectation(expected, round(mantissa * 2**_PENALTY_BITS), _PENALTY_BITS - exponent)


class Searcher(Machine):
    """In the range around each anchor, finds the highest LCR that is `above`; the first on a tie.

    A range ends early where the next one starts. With an expectation, each LCR counts less by the
    penalty of its offset. An event comes in the step after its range's last one.
    """

    def __init__(self, rule: SearchRule, context: Context) -> None:
        lookback = context.lookback
        self._rule = rule
        self._delay = lookback.delay
        self._lead = lookback.delay + lookback.skipped_first
        self._tail = lookback.delay - lookback.skipped_last
        self.starts = context.alarms(lookback.most_waiting, lookback.longest_wait)
        self.in_range = context.timer(rule.length)
        self.in_recording = context.timer(self._lead)
        self.in_flush = context.timer(self._tail)
        self.is_flushing = flag()
        self.is_open = flag()
        self.is_holding = flag()
        self.best = stored_record(context.past)
        # The best one's index less that of the next step, which takes fewer bits than an index.
        self._newest_offset = rule.shift - lookback.delay - 1
        self.offset = stored(Field(self._newest_offset - rule.length, self._newest_offset))
        self.scores = rule.expectation and _Scores(rule, rule.expectation, context.past["lcr"])

    def step(self, step: Step) -> None:
        rule = self._rule
        opens = self.starts.rings()
        goes_on = self.is_open and not opens and not self.in_range.exceeds(rule.length - 2)
        has_rival = self.is_holding and goes_on
        if not goes_on and (opens or self.is_open):
            if self.is_holding:
                step.emit(self.best.changed(index=step.index + self.offset))
            self.is_open = opens
            self.is_holding = False
            self.in_range.restart()
        if has_rival:
            self.offset -= 1
        if goes_on or opens:
            self._weigh(step, opens, has_rival)
        if step.found:
            self.starts.set(piped(step.event.index + (rule.first + self._delay)))
        if step.flush and not self.is_flushing:
            self.is_flushing = True
            self.in_flush.restart()

    def _weigh(self, step: Step, opens: bool, has_rival: bool) -> None:
        """The result of the range's next sample becomes the best one, unless that is higher."""
        penalty = self.scores.next_penalty(opens) if self.scores else 0
        has_begun = self.in_recording.exceeds(self._lead - 1)
        if has_begun and not (step.flush and self._has_ended()) and step.past.above:
            if self.scores:
                score = self.scores.score(step.past.lcr, penalty)
                is_higher = score > self.scores.best
            else:
                is_higher = step.past.lcr > self.best.lcr
            if is_higher or not has_rival:
                self.best = step.past
                self.offset = self._newest_offset
                self.is_holding = True
                if self.scores:
                    self.scores.best = score

    def _has_ended(self) -> bool:
        # The timer starts in the first step of the flush, and so is one behind.
        return self._tail == 0 or (self.is_flushing and self.in_flush.exceeds(self._tail - 2))


class _Scores(Component):
    """LCRs less their penalties. Two accumulators draw the parabola, so it needs no multiplier."""

    def __init__(self, rule: SearchRule, expectation: Expectation, lcr: Field) -> None:
        penalty_at = expectation.penalty
        fraction = max(expectation.fraction, lcr.fraction or 0)
        self._lcr_shift = fraction - (lcr.fraction or 0)
        self._penalty_shift = fraction - expectation.fraction
        self._first_penalty = penalty_at(rule.first)
        self._first_growth = penalty_at(rule.first + 1) - self._first_penalty
        self._curvature = 2 * expectation.factor
        largest = max(self._first_penalty, penalty_at(rule.last + 1))
        self.penalty = stored(Field(0, largest))
        last_growth = self._first_growth + rule.length * self._curvature
        self.growth = stored(Field(self._first_growth, last_growth))
        self.best = stored(Field(self.score(lcr.lowest, largest), self.score(lcr.highest, 0)))

    def next_penalty(self, opens: bool) -> int:
        penalty = self._first_penalty if opens else self.penalty
        growth = self._first_growth if opens else self.growth
        self.penalty = penalty + growth
        self.growth = growth + self._curvature
        return penalty

    def score(self, lcr: int, penalty: int) -> int:
        return (lcr << self._lcr_shift) - (penalty << self._penalty_shift)
