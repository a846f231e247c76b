"""The steps after a recording's end, in which searches and trackers finish."""

from typing import Any

from amaranth import Module, Signal, unsigned

from alssm_hdl.lib.pipeline import Unit, pass_flags
from alssm_hdl.lib.time_slots import TimeSlots


class Flusher(Unit):
    """Adds `frames` with `flush` after each recording, a step in `interval` cycles.

    The last of them has `last`.

    Ports: only the flags in; `o.flush` out. `closing` says that a last sample enters the
    datapath, and from then on `is_busy` holds the next one back. A step waits for `has_room`.
    Latency: 0.
    """

    def __init__(self, frames: int, streams: int, interval: int) -> None:
        self._steps = frames * streams
        self._streams = streams
        self._interval = interval
        self.closing = Signal()
        self.has_room = Signal()
        self.is_busy = Signal()
        super().__init__({}, {"flush": unsigned(1)}, latency=0)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        if not self._steps:
            pass_flags(m, self.i, self.o)
            return m
        owed = Signal(range(self._steps + 1))
        pause = Signal(range(self._interval))
        is_closed = Signal()
        sends = (owed != 0) & (pause == 0) & self.has_room
        m.d.comb += [
            self.o.valid.eq(self.i.valid | sends),
            self.o.last.eq((owed != 0) & (owed <= self._streams)),
        ]
        m.d.comb += [self.o.flush.eq(owed != 0), self.is_busy.eq(is_closed | (pause != 0))]

        with m.If(pause != 0):
            m.d.sync += pause.eq(pause - 1)
        with m.If(self.closing):
            m.d.sync += is_closed.eq(1)
        with m.If(TimeSlots(m, self._streams, self.i.valid).frame_ends & self.i.last):
            m.d.sync += [owed.eq(self._steps), pause.eq(self._interval - 1)]
        with m.If(sends):
            m.d.sync += [owed.eq(owed - 1), pause.eq(self._interval - 1), is_closed.eq(owed != 1)]
        return m
