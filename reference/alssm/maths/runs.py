"""Cutting a signal into the independent runs of a recursion that restarts from a shadow.

A recursion over L samples starts afresh at every multiple of L. It takes L samples to fill its
window, then slides L − 1 more before the next run takes over. Runs share no state, so NumPy can
advance all of them at once.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray


@dataclass(frozen=True)
class Runs:
    """The runs that give the sums over `length` samples, ending `last` after each of `indices`."""

    length: int
    last: int
    indices: range

    @property
    def _first_oldest(self) -> int:
        return self.indices.start + self.last - self.length + 1

    @property
    def count(self) -> int:
        return -(-(self._first_oldest % self.length + len(self.indices)) // self.length)

    def split(self, signal: NDArray[Any], start: int) -> NDArray[Any]:
        """One row of 2L − 1 samples for each run. `signal[0]` has the position `start`."""
        begin = self._first_oldest - self._first_oldest % self.length - start
        padded = np.zeros((self.count + 1) * self.length - 1, signal.dtype)
        missing = max(0, -begin)
        known = signal[begin + missing : begin + len(padded)]
        padded[missing : missing + len(known)] = known
        return sliding_window_view(padded, 2 * self.length - 1)[:: self.length]

    def join(self, whole_windows: NDArray[Any]) -> NDArray[Any]:
        """The values at `indices`, from the last L steps of each run."""
        lead = self._first_oldest % self.length
        return whole_windows.ravel()[lead : lead + len(self.indices)]
