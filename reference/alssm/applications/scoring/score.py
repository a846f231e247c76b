"""Matching events with marks, one to one."""

from collections.abc import Callable, Iterable
from dataclasses import astuple, dataclass, field
from math import nan, sqrt

import numpy as np
from numpy.typing import NDArray

from alssm.applications.scoring.marks import Indices, Marks

TOLERANCE_MS = 150


@dataclass(frozen=True)
class Score:
    """Counts, and the sums of the timing errors and of their squares. An error is event less mark,
    in milliseconds; `squared_shares` takes it as a share of the tolerance. Scores add up."""

    found: int = 0
    missed: int = 0
    false: int = 0
    errors: float = 0.0
    squared_errors: float = 0.0
    squared_shares: float = field(default=0.0, compare=False)

    def __add__(self, other: "Score") -> "Score":
        return Score(*(a + b for a, b in zip(astuple(self), astuple(other), strict=True)))

    @property
    def marks(self) -> int:
        return self.found + self.missed

    @property
    def sensitivity(self) -> float:
        return ratio(self.found, self.marks)

    @property
    def predictivity(self) -> float:
        return ratio(self.found, self.found + self.false)

    @property
    def f1(self) -> float:
        return ratio(2 * self.found, self.marks + self.found + self.false)

    @property
    def mean_error(self) -> float:
        return ratio(self.errors, self.found)

    @property
    def deviation(self) -> float:
        """The standard deviation of the errors."""
        return sqrt(abs(ratio(self.squared_errors, self.found) - self.mean_error**2))


def score_events(
    events: Iterable[int],
    marks: Marks,
    detector: str,
    rate: float,
    hides: Callable[[Indices], NDArray[np.bool_]] | None = None,
    tolerance_ms: float = TOLERANCE_MS,
) -> Score:
    """An event without a mark is false only where the marks cover it. A mark without an event is
    missed unless a gap `hides` it."""
    indices = np.sort(np.fromiter(events, np.int64))
    wanted = marks.wanted(detector)
    ours, theirs = matched(indices, wanted, round(tolerance_ms * rate / 1000, 6))
    errors = (indices[ours] - wanted[theirs]) * 1000 / rate
    false = int(marks.cover(np.delete(indices, ours)).sum())
    unmatched = np.delete(wanted, theirs)
    missed = int((~hides(unmatched)).sum()) if hides else len(unmatched)
    squares = float(errors @ errors)
    return Score(len(ours), missed, false, float(errors.sum()), squares, squares / tolerance_ms**2)


def matched(events: Indices, marks: Indices, tolerance: float) -> tuple[list[int], list[int]]:
    """The rows of the pairs, in two sorted arrays. The closest pairs are made first."""
    starts = np.searchsorted(events, marks - tolerance, "left")
    counts = np.searchsorted(events, marks + tolerance, "right") - starts
    theirs = np.repeat(np.arange(len(marks)), counts)
    ours = np.arange(len(theirs)) + np.repeat(starts + counts - np.cumsum(counts), counts)
    order = np.argsort(np.abs(events[ours] - marks[theirs]), kind="stable")
    pairs = dict[int, int]()
    taken = set[int]()
    for event, mark in zip(ours[order].tolist(), theirs[order].tolist(), strict=True):
        if event not in pairs and mark not in taken:
            pairs[event] = mark
            taken.add(mark)
    return [*pairs], [*pairs.values()]


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else nan
