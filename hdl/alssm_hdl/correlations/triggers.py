"""When sums are due, and where their samples lie."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from alssm.compiler.machines.expressions import INDEX_BITS
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.timing import Timetable
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.pipeline import delayed


class Triggers(Component):
    """Gives the index of each event or block whose samples are all there, and the place of the
    first one in a ring that every sample enters.

    Ports: `steps` for each sample's result, with its `index` and `last`; `lag` cycles later,
    `found` with the index of an `event`. `push` and `payload` out.
    Latency: 1.
    """

    def __init__(self, plan: Plan, layout: data.StructLayout, lag: int) -> None:
        self._plan = plan
        self._lag = lag
        flags = dict.fromkeys(("steps", "last", "found"), In(1))
        indices = dict.fromkeys(("index", "event"), In(INDEX_BITS))
        super().__init__(flags | indices | {"push": Out(1), "payload": Out(layout)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        newest = Signal(self.payload.place.shape(), name="place_of_the_sample")
        if self._plan.detectors:
            self._at_each_event(m, newest)
        else:
            self._at_each_block(m, newest)
        return m

    def _at_each_block(self, m: Module, newest: Signal) -> None:
        older = self._plan.correlation_reach - 1
        missing = Signal(range(older + 1), init=older)
        m.d.sync += self.push.eq(self.steps & (missing == 0))
        m.d.sync += [
            self.payload.index.eq(self.index - older),
            self.payload.place.eq(newest - older),
        ]
        with m.If(self.steps):
            m.d.sync += [newest.eq(newest + 1), missing.eq(missing - 1)]
            with m.If(self.last | (missing == 0)):
                m.d.sync += missing.eq(older)

    def _at_each_event(self, m: Module, newest: Signal) -> None:
        (rule,) = (detector.sums for detector in self._plan.detectors if detector.sums)
        steps = delayed(m, self.steps, self._lag, reset=True)
        index = delayed(m, self.index[: len(newest) + 1], self._lag)
        if Timetable(self._plan).flush:
            # In the steps after a recording's last sample, the ring stands still.
            next_index = Signal.like(index, name="index_of_the_next_sample", reset_less=True)
            with m.If(steps):
                m.d.sync += next_index.eq(index + 1)
            index = Mux(steps, index, next_index)
        # It is less than usual only if the recording's end has cut the event's wait short.
        older = Signal(len(newest) + 1)
        m.d.comb += older.eq(index - self.event + (self._plan.samples_after - rule.first))
        m.d.sync += self.push.eq(self.found & (older >= rule.length - 1))
        m.d.sync += [self.payload.index.eq(self.event), self.payload.place.eq(newest - older)]
        with m.If(steps):
            m.d.sync += newest.eq(newest + 1)
