"""What a time column shows: the sample rate, and samples that are missing from its grid."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from alssm.recordings.table.source import Floats
from alssm.system.errors import InputError

# Each call gives, block by block, the time since the row before; NaN where there is none yet.
Intervals = Callable[[], Iterator[Floats]]

_LONGEST_GAP = 100_000_000
# Times are rounded when they are written, and clocks jitter.
_MOST_STRAY = 0.4
_LONGEST_SINGLE_STEP = 1.6
_LEAST_SINGLE_STEPS = 0.25
_HOUR = 3600


class IrregularTimesError(InputError):
    """Times that lie on no grid, from the row `row` on. `is_fatal` if they cannot be ignored."""

    def __init__(self, row: int, problem: str, *, is_fatal: bool = False) -> None:
        super().__init__(problem)
        self.row = row
        self.is_fatal = is_fatal


class Stopwatch:
    """Turns blocks of times into intervals. Only the very first row may lack its time."""

    def __init__(self, *, is_clock: bool) -> None:
        self._is_clock = is_clock
        self._rows = 0
        self._before = math.nan
        self._unknown = 1

    def intervals(self, times: Floats) -> Floats:
        if self._rows == 0 and np.isnan(times[0]):
            self._unknown = 2
        with np.errstate(invalid="ignore", over="ignore"):
            intervals = np.diff(times, prepend=self._before)
            if self._is_clock:  # it starts again at midnight, at noon or on the hour
                intervals += _HOUR * np.maximum(np.rint(-intervals / _HOUR), 0)
        intervals[~np.isfinite(intervals)] = np.inf
        intervals[: max(0, self._unknown - self._rows)] = np.nan
        intervals[np.isinf(times)] = np.inf
        self._rows = self._rows + len(times)
        self._before = times[-1]
        return intervals


@dataclass(frozen=True)
class Grid:
    """Times that span `steps` steps in `span`, and stray from them by up to `jitter`."""

    span: float
    steps: int
    jitter: float
    missing: int = 0

    @property
    def step(self) -> float:
        return self.span / self.steps

    def steps_in(self, intervals: Floats) -> Floats:
        return np.nan_to_num(np.rint(intervals / self.step), nan=1)

    def rate(self, unit: float) -> float:
        """The roundest rate that the times allow."""
        rate = 1 / (self.step * unit)
        return roundest(rate, max(2 * self.jitter / self.span, 1e-9))


def roundest(rate: float, tolerance: float) -> float:
    """The rate with the fewest digits, from two, that is within a relative tolerance."""
    rounded = (float(f"{rate:.{digits}g}") for digits in range(2, 18))
    return next(value for value in rounded if abs(value - rate) <= rate * tolerance)


def regular_grid(intervals: Intervals) -> Grid | None:
    """The grid whose step is the mean of the shortest intervals. None for a lone time."""
    _refuse(intervals, np.isinf, "it has no time", is_fatal=True)
    known = _total(intervals, np.isfinite)
    if not known:
        return None
    is_reversed = 2 * _total(intervals, lambda each: each < 0) > known
    problem = "the time runs backwards" if is_reversed else "the time does not rise"
    _refuse(intervals, lambda each: each <= 0, problem, is_fatal=is_reversed)

    longest = _LONGEST_SINGLE_STEP * min(np.nanmin(each, initial=np.inf) for each in intervals())
    singles = _total(intervals, lambda each: each <= longest)
    step = _total(intervals, lambda each: each * (each <= longest)) / singles

    def stray(each: Floats) -> Floats:
        return np.abs(each - step * np.rint(each / step))

    off_grid = f"the time leaves its grid of {step:.6g}"
    _refuse(intervals, lambda each: stray(each) > _MOST_STRAY * step, off_grid)
    if singles < _LEAST_SINGLE_STEPS * known:  # the step is only the clock's resolution
        _refuse(intervals, lambda each: each > longest, "the time's steps are uneven")
    leap = f"the time leaps past {_LONGEST_GAP:,} steps"
    _refuse(intervals, lambda each: each > _LONGEST_GAP * step, leap)
    steps = round(_total(intervals, lambda each: np.rint(each / step)))
    jitter = max(np.nanmax(stray(each), initial=0) for each in intervals())
    return Grid(_total(intervals, np.asarray), steps, jitter, steps - round(known))


def mean_grid(intervals: Intervals) -> Grid | None:
    """For coarse or jittering times, if they give the rate to within a few percent."""
    span = _total(intervals, np.asarray)
    steps = round(_total(intervals, np.isfinite))
    jitter = max(np.nanmax(np.abs(each), initial=0) for each in intervals()) / 2
    return Grid(span, steps, jitter) if 0 < jitter < 0.02 * span else None


def _total(intervals: Intervals, term: Callable[[Floats], np.ndarray]) -> float:
    return math.fsum(np.nansum(term(each)) for each in intervals())


def _refuse(
    intervals: Intervals,
    is_wrong: Callable[[Floats], np.ndarray],
    problem: str,
    *,
    is_fatal: bool = False,
) -> None:
    row = 0
    for each in intervals():
        if (wrong := is_wrong(each)).any():
            raise IrregularTimesError(row + int(wrong.argmax()), problem, is_fatal=is_fatal)
        row += len(each)
