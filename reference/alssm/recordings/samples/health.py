"""Signs that a recording cannot give a right result: it is flat, railed or a few codes high."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.compiler.rules.interface import Interface
from alssm.maths.fixed_point import code_range
from alssm.recordings.table.source import Floats

_FEW_CODES = 16
# A signal's height is its range in blocks of so many windows, and of at least so many samples.
_WINDOWS_IN_A_BLOCK = 16
_LEAST_BLOCK = 1000
_LEAST_RAIL = 20


class ChannelHealth:
    """Watches the values of one channel, which come in parts. NaN is a lost one."""

    def __init__(self, interface: Interface, least: float, most: float, factor: float) -> None:
        self._extremes = (least, most)
        self._factor = abs(factor)
        self._few_codes = min(_FEW_CODES, code_range(interface.bits)[1] // 4)
        self._block = max(_LEAST_BLOCK, _WINDOWS_IN_A_BLOCK * interface.window_length)
        self._shortest_rail = max(_LEAST_RAIL, interface.window_length)
        self._heights: list[float] = []
        self._on_rail = {extreme: list[tuple[int, int]]() for extreme in self._extremes}
        self._length = 0

    def add(self, values: Floats) -> None:
        count = max(1, len(values) // self._block)
        size, longer = divmod(len(values), count)
        firsts = np.arange(count) * size + np.minimum(np.arange(count), longer)
        is_infinite = np.isinf(values)
        finite = np.where(is_infinite, np.nan, values) if is_infinite.any() else values
        heights = np.fmax.reduceat(finite, firsts) - np.fmin.reduceat(finite, firsts)
        self._heights += (heights[~np.isnan(heights)] * self._factor).tolist()
        for extreme, runs in self._on_rail.items():
            starts, stops = runs_of(values == extreme)
            is_long = stops - starts >= self._shortest_rail
            runs += zip(starts[is_long] + self._length, (stops - starts)[is_long], strict=True)
        self._length += len(values)

    def trouble(self) -> str | None:
        """The gravest, with its cure, as the rest of a sentence about the channel."""
        least, most = self._extremes
        if not self._heights:
            return "is lost throughout; check the sensor, or choose another --column"
        if least == most:
            return f"is flat, at {least:g} throughout; check the sensor, or choose another --column"
        if (height := float(np.percentile(self._heights, 90))) < self._few_codes:
            return (
                f"is only {height:.2g} codes high, so rounding may hide its events; "
                "record it with more gain, or for finer values give a larger --scale"
            )
        for extreme, runs in self._on_rail.items():
            count = sum(length for _, length in runs)
            if count and (_is_a_converters_limit(extreme) or not self._is_baseline(extreme, runs)):
                return (
                    f"stays on a rail, at {extreme:g}, for {count:,} samples, first at index "
                    f"{runs[0][0]}, and no event can be found there; check the sensor, or lower "
                    "its gain"
                )
        return None

    def _is_baseline(self, extreme: float, runs: list[tuple[int, int]]) -> bool:
        """A signal without noise rests at its lowest value, before, between or after its events."""
        is_at_an_end = runs[0][0] == 0 or sum(runs[-1]) == self._length
        return extreme == self._extremes[0] and (is_at_an_end or len(runs) > 2)


def runs_of(mask: ArrayLike) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """The starts and the stops of the stretches that are true."""
    edges = np.flatnonzero(np.diff(mask, prepend=False, append=False))
    return edges[::2], edges[1::2]


def _is_a_converters_limit(value: float) -> bool:
    """Whether it is −2ⁿ or 2ⁿ − 1, for a converter of 8 bits or more."""
    size = value + 1 if value > 0 else -value
    return size >= 128 and np.frexp(size)[0] == 0.5
