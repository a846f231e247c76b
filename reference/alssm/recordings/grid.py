"""Samples that are missing from a regular grid, as a time column shows them."""

import numpy as np
from numpy.typing import NDArray

from alssm.errors import InputError

_MOST_SAMPLES = 100_000_000
# Times are rounded when they are written, and clocks jitter.
_MOST_STRAY = 0.4
_LONGEST_SINGLE_STEP = 1.6


class IrregularTimesError(InputError):
    """Times that lie on no grid, from the row `row` on."""

    def __init__(self, row: int, problem: str) -> None:
        super().__init__(problem)
        self.row = row


def grid_indices(times: NDArray[np.float64]) -> NDArray[np.int64]:
    """Each row's index on the grid whose step is the mean of the shortest intervals."""
    if len(times) < 2:
        return np.arange(len(times))
    intervals = np.diff(times)
    if not (rising := intervals > 0).all():
        raise IrregularTimesError(int(rising.argmin()) + 1, "the time does not rise")
    step = intervals[intervals <= _LONGEST_SINGLE_STEP * intervals.min()].mean()
    steps = intervals / step
    if (strays := np.abs(steps - np.rint(steps)) > _MOST_STRAY).any():
        raise IrregularTimesError(
            int(strays.argmax()) + 1, f"the time leaves its grid of {step:.6g}"
        )
    if steps.sum() > _MOST_SAMPLES:
        raise IrregularTimesError(
            int(steps.argmax()) + 1, f"the time leaps past {_MOST_SAMPLES:,} steps"
        )
    return np.concatenate([[0], np.cumsum(np.rint(steps))]).astype(np.int64)
