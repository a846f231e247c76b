"""The core behind the AXI4-Stream ports of the exported Verilog."""

from functools import partial, reduce
from itertools import chain, product
from operator import or_
from typing import Any

from amaranth import Cat, ClockDomain, DomainRenamer, Module, Mux, ResetSignal, Signal, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.plan import Plan
from alssm_hdl.core.architectures import Asked, as_architecture
from alssm_hdl.core.core import Core
from alssm_hdl.core.free_running import FreeRunningCore
from alssm_hdl.core.lane_core import LaneCore
from alssm_hdl.lib.clock_gate import AWAKE, TEST_ENABLE, add_awake_domain
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.crossing import ResetSynchroniser
from alssm_hdl.ports.buses import Slave
from alssm_hdl.ports.event_queue import USUAL_QUEUE_DEPTH, EventQueue
from alssm_hdl.ports.layouts import by_channel, lane_bits, whole_bytes
from alssm_hdl.ports.slaves import slave_for
from alssm_hdl.ports.spi import SpiSlave


class AxiCore(Component):
    """A `Core` with streams `s_axis` for samples, `m_axis` for events, and one for each other.

    Those are `estimate_axis`, `trace_axis` and `sums_axis`.
    Each has `_tdata`, `_tlast`, `_tvalid` and `_tready`. `s_axis_tdata` has a whole number of bytes
    for each channel, of which the low `bits` are read. The channels' weights, if the plan takes
    them, lie side by side in `s_axis_tuser`.
    With lanes, all but `m_axis` have their fields once for each lane, the earliest lowest, and a
    `_tkeep` with a bit for each byte. `s_axis_tkeep` counts only with `s_axis_tlast`, and if it is
    all zero, every lane is taken.
    With `registers`, an APB slave without wait states, `s_apb_*`, reaches them at 4 bytes a word.
    A `bus` names another slave, or the same, and adds an `EventQueue` with its `irq`.
    A sample that comes by SPI goes before one on `s_axis`.
    With `unsigned`, a sample's zero is the middle of its range.
    With `async_low`, the reset is `rst_n` and acts without a clock. If it also
    `synchronises_reset`, that may be released at any time.
    With `scan`, the input `test_enable` opens all clock gates, and bypasses the synchroniser.
    With `sleeps`, its clock is stopped while it has nothing to do.
    With `timestamp_bits`, it has the pins of a `FreeRunningCore`, and stamps in `m_axis_tuser`.
    Latency: the core's.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        architecture: Asked = None,
        trace: bool = False,
        registers: bool = False,
        bus: str | None = None,
        queue_depth: int = USUAL_QUEUE_DEPTH,
        async_low: bool = False,
        synchronises_reset: bool = False,
        scan: bool = False,
        unsigned: bool = False,
        sleeps: bool = False,
        timestamp_bits: int | None = None,
    ) -> None:
        self._sleeps = sleeps
        registers = registers or bus is not None or bool(plan.adjustable)
        self.lanes = as_architecture(architecture).lanes
        kind: Any = Core if self.lanes == 1 else LaneCore
        if timestamp_bits is not None:
            kind = partial(FreeRunningCore, timestamp_bits=timestamp_bits)
        self._core = kind(plan, architecture=architecture, trace=trace, registers=registers)
        self._slave = slave_for(bus or "apb", plan) if registers else None
        self._queue = EventQueue(plan, queue_depth) if bus else None
        self._async_low = async_low
        self._synchronises_reset = synchronises_reset
        self._zero = unsigned << (plan.bits - 1)
        self._streams = {"s_axis": self._core.i, "m_axis": self._core.o}
        if plan.estimates:
            self._streams["estimate_axis"] = self._core.estimates
        if trace:
            self._streams["trace_axis"] = self._core.trace
        if plan.correlations:
            self._streams["sums_axis"] = self._core.sums
        self.patience = self._core.patience
        self.latency = self._core.latency
        self.cycles_per_sample = self._core.cycles_per_sample
        self.cycles_per_recording = self._core.cycles_per_recording
        self.steps_in_flight = self._core.steps_in_flight
        widths = lane_bits(plan)
        members: dict[str, wiring.Member] = {}
        for prefix, port in self._streams.items():
            forward, backward = (In, Out) if port is self._core.i else (Out, In)
            has_lanes = f"{prefix}_tdata" in widths
            width = (
                self.lanes * widths[f"{prefix}_tdata"]
                if has_lanes
                else port.payload.data.shape().size
            )
            members |= {
                f"{prefix}_tdata": forward(width),
                f"{prefix}_tlast": forward(1),
                f"{prefix}_tvalid": forward(1),
                f"{prefix}_tready": backward(1),
            }
            if has_lanes and self.lanes > 1:
                members[f"{prefix}_tkeep"] = forward(width // 8)
        self._has_weights = bool(plan.weight_bits)
        if self._has_weights:
            members["s_axis_tuser"] = In(self.lanes * widths["s_axis_tuser"])
        self.bus_ports: dict[str, wiring.Member] = {}
        if (slave := self._slave) is not None:
            self.bus_ports = {f"{slave.prefix}_{pin}": kind for pin, kind in slave.pins.items()}
        self.free_running = self._core if isinstance(self._core, FreeRunningCore) else None
        self.pins = self.free_running.pins if self.free_running else {}
        if timestamp_bits:
            members["m_axis_tuser"] = Out(timestamp_bits)
        members |= self.pins | self.bus_ports | ({"irq": Out(1)} if bus else {})
        members |= {TEST_ENABLE: In(1)} if scan else {}
        super().__init__(members | ({"clk": In(1), "rst_n": In(1)} if async_low else {}))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = DomainRenamer(AWAKE)(self._core) if self._sleeps else self._core
        if self._async_low:
            self._add_domain(m)
        if self._sleeps:
            self._sleep(m)
        if self._slave is not None:
            self._connect_bus(m, self._slave)
        self._connect_samples(m)
        for prefix, port in self._streams.items():
            if port is self._core.i:
                continue
            inner = self._payload_of(prefix, port.payload)
            inner |= {
                f"{prefix}_tlast": port.payload.last,
                f"{prefix}_tvalid": port.valid,
                f"{prefix}_tready": port.ready,
            }
            if prefix == "m_axis" and self.free_running:
                inner["m_axis_tuser"] = port.payload.timestamp
                inner |= {name: getattr(self._core, name) for name in self.pins}
            for name, signal in inner.items():
                outer = getattr(self, name)
                is_input = self.signature.members[name].flow == In
                m.d.comb += signal.eq(outer) if is_input else outer.eq(signal)
        return m

    def _add_domain(self, m: Module) -> None:
        m.domains.sync = domain = ClockDomain(async_reset=True)
        is_reset = ~self.rst_n
        if self._synchronises_reset:
            m.submodules.reset_synchroniser = synchroniser = ResetSynchroniser()
            m.d.comb += [synchroniser.clk.eq(self.clk), synchroniser.is_asked.eq(is_reset)]
            is_reset = Mux(getattr(self, TEST_ENABLE, 0), is_reset, synchroniser.is_reset)
        m.d.comb += [domain.clk.eq(self.clk), domain.rst.eq(is_reset)]

    def _sleep(self, m: Module) -> None:
        """No transfer can fall into a cycle without a clock, as every offer wakes the core."""
        wakes = [self._core.is_working, *(port.valid for port in self._streams.values())]
        wakes += [] if self._slave is None else [self._slave.is_active]
        cycles = self._core.cycles_until_idle
        add_awake_domain(m, Cat(wakes).any(), cycles, async_reset=self._async_low)

    def _connect_samples(self, m: Module) -> None:
        payload = self._core.i.payload
        offered = self._offered(m)
        weights = offered[len(self.s_axis_tdata) :]
        lanes = [payload] if self.lanes == 1 else [payload.lanes[n] for n in range(self.lanes)]
        if self._has_weights:
            m.d.comb += Cat(lane.weight for lane in lanes).eq(weights)
        for number, sample in enumerate(chain(*(by_channel(lane.data) for lane in lanes))):
            code = offered.word_select(number, whole_bytes(len(sample)))
            m.d.comb += sample.eq(code ^ self._zero if self._zero else code)
        if self.lanes > 1:
            kept = self.s_axis_tkeep[:: len(self.s_axis_tkeep) // self.lanes]
            m.d.comb += payload.keep.eq(Cat(kept[n:].any() | ~kept.any() for n in range(len(kept))))

    def _offered(self, m: Module) -> Value:
        """Returns the data of the sample on offer, with any weights above it."""
        port = self._core.i
        transfer = Cat(self.s_axis_tdata, getattr(self, "s_axis_tuser", Cat()))
        offered = Signal(len(transfer))
        m.d.comb += [offered.eq(transfer), port.payload.last.eq(self.s_axis_tlast)]
        m.d.comb += [port.valid.eq(self.s_axis_tvalid), self.s_axis_tready.eq(port.ready)]
        if isinstance(spi := self._slave, SpiSlave):
            m.d.comb += spi.takes_sample.eq(port.ready)
            with m.If(spi.has_sample):
                m.d.comb += [offered.eq(spi.sample), port.payload.last.eq(spi.is_last)]
                m.d.comb += [port.valid.eq(1), self.s_axis_tready.eq(0)]
        if self._synchronises_reset:
            with m.If(ResetSignal()):
                m.d.comb += self.s_axis_tready.eq(0)
        return offered

    def _payload_of(self, prefix: str, payload: Any) -> dict[str, Value]:
        if f"{prefix}_tkeep" not in self.signature.members:
            return {f"{prefix}_tdata": payload.data}
        lane_bytes = len(getattr(self, f"{prefix}_tkeep")) // self.lanes
        keep = Cat(is_kept.replicate(lane_bytes) for is_kept in payload.keep)
        return {f"{prefix}_tdata": payload.lanes, f"{prefix}_tkeep": keep}

    def _connect_bus(self, m: Module, slave: Slave) -> None:
        m.submodules.slave = slave
        for pin, member in slave.pins.items():
            inner, outer = getattr(slave, pin), getattr(self, f"{slave.prefix}_{pin}")
            m.d.comb += inner.eq(outer) if member.flow == In else outer.eq(inner)
        targets = [self._core.registers]
        if self._queue is not None:
            m.submodules.event_queue = queue = self._queue
            events = self._core.o
            m.d.comb += [
                queue.transfer.eq(Cat(events.payload.data, events.payload.last)),
                queue.is_sent.eq(events.valid & events.ready),
                queue.is_active.eq(slave.is_active),
                self.irq.eq(queue.irq),
            ]
            targets.append(queue.bus)
        for target, name in product(targets, ("address", "write", "write_data")):
            m.d.comb += getattr(target, name).eq(getattr(slave.registers, name))
        m.d.comb += slave.registers.read_data.eq(reduce(or_, (t.read_data for t in targets)))
