"""The queues between a core's pipeline, which never waits, and its streams, which may."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Signal
from amaranth.lib import data, stream, wiring
from amaranth.lib.fifo import SyncFIFOBuffered
from amaranth.lib.wiring import In, Out

from alssm.plan.plan import Plan
from alssm_hdl.beats import event_layout, in_port_format, with_last

# Cycles from a write to the input's `ready` falling, and room to keep one beat per clock.
_SLACK = 8


def queue_depth(in_flight: int) -> int:
    return 1 << (in_flight + 2 * _SLACK - 1).bit_length()


class LandingQueue(wiring.Component):
    """A FIFO that still takes `in_flight` beats after `has_room` falls.

    Ports: `payload` and `push` in; `has_room` and the stream `o` out.
    Latency: 2.
    """

    latency = 2

    def __init__(self, layout: data.Layout, in_flight: int) -> None:
        self._in_flight = in_flight
        super().__init__(_queue_ports(layout))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        depth = queue_depth(self._in_flight)
        m.submodules.fifo = fifo = SyncFIFOBuffered(width=len(self.payload.as_value()), depth=depth)
        m.d.comb += [fifo.w_data.eq(self.payload), fifo.w_en.eq(self.push)]
        m.d.sync += self.has_room.eq(fifo.level < depth - self._in_flight - _SLACK)
        m.d.comb += [self.o.payload.eq(fifo.r_data), self.o.valid.eq(fifo.r_rdy)]
        m.d.comb += fifo.r_en.eq(self.o.ready)
        return m


class Mailbox(wiring.Component):
    """A queue of one beat, for a core that has only one sample in flight.

    Ports: those of a `LandingQueue`.
    Latency: 1.
    """

    latency = 1

    def __init__(self, layout: data.Layout) -> None:
        super().__init__(_queue_ports(layout))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        beat = Signal.like(self.payload, reset_less=True)
        m.d.comb += [self.o.payload.eq(beat), self.has_room.eq(~self.o.valid)]
        with m.If(self.o.ready):
            m.d.sync += self.o.valid.eq(0)
        with m.If(self.push):
            m.d.sync += [beat.eq(self.payload), self.o.valid.eq(1)]
        return m


def _queue_ports(layout: data.Layout) -> dict[str, wiring.Member]:
    members = {"payload": In(layout), "push": In(1), "has_room": Out(1)}
    return members | {"o": Out(stream.Signature(layout))}


def findings_layout(events: Sequence[data.Layout], streams: int) -> data.StructLayout:
    """What one sample settles: an event of each detector that is `found`, and the `last` flag."""
    members = {f"event_{number}": layout for number, layout in enumerate(events)}
    return data.StructLayout({"found": len(events), "last": 1, "stream": range(streams)} | members)


class EventSerialiser(wiring.Component):
    """Sends a sample's findings one event to a beat, in the detectors' order.

    The end of a recording is a beat of its own, with `last` set and zeros for data.

    Ports: the streams `i` of findings and `o` of events.
    Latency: 1.
    """

    latency = 1

    def __init__(self, plan: Plan, events: Sequence[data.Layout]) -> None:
        self._count, self._lcr_word = len(events), plan.lcr_word
        findings = stream.Signature(findings_layout(events, plan.streams))
        super().__init__(
            {"i": In(findings), "o": Out(stream.Signature(with_last(event_layout(plan))))}
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        findings = Signal.like(self.i.payload, reset_less=True)
        unsent = Signal(self._count + 1)
        after_this = unsent & (unsent - 1)

        m.d.comb += self.o.valid.eq(unsent.any())
        m.d.comb += self.o.payload.last.eq(~unsent[:-1].any())
        for number in reversed(range(self._count)):  # the last assignment wins
            event, beat = findings[f"event_{number}"], self.o.payload.data
            with m.If(unsent[number]):
                own = {name: event[name] for name, _ in event.shape()}
                own |= {"lcr": in_port_format(event.lcr, self._lcr_word), "detector": number}
                own["stream"] = findings.stream
                m.d.comb += [beat[name].eq(own.get(name, 0)) for name, _ in beat.shape()]

        m.d.comb += self.i.ready.eq(~self.o.valid | (self.o.ready & ~after_this.any()))
        with m.If(self.o.ready):
            m.d.sync += unsent.eq(after_this)
        with m.If(self.i.valid & self.i.ready):
            m.d.sync += findings.eq(self.i.payload)
            m.d.sync += unsent.eq(Cat(self.i.payload.found, self.i.payload.last))
        return m
