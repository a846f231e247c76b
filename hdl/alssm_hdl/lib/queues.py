"""The queues between a core's pipeline, which never waits, and its streams, which may."""

from typing import Any

from amaranth import Const, Module
from amaranth.lib import data, stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from alssm_hdl.lib.comparison import is_less
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.pipeline import BLOCK_RAM, kept

# Cycles from a write to the input's `ready` falling, and room to keep one transfer per clock.
_SLACK = 8


def queue_depth(in_flight: int, capacity: int = 0) -> int:
    return 1 << (in_flight + capacity + 2 * _SLACK - 1).bit_length()


class BlockRamFifo(SyncFIFOBuffered):
    """A queue that never reads the word that it writes. Told so, synthesis builds no bypass."""

    def elaborate(self, platform: Any) -> Module:
        m: Module = super().elaborate(platform)
        m.submodules.storage.attrs.update(BLOCK_RAM)
        return m


class AlmostFullFifo(Component):
    """A FIFO that, as a deep skid buffer, still takes `in_flight` transfers after `has_room` falls.

    It has room while it holds no more than `capacity`.

    Ports: `payload` and `push` in; `has_room` and the stream `o` out.
    Latency: 2.
    """

    latency = 2

    def __init__(self, layout: data.Layout, in_flight: int, capacity: int = 0) -> None:
        self._depth = queue_depth(in_flight, capacity)
        # One word waits at the output, so the RAM has a power of two, and its pointers just wrap.
        self.places = self._depth + 1
        self._in_flight = in_flight
        super().__init__(_queue_ports(layout))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        depth = self._depth
        width = len(self.payload.as_value())
        m.submodules.fifo = fifo = BlockRamFifo(width=width, depth=self.places)
        m.d.comb += [fifo.w_data.eq(self.payload), fifo.w_en.eq(self.push)]
        m.d.sync += self.has_room.eq(is_less(fifo.level, Const(depth - self._in_flight - _SLACK)))
        m.d.comb += [self.o.payload.eq(fifo.r_data), self.o.valid.eq(fifo.r_rdy)]
        m.d.comb += fifo.r_en.eq(self.o.ready)
        return m


class OutputRegister(Component):
    """A queue of one transfer, for a core that has only one sample in flight.

    Ports: those of a `AlmostFullFifo`. If the `payload_stays` from the cycle after a `push` until
    there is room again, the queue keeps no copy of it.
    Latency: 1.
    """

    latency = 1
    places = 1

    def __init__(self, layout: data.Layout, *, payload_stays: bool = False) -> None:
        self._payload_stays = payload_stays
        super().__init__(_queue_ports(layout))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        transfer = self.payload.as_value()
        if not self._payload_stays:
            transfer = kept(m, transfer, self.push, "transfer")
        m.d.comb += [self.o.payload.eq(transfer), self.has_room.eq(~self.o.valid)]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.push):
            m.d.sync += self.o.valid.eq(1)
        return m


def _queue_ports(layout: data.Layout) -> dict[str, wiring.Member]:
    members = {"payload": In(layout), "push": In(1), "has_room": Out(1)}
    return members | {"o": Out(stream.Signature(layout))}
