"""Which sample of the recording a result belongs to."""

from typing import Any

from amaranth import Cat, Const, Module, Signal, Value, unsigned

from alssm.compiler.machines.expressions import INDEX_BITS
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.run_time_settings import BEFORE_FIRST, BEFORE_WHOLE
from alssm_hdl.lib.pipeline import Unit, named, pass_flags
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.ports.registers import Settings


class IndexCounter(Unit):
    """The number of each step's result; `whole` once there is one. With no hop, it is the index.

    The number wraps at 2³², and means nothing until `whole` is set. If the lengths are
    adjustable, it takes them from the settings of the `window`, and starts anew only if it
    `restarts`.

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
        steps = TimeSlots(m, self._streams, self.i.valid).frame_ends
        whole = Signal(init=self._steps_until_whole == 0)
        index, fills = (
            self._loaded(m, steps, self._window) if self._window else self._fixed(m, steps)
        )
        with m.If(steps & fills):
            m.d.sync += whole.eq(1)
        with m.If(steps & self.i.last):
            m.d.sync += whole.eq(whole.init)
        m.d.comb += [self.o.index.eq(index), self.o.whole.eq(whole)]
        return m

    def _fixed(self, m: Module, steps: Value) -> tuple[Value, Value]:
        """Returns the index, and whether it is the last that has no whole window."""
        index = Signal(INDEX_BITS, init=self._first % 2**INDEX_BITS)
        before_whole = self._first + (self._steps_until_whole - 1) * self._stride
        with m.If(steps):
            m.d.sync += index.eq(index + self._stride)
            with m.If(self.i.last):
                m.d.sync += index.eq(index.init)
        return index, index == before_whole % 2**INDEX_BITS

    def _loaded(self, m: Module, steps: Value, window: Settings) -> tuple[Value, Value]:
        """The register lags by one, so it starts below zero, and its high bits need no logic."""
        start = window[BEFORE_FIRST]
        lagging = Signal(INDEX_BITS, init=(self._first - 1) % 2**INDEX_BITS)
        index = named(m, (lagging + 1)[:INDEX_BITS], "index")
        with m.If(self.restarts):
            m.d.sync += lagging.eq(Cat(start[:-1], Const(-1, INDEX_BITS)))
        with m.Elif(steps):
            m.d.sync += lagging.eq(index)
        return index, index[: len(start)].as_signed() == window[BEFORE_WHOLE]
