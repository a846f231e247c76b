"""What a time column shows: the sample rate, and samples that are missing from its grid."""

import math
import statistics
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alssm.recordings.table.source import BLOCK_ROWS, Floats
from alssm.system.errors import InputError

# Each call gives, block by block, the time since the row before; NaN where there is none yet.
Intervals = Callable[[], Iterator[Floats]]
Counts = NDArray[np.int64]

_LONGEST_GAP = 100_000_000
# Times are rounded when they are written, and clocks jitter.
_MOST_STRAY = 0.4
_LONGEST_SINGLE_STEP = 1.6
_LEAST_SINGLE_STEPS = 0.25
_RARE = 0.02
_PATIENCE = 8
_LEAP_TICKS = 4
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
    """Samples that are `step` apart, with times that stray from them by up to `jitter`.

    Attributes:
        tick: For times that are coarse or come in bursts, their usual advance. Only a leap of
            several ticks then shows a gap.
    """

    step: float
    jitter: float
    tick: float | None = None

    @property
    def patience(self) -> int:
        """The rows within which a time that is late or early must be made good."""
        return _PATIENCE + min(round(_LEAP_TICKS * (self.tick or 0) / self.step), BLOCK_ROWS)

    def skipped(self, intervals: Floats) -> Counts:
        """The samples that are missing before each row."""
        with np.errstate(over="ignore"):
            steps = intervals / self.step
        steps[~(np.abs(steps) <= _LONGEST_GAP)] = 1
        if self.tick:
            return self._leaps(steps, self.tick / self.step)
        return np.maximum(_surplus(steps), 0)

    def _leaps(self, steps: Floats, tick: float) -> Counts:
        """A host that has stalled catches up at once, and has lost nothing."""
        skipped = np.zeros(len(steps), np.int64)
        for row in np.flatnonzero(steps > _LEAP_TICKS * tick):
            later = steps[row + 1 : row + self.patience]
            if 2 * later.sum() >= len(later):
                skipped[row] = round(steps[row] - tick)
        return skipped


def _is_stray(steps: Floats) -> NDArray[np.bool_]:
    return (np.abs(steps - np.rint(steps)) > _MOST_STRAY) & (steps < _LEAP_TICKS)


def _surplus(steps: Floats) -> Counts:
    """Each interval's steps beyond one. A repeated time cancels a skipped one that is near."""
    is_single = _is_stray(steps) | (steps < -_PATIENCE)  # the clock has started again
    surplus = np.where(is_single, 0, np.rint(steps) - 1).astype(np.int64)
    nearest_first = sorted(range(-_PATIENCE, _PATIENCE + 1), key=abs)
    for offset in nearest_first[1:]:
        early = np.flatnonzero(surplus < 0)
        early = early[(early + offset >= 0) & (early + offset < len(steps))]
        cancelled = np.clip(surplus[early + offset], 0, -surplus[early])
        surplus[early] += cancelled
        surplus[early + offset] -= cancelled
    return surplus


def roundest(rate: float, tolerance: float) -> float:
    """The rate with the fewest digits, from two, that is within a relative tolerance."""
    rounded = (float(f"{rate:.{digits}g}") for digits in range(2, 18))
    return next((value for value in rounded if abs(value - rate) <= rate * tolerance), rate)


def regular_grid(intervals: Intervals) -> Grid | None:
    """The grid whose step is the mean of the shortest intervals. None for a lone time.

    A few times may repeat, step back or lie off the grid.
    """
    _refuse(intervals, np.isinf, "it has no time", is_fatal=True)
    known = _total(intervals, np.isfinite)
    if not known:
        return None
    if 2 * _total(intervals, lambda each: each < 0) > known:
        _refuse(intervals, lambda each: each < 0, "the time runs backwards", is_fatal=True)
    stands_still = "the time does not rise"
    _refuse(intervals, lambda each: each <= 0, stands_still, allowed=known // 3)

    shortest = _typical(intervals, lambda rising: np.quantile(rising, _RARE, method="lower"))
    longest = _LONGEST_SINGLE_STEP * shortest

    def is_single(each: Floats) -> NDArray[np.bool_]:
        return (each <= longest) & (each * _LONGEST_SINGLE_STEP >= shortest)

    singles = _total(intervals, is_single)
    step = _total(intervals, lambda each: each * is_single(each)) / singles
    leap = f"the time leaps past {_LONGEST_GAP:,} steps"
    _refuse(intervals, lambda each: each > _LONGEST_GAP * step, leap)

    def is_repeated(each: Floats) -> NDArray[np.bool_]:
        steps = np.nan_to_num(each / step, nan=1)
        return (_surplus(steps) < 0) | (steps < -_PATIENCE)

    def stray(each: Floats) -> Floats:
        return np.abs(each - step * np.maximum(np.rint(each / step), 1)) * (each >= 0)

    _refuse(intervals, is_repeated, stands_still, allowed=_RARE * known)
    off_grid = f"the time leaves its grid of {step:.6g}"
    _refuse(intervals, lambda each: _is_stray(each / step), off_grid, allowed=_RARE * known / 4)
    if singles < _LEAST_SINGLE_STEPS * known:  # the step is only the clock's resolution
        _refuse(intervals, lambda each: each > longest, "the time's steps are uneven")
    return Grid(step, max(np.nanmax(stray(each), initial=0) for each in intervals()))


def coarse_grid(intervals: Intervals) -> Grid | None:
    """For coarse or jittering times, if they give the rate to within a few percent."""
    if not _total(intervals, lambda each: each > 0):
        return None
    tick = _typical(intervals, _usual_advance)

    def is_usual(each: Floats) -> NDArray[np.bool_]:
        return np.abs(each) <= _LEAP_TICKS * tick

    span = _total(intervals, lambda each: np.where(is_usual(each), each, 0))
    jitter = max(np.abs(each).max(initial=0, where=is_usual(each)) for each in intervals()) / 2
    if not 0 < jitter < _RARE * span:
        return None
    # Each stretch between two leaps has two ends that are off by the jitter.
    stretches = 1 + _total(intervals, lambda each: np.abs(each) > _LEAP_TICKS * tick)
    tolerance = min(2 * jitter * stretches / span, _RARE)
    return Grid(1 / roundest(_total(intervals, is_usual) / span, tolerance), jitter, tick)


def _usual_advance(rising: Floats) -> float:
    """Half of the time passes in intervals of at least this length, the very longest apart."""
    ordered = np.sort(rising)[: max(1, len(rising) - 3)]
    passed = np.cumsum(ordered)
    return float(ordered[np.searchsorted(passed, passed[-1] / 2)])


def _typical(intervals: Intervals, measure: Callable[[Floats], float]) -> float:
    """The median, over the blocks, of a measure of their positive intervals."""
    rising = (each[each > 0] for each in intervals())
    return statistics.median_low(float(measure(each)) for each in rising if len(each))


def _total(intervals: Intervals, term: Callable[[Floats], np.ndarray]) -> float:
    return math.fsum(np.nansum(term(each)) for each in intervals())


def _refuse(
    intervals: Intervals,
    is_wrong: Callable[[Floats], np.ndarray],
    problem: str,
    *,
    is_fatal: bool = False,
    allowed: float = 0,
) -> None:
    if _total(intervals, is_wrong) <= allowed:
        return
    row = 0
    for each in intervals():
        if (wrong := is_wrong(each)).any():
            raise IrregularTimesError(row + int(wrong.argmax()), problem, is_fatal=is_fatal)
        row += len(each)
