"""Bridging lost samples as they come, for a design that takes no weights."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import chain, islice

import numpy as np

from alssm.compiler.rules.detector import Event
from alssm.compiler.rules.interface import Interface
from alssm.recordings.samples.gaps import longest_ramp, longest_short_gap, outside_gaps
from alssm.recordings.table.source import Floats

# No event is settled as many gaps later.
_REMEMBERED_GAPS = 1000


class LiveBridge:
    """Lost samples wait for the next value, and become a line to it.

    Only a ramp's length of them can wait, so a longer gap stays level until its end is near.
    """

    def __init__(self, interface: Interface) -> None:
        self._interface = interface
        self._waiting = deque[Floats]()
        self._newest = np.zeros(interface.input_columns)
        self._lost_for = np.zeros(interface.input_columns, np.int64)
        self._ended_gaps = deque[tuple[int, int, int]](maxlen=_REMEMBERED_GAPS)
        self._count = 0

    def push(self, rows: Floats) -> Floats:
        """Takes rows with NaN for lost samples, and gives the rows that are then whole."""
        if self._waiting or np.isnan(rows).any():
            return self._stacked([*chain(*map(self._push, rows.copy()))])
        self._newest = rows[-1]
        self._count += len(rows)
        return rows

    def _stacked(self, rows: list[Floats]) -> Floats:
        return np.reshape(rows, (-1, self._interface.input_columns))

    def _push(self, codes: Floats) -> list[Floats]:
        is_lost = np.isnan(codes)
        for column in np.flatnonzero(~is_lost & (self._lost_for > 0)):
            self._draw_line(int(column), codes[column])
        is_blind = [*map(np.all, is_lost.reshape(self._interface.streams, -1))]
        self._ended_gaps += (gap for gap in self._open_gaps() if not is_blind[gap[0]])
        self._lost_for = (self._lost_for + 1) * is_lost
        self._newest = np.where(is_lost, self._newest, codes)
        self._count += 1
        waiting = self._waiting
        waiting.append(codes)
        rows = []
        ramp = longest_ramp(self._interface)
        while waiting and (len(waiting) > ramp or not np.isnan(waiting[0]).any()):
            rows.append(self._level(waiting.popleft()))
        return rows

    def rest(self) -> Floats:
        return self._stacked([*map(self._level, self._waiting)])

    def outside_gaps(self, events: Iterable[Event]) -> Iterator[Event]:
        """Yields those that are in no long gap of all their stream's channels, nor at its edge."""
        return outside_gaps(events, self._interface, self._has_gap)

    def _has_gap(self, stream: int, first: int, last: int) -> bool:
        return any(
            its_stream == stream and start - 1 <= last and first <= stop
            for its_stream, start, stop in [*self._ended_gaps, *self._open_gaps()]
        )

    def _open_gaps(self) -> list[tuple[int, int, int]]:
        """Each one's stream, its start, and where it stops so far."""
        lengths = self._lost_for.reshape(self._interface.streams, -1).min(axis=1).tolist()
        return [
            (stream, self._count - length, self._count)
            for stream, length in enumerate(lengths)
            if length > longest_short_gap(self._interface)
        ]

    def _draw_line(self, column: int, end: float) -> None:
        count = min(int(self._lost_for[column]), len(self._waiting))
        is_first_value = count == self._count
        line = np.linspace(end, end if is_first_value else self._newest[column], count + 2)
        for row, value in zip(islice(reversed(self._waiting), count), line[1:-1], strict=True):
            row[column] = value

    def _level(self, row: Floats) -> Floats:
        return np.where(np.isnan(row), self._newest, row)
