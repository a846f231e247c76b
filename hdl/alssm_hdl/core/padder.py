"""The ends of a recording, for a core that gives a result at every index."""

from typing import Any

from amaranth import Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.wiring import In, Out

from alssm_hdl.lib.component import Component
from alssm_hdl.lib.time_slots import TimeSlots


class Padder(Component):
    """Puts `lead` zeros, of weight 0, before each recording and `tail` after it.

    Every index then has a whole window. The lead is sent as soon as the last recording has ended,
    and `i` waits while either is sent.

    Ports: the streams `i` and `o`, whose payloads have `last`.
    Latency: 0.
    """

    def __init__(self, layout: data.Layout, lead: int, tail: int, streams: int) -> None:
        self._lead = lead * streams
        self._tail = tail * streams
        self._streams = streams
        super().__init__({"i": In(stream.Signature(layout)), "o": Out(stream.Signature(layout))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        lead = self._lead
        tail = self._tail
        if not lead + tail:
            wiring.connect(m, wiring.flipped(self.i), wiring.flipped(self.o))
            return m
        frame_ends = TimeSlots(m, self._streams, self.i.valid & self.i.ready).frame_ends
        # It counts down through one recording's tail and the next one's lead.
        owed = Signal(range(lead + tail + 1), init=lead)
        with m.If(owed == 0):
            m.d.comb += [self.o.payload.eq(self.i.payload), self.o.valid.eq(self.i.valid)]
            m.d.comb += self.o.payload.last.eq(self.i.payload.last & (tail == 0))
            m.d.comb += self.i.ready.eq(self.o.ready)
            with m.If(frame_ends & self.i.payload.last):
                m.d.sync += owed.eq(lead + tail)
        with m.Else():
            is_last = (owed > lead) & (owed <= lead + self._streams)
            m.d.comb += [self.o.valid.eq(1), self.o.payload.last.eq(is_last)]
            with m.If(self.o.ready):
                m.d.sync += owed.eq(owed - 1)
        return m
