"""Which sample of the recording a result belongs to."""

from typing import Any

from amaranth import Module, Signal, unsigned

from alssm.compiler.machines.expressions import INDEX_BITS
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.run_time_settings import BEFORE_WHOLE, FIRST_STEP
from alssm_hdl.lib.pipeline import Unit, pass_flags
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.ports.registers import Settings


class IndexCounter(Unit):
    """The number of each step's result; `whole` once there is one. With no hop, it is the index.

    The number wraps at 2³², and means nothing until `whole` is set. If the lengths are
    adjustable, it takes them from the settings of the `window`, also while it `restarts`.

    Ports: only the flags in; `o.index`, `o.whole` out.
    Latency: 0.
    """

    def __init__(
        self, plan: Plan, first: int | None = None, stride: int = 1, window: Settings | None = None
    ) -> None:
        """A lane's counter sees every `stride`th result, from the number `first` on."""
        self._window = window if plan.longest_window else None
        self.restarts = Signal()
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
        first = index.init
        fills = index == before_whole % 2**INDEX_BITS
        if self._window:
            first = self._window[FIRST_STEP]
            fills = index[: len(first)].as_signed() == self._window[BEFORE_WHOLE]
            with m.If(self.restarts):
                m.d.sync += index.eq(first)
        with m.If(TimeSlots(m, self._streams, self.i.valid).frame_ends):
            m.d.sync += index.eq(index + self._stride)
            with m.If(fills):
                m.d.sync += whole.eq(1)
            with m.If(self.i.last):
                m.d.sync += [index.eq(first), whole.eq(whole.init)]
        m.d.comb += [self.o.index.eq(index), self.o.whole.eq(whole)]
        return m
