"""Faults that the values themselves show: a lost sign, wild values, a pulse that is upside down.

Each class watches one channel, whose values come in parts. NaN is a lost one.
"""

import math

import numpy as np

from alssm.recordings.table.source import Floats

AS_STORED = "--as-stored keeps the values as they are"

_WORD_BITS = range(8, 33)
_WILD_RATIO = 100
_WINDOWS_IN_A_VOTE = 8
_CLEAR_SKEWNESS = 0.3


class SignWatch:
    """Negative codes that were printed as unsigned leap between the two ends of a word's range.

    Read with a sign, those leaps are steps like any other, and no step crosses the middle.
    """

    def __init__(self, bits: int) -> None:
        self.bits = bits
        self._last = np.empty(0)
        self._is_possible = True
        self._wraps = 0
        self._sum_of_wraps = 0.0
        self._largest_step = 0.0
        self._crossings = 0

    @classmethod
    def up_to(cls, most: float) -> "SignWatch":
        """For the shortest word that holds a value."""
        return cls(math.frexp(most)[1])

    def widened(self, bits: int) -> "SignWatch":
        """Goes on with a longer word, in which no step so far has wrapped."""
        wider = SignWatch(bits)
        wider._last = self._last
        wider._is_possible = self._is_possible
        wider._largest_step = self._largest_step
        return wider

    def add(self, values: Floats) -> None:
        values = np.concatenate([self._last, values[~np.isnan(values)]])
        size = 2.0 ** min(self.bits, _WORD_BITS.stop)
        self._is_possible &= bool(((values >= 0) & (values < size)).all())
        self._is_possible &= bool((values == np.rint(values)).all())
        if not self._is_possible:
            return
        self._last = values[-1:]
        steps = np.abs(np.diff(values))
        wraps = steps > size / 2
        self._wraps += int(wraps.sum())
        self._sum_of_wraps += float((size - steps[wraps]).sum())
        self._largest_step = max(self._largest_step, steps[~wraps].max(initial=0))
        self._crossings += int((np.diff(values >= size / 2) & ~wraps).sum())

    @property
    def has_lost_its_sign(self) -> bool:
        # One pulse that happens to reach the top of the range must not pass for a negative code.
        limit = 2.0 ** min(self.bits, _WORD_BITS.stop) / (8 if self._wraps > 2 else 256)
        is_smooth = self._sum_of_wraps <= self._wraps * min(self._largest_step, limit)
        is_word = self._is_possible and self.bits in _WORD_BITS
        return is_word and is_smooth and self._wraps > 100 * self._crossings

    def signed(self, values: Floats) -> Floats:
        return np.where(values >= 2.0 ** (self.bits - 1), values - 2.0**self.bits, values)

    @property
    def note(self) -> str:
        return (
            f"leaps between 0 and {2**self.bits - 1}, so its values are read as signed "
            f"{self.bits}-bit codes; {AS_STORED}"
        )


class WildWatch:
    """A wild value lasts for one or two samples, and lies far outside the range of all others."""

    def __init__(self) -> None:
        self._last = np.empty(0)
        self._lowest = math.inf
        self._highest = -math.inf

    def add(self, values: Floats) -> None:
        values = np.concatenate([self._last, values[np.isfinite(values)]])
        self._last = values[-2:]
        threes = values[:-2], values[1:-1], values[2:]
        self._lowest = min(self._lowest, np.maximum.reduce(threes).min(initial=math.inf))
        self._highest = max(self._highest, np.minimum.reduce(threes).max(initial=-math.inf))

    @property
    def limits(self) -> tuple[float, float]:
        """What lies beyond them is wild. A signal that is otherwise flat has none."""
        reach = _WILD_RATIO * (float(self._highest) - float(self._lowest))
        if not reach > 0:
            return -math.inf, math.inf
        return float(self._lowest) - reach, float(self._highest) + reach


class SlopeWatch:
    """An upright pulse rises faster than it falls, or at least has crests that are narrower than
    its troughs. Each stretch of some windows has a vote."""

    def __init__(self, window_length: int) -> None:
        self._lag = max(1, window_length // 12)
        self._length = _WINDOWS_IN_A_VOTE * window_length
        self._waiting = np.empty(0)
        self._votes = np.zeros(3, np.int64)

    def add(self, values: Floats) -> None:
        values = np.concatenate([self._waiting, values[np.isfinite(values)]])
        whole = len(values) - len(values) % self._length
        self._waiting = values[whole:]
        stretches = values[:whole].reshape(-1, self._length)
        with np.errstate(all="ignore"):
            slope = _skewness(stretches[:, self._lag :] - stretches[:, : -self._lag])
            has_narrow_crests = _skewness(stretches) > _CLEAR_SKEWNESS
        is_falling = (slope < -_CLEAR_SKEWNESS) & ~has_narrow_crests
        votes = (1 - is_falling + (slope > _CLEAR_SKEWNESS))[np.isfinite(slope)]
        self._votes += np.bincount(votes, minlength=3)

    @property
    def is_upside_down(self) -> bool:
        falling, unclear, rising = map(int, self._votes)
        return falling > max(1, unclear, 4 * rising)


def _skewness(rows: Floats) -> Floats:
    centred = rows - rows.mean(axis=1, keepdims=True)
    squares = centred * centred
    return np.asarray((squares * centred).mean(axis=1) / squares.mean(axis=1) ** 1.5)
