"""A queue for a writer that cannot wait."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from alssm_hdl.lib.component import Component
from alssm_hdl.lib.queues import BlockRamFifo

# `is_full` comes from a register, and the end of a recording has a place of its own.
_SPARE_PLACES = 4


class DroppingQueue(Component):
    """A FIFO that drops a whole packet of `words` transfers if it has no room at the first one.

    If a packet is one transfer, one with `last` ends a recording. It is kept while any place is.

    Ports: `payload` and `push` in; `is_full` and the stream `o` out.
    Latency: 2.
    """

    latency = 2

    def __init__(self, layout: data.Layout, depth: int, words: int = 1) -> None:
        self._depth = depth
        self._words = words
        members = {"payload": In(layout), "push": In(1), "is_full": Out(1)}
        super().__init__(members | {"o": Out(stream.Signature(layout))})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        width = len(self.payload.as_value())
        m.submodules.fifo = fifo = BlockRamFifo(width=width, depth=self._depth)
        m.d.sync += self.is_full.eq(fifo.level > self._depth - _SPARE_PLACES - self._words)
        keeps = ~self.is_full | self.payload.last
        if self._words > 1:
            is_inside = Signal(name="is_inside_a_packet")
            kept_its_start = Signal()
            keeps = Mux(is_inside, kept_its_start, ~self.is_full)
            with m.If(self.push):
                m.d.sync += [is_inside.eq(~self.payload.last), kept_its_start.eq(keeps)]
        m.d.comb += [fifo.w_data.eq(self.payload), fifo.w_en.eq(self.push & keeps)]
        m.d.comb += [self.o.payload.eq(fifo.r_data), self.o.valid.eq(fifo.r_rdy)]
        m.d.comb += fifo.r_en.eq(self.o.ready)
        return m
