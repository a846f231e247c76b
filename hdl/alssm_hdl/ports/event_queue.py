"""The queue from which a processor reads events, on the registers' bus."""

from typing import Any, NamedTuple

from amaranth import Cat, Module, Mux, Signal
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import BUS_BITS, first_free_address
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.queues import BlockRamFifo
from alssm_hdl.ports.layouts import event_layout, with_last
from alssm_hdl.ports.registers import BUS

USUAL_QUEUE_DEPTH = 32
QUEUE_DEPTHS = range(3, 1025)
COLLECTS_AND_INTERRUPTS = 0b11
END_BIT = BUS_BITS - 1


class QueueAddresses(NamedTuple):
    """The queue's addresses, which follow those of the settings."""

    control: int
    status: int
    overflows: int
    next: int
    event: range

    @classmethod
    def of(cls, plan: Plan) -> "QueueAddresses":
        first = first_free_address(plan)
        words = -(-event_layout(plan).size // BUS_BITS)
        return cls(first, first + 1, first + 2, first + 3, range(first + 4, first + 4 + words))

    @property
    def offsets(self) -> dict[str, int]:
        """Each register's, in bytes."""
        addresses = self._asdict() | {"event": self.event.start}
        return {name: 4 * address for name, address in addresses.items()}


QUEUE_MEANINGS = {
    "control": "Bit 0 copies each transfer of `m_axis` into the queue. Bit 1 lets `irq` be high "
    "while the queue holds any. Both start at 0",
    "status": f"How many wait. Bit {END_BIT} says that the oldest is no "
    "event, but a recording's end",
    "overflows": "How many found the queue full and were lost, since the reset",
    "next": "A write drops the oldest",
    "event": "The oldest, as on `m_axis_tdata`, with the lowest word first; 0 if none waits",
}


class EventQueue(Component):
    """A queue that never holds up the core. A read changes nothing, so a debugger may look.

    Ports: `transfer` and `is_sent` in; `bus`, which reads as zero at other addresses, and which is
    read only while it `is_active`; `irq` out.
    Latency: 1 for the bus, and 2 from a transfer to `irq`.
    """

    def __init__(self, plan: Plan, depth: int) -> None:
        self._depth = depth
        self._addresses = QueueAddresses.of(plan)
        self._layout = with_last(event_layout(plan))
        members = {"transfer": In(self._layout), "is_sent": In(1), "irq": Out(1)}
        super().__init__(members | {"bus": In(BUS), "is_active": In(1)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        bus = self.bus
        addresses = self._addresses
        m.submodules.fifo = fifo = BlockRamFifo(width=self._layout.size, depth=self._depth)
        collects = Signal()
        interrupts = Signal()
        overflows = Signal(BUS_BITS)
        oldest = self._layout(Mux(fifo.r_rdy, fifo.r_data, 0))
        m.d.comb += [
            fifo.w_data.eq(self.transfer),
            fifo.w_en.eq(self.is_sent & collects),
            fifo.r_en.eq(bus.write & (bus.address == addresses.next)),
            self.irq.eq(interrupts & fifo.r_rdy),
        ]
        with m.If(fifo.w_en & ~fifo.w_rdy):
            m.d.sync += overflows.eq(overflows + 1)
        with m.If(bus.write & (bus.address == addresses.control)):
            m.d.sync += Cat(collects, interrupts).eq(bus.write_data)
        event = oldest.data.as_value()
        words = {
            addresses.control: Cat(collects, interrupts),
            addresses.status: Mux(fifo.r_rdy, fifo.level, 0) | (oldest.last << END_BIT),
            addresses.overflows: overflows,
            **{a: event[BUS_BITS * n :][:BUS_BITS] for n, a in enumerate(addresses.event)},
        }
        with m.If(self.is_active), m.Switch(bus.address):
            for address, word in words.items():
                with m.Case(address):
                    m.d.sync += bus.read_data.eq(word)
            with m.Default():
                m.d.sync += bus.read_data.eq(0)
        return m
