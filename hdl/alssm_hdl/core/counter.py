"""Which sample of the recording a result belongs to."""

from typing import Any

from amaranth import Module, Signal, unsigned

from alssm.compiler.machines.expressions import INDEX_BITS
from alssm.compiler.plan.plan import Plan
from alssm_hdl.lib.pipeline import Unit, pass_flags
from alssm_hdl.lib.time_slots import TimeSlots


class IndexCounter(Unit):
    """The number of each step's result; `whole` once there is one. With no hop, it is the index.

    The number wraps at 2³², and means nothing until `whole` is set.

    Ports: only the flags in; `o.index`, `o.whole` out.
    Latency: 0.
    """

    def __init__(self, plan: Plan, first: int | None = None, stride: int = 1) -> None:
        """A lane's counter sees every `stride`th result, from the number `first` on."""
        self._streams = plan.streams
        self._stride = stride
        self._first = plan.index_of_first_step // plan.hop if first is None else first
        self._steps_until_whole = max(0, -((self._first - plan.first_result) // stride))
        super().__init__({}, {"index": unsigned(INDEX_BITS), "whole": unsigned(1)}, latency=0)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o)
        index = Signal(INDEX_BITS, init=self._first % 2**INDEX_BITS)
        whole = Signal(init=self._steps_until_whole == 0)
        before_whole = self._first + (self._steps_until_whole - 1) * self._stride
        with m.If(TimeSlots(m, self._streams, self.i.valid).frame_ends):
            m.d.sync += index.eq(index + self._stride)
            with m.If(index == before_whole % 2**INDEX_BITS):
                m.d.sync += whole.eq(1)
            with m.If(self.i.last):
                m.d.sync += [index.eq(index.init), whole.eq(whole.init)]
        m.d.comb += [self.o.index.eq(index), self.o.whole.eq(whole)]
        return m
