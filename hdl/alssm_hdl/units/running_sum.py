"""The plain accumulator of an exact sum."""

from typing import Any

from amaranth import Module, Signal, signed

from alssm.compiler.graph.graph import numbered
from alssm.compiler.graph.stateful import Accumulator
from alssm_hdl.arithmetic.constant_products import sums_circuit
from alssm_hdl.lib.pipeline import Unit, delayed, drive, named, pass_flags, registered
from alssm_hdl.lib.style import Style
from alssm_hdl.lib.time_slots import TimeSlots


class RunningSum(Unit):
    """total ← total + Σ coefficientₙ · addendₙ, from zero at the start of each recording.

    Its loop has one adder. Only a recording's end and a reset clear a wrong bit.

    Ports: `i.addend_n` in; `o.total` out.
    Latency: that of the addends' adder tree, but at least 1, and 1 for the loop.
    """

    def __init__(self, accumulator: Accumulator, style: Style) -> None:
        rise = accumulator.rise
        self._streams = style.streams
        self._rise = sums_circuit(rise.widths, [rise], style)
        self._arrival = max(1, self._rise.latency)
        addends = numbered("addend", map(signed, rise.widths))
        super().__init__(addends, {"total": signed(rise.word.width)}, self._arrival + 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        m.submodules.rise = self._rise
        drive(m, self._rise.inputs, self.inputs, self._arrival - self._rise.latency)
        step = delayed(m, self.i.valid, self._arrival, reset=True)
        ends = named(m, self.i.valid & self.i.last, "ends")
        clear = Signal(init=1)  # so that a reset clears too
        m.d.sync += clear.eq(delayed(m, ends, self._arrival - 1, reset=True))

        # The last total still shows while the state is cleared, so the loop needs no multiplexer.
        state = Signal.like(self.o.total, name="state", reset_less=True)
        (before,) = TimeSlots(m, self._streams, step).recall_from_zero([state])
        total = named(m, before + self._rise.outputs[0], "next_total")
        with m.If(clear):
            m.d.sync += state.eq(0)
        with m.Elif(step):
            m.d.sync += state.eq(total)
        m.d.comb += self.o.total.eq(registered(m, total, "shown", state.shape()))
        return m
