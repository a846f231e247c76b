"""The core behind the AXI4-Stream ports of the exported Verilog."""

from typing import Any

from amaranth import Module, Value
from amaranth.lib import wiring
from amaranth.lib.wiring import In, Out

from alssm.plan.plan import Plan
from alssm_hdl.architectures import PIPELINED
from alssm_hdl.beats import by_channel, whole_bytes
from alssm_hdl.core import Core


class AxiCore(wiring.Component):
    """A `Core` with streams `s_axis` (samples), `m_axis` (events), `estimate_axis`, `trace_axis`.

    Each has `_tdata`, `_tlast`, `_tvalid` and `_tready`. `s_axis_tdata` has a whole number of bytes
    for each channel, of which the low `bits` are read. The channels' weights, if the plan takes
    them, lie side by side in `s_axis_tuser`.
    Latency: the core's.
    """

    def __init__(self, plan: Plan, *, architecture: str = PIPELINED, trace: bool = False) -> None:
        self._core = Core(plan, architecture=architecture, trace=trace)
        self._streams = {"s_axis": self._core.i, "m_axis": self._core.o}
        if plan.estimates:
            self._streams["estimate_axis"] = self._core.estimates
        if trace:
            self._streams["trace_axis"] = self._core.trace
        self.latency, self.cycles_per_sample = self._core.latency, self._core.cycles_per_sample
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
        super().__init__(members)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.core = self._core
        if self._has_weights:
            m.d.comb += self._core.i.payload.weight.eq(self.s_axis_tuser)
        samples = by_channel(self._core.i.payload.data)
        lanes = self.s_axis_tdata.word_select
        m.d.comb += [y.eq(lanes(channel, whole_bytes(len(y)))) for channel, y in enumerate(samples)]
        for prefix, port in self._streams.items():
            inner = {} if port is self._core.i else {f"{prefix}_tdata": port.payload.data}
            inner |= {
                f"{prefix}_tlast": port.payload.last,
                f"{prefix}_tvalid": port.valid,
                f"{prefix}_tready": port.ready,
            }
            for name, signal in inner.items():
                outer, is_input = getattr(self, name), self.signature.members[name].flow == In
                m.d.comb += signal.eq(outer) if is_input else outer.eq(signal)
        return m
