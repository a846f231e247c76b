"""The core behind the AXI4-Stream ports of the exported Verilog."""

from typing import Any

from amaranth import ClockDomain, Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from alssm.plan.plan import Plan
from alssm_hdl.core.core import Core
from alssm_hdl.lib.component import Component
from alssm_hdl.ports.layouts import by_channel, whole_bytes
from alssm_hdl.ports.registers import ADDRESS_BITS, BUS_BITS

_APB = {
    **dict.fromkeys(("psel", "penable", "pwrite"), In(1)),
    "paddr": In(ADDRESS_BITS + 2),
    "pwdata": In(BUS_BITS),
    "pstrb": In(BUS_BITS // 8),
    "prdata": Out(BUS_BITS),
    "pready": Out(1),
    "pslverr": Out(1),
}


class AxiCore(Component):
    """A `Core` with streams `s_axis` for samples, `m_axis` for events, and one for each other.

    Those are `estimate_axis`, `trace_axis` and `sums_axis`.
    Each has `_tdata`, `_tlast`, `_tvalid` and `_tready`. `s_axis_tdata` has a whole number of bytes
    for each channel, of which the low `bits` are read. The channels' weights, if the plan takes
    them, lie side by side in `s_axis_tuser`.
    With `registers`, an APB slave without wait states, `s_apb_*`, reaches them at 4 bytes a word.
    With `unsigned`, a sample's zero is the middle of its range.
    With `async_low`, the reset is `rst_n` and acts without a clock.
    Latency: the core's.
    """

    def __init__(
        self,
        plan: Plan,
        *,
        architecture: str | None = None,
        trace: bool = False,
        registers: bool = False,
        async_low: bool = False,
        unsigned: bool = False,
    ) -> None:
        self._core = Core(plan, architecture=architecture, trace=trace, registers=registers)
        self._has_registers = registers
        self._async_low = async_low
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
        members: dict[str, wiring.Member] = {}
        for prefix, port in self._streams.items():
            forward, backward = (In, Out) if port is self._core.i else (Out, In)
            width = (
                plan.channels * whole_bytes(plan.bits)
                if port is self._core.i
                else len(Value.cast(port.payload.data))
            )
            members |= {
                f"{prefix}_tdata": forward(width),
                f"{prefix}_tlast": forward(1),
                f"{prefix}_tvalid": forward(1),
                f"{prefix}_tready": backward(1),
            }
        self._has_weights = bool(plan.weight_bits)
        if self._has_weights:
            members["s_axis_tuser"] = In(plan.channels * plan.weight_bits)
        members |= {f"s_apb_{name}": member for name, member in _APB.items()} if registers else {}
        super().__init__(members | ({"clk": In(1), "rst_n": In(1)} if async_low else {}))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = self._core
        if self._async_low:
            m.domains.sync = domain = ClockDomain(async_reset=True)
            m.d.comb += [domain.clk.eq(self.clk), domain.rst.eq(~self.rst_n)]
        if self._has_registers:
            self._connect_registers(m)
        if self._has_weights:
            m.d.comb += self._core.i.payload.weight.eq(self.s_axis_tuser)
        samples = by_channel(self._core.i.payload.data)
        byte_lanes = self.s_axis_tdata.word_select
        for channel, sample in enumerate(samples):
            code = byte_lanes(channel, whole_bytes(len(sample)))
            m.d.comb += sample.eq(code ^ self._zero if self._zero else code)
        for prefix, port in self._streams.items():
            inner = {} if port is self._core.i else {f"{prefix}_tdata": port.payload.data}
            inner |= {
                f"{prefix}_tlast": port.payload.last,
                f"{prefix}_tvalid": port.valid,
                f"{prefix}_tready": port.ready,
            }
            for name, signal in inner.items():
                outer = getattr(self, name)
                is_input = self.signature.members[name].flow == In
                m.d.comb += signal.eq(outer) if is_input else outer.eq(signal)
        return m

    def _connect_registers(self, m: Module) -> None:
        """APB's setup cycle is the one that a read takes. A write of part of a word is an error."""
        bus = self._core.registers
        writes = self.s_apb_psel & self.s_apb_penable & self.s_apb_pwrite
        m.d.comb += [
            bus.address.eq(self.s_apb_paddr[2:]),
            bus.write.eq(writes & self.s_apb_pstrb.all()),
            self.s_apb_pslverr.eq(writes & ~self.s_apb_pstrb.all()),
            bus.write_data.eq(self.s_apb_pwdata),
            self.s_apb_prdata.eq(bus.read_data),
            self.s_apb_pready.eq(1),
        ]
