"""The gate before an adjustable core, which lets a load happen only between two recordings."""

from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib import data, stream
from amaranth.lib.wiring import In, Out

from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import BUS_BITS
from alssm_hdl.lib.component import Component
from alssm_hdl.lib.pipeline import named
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.ports.registers import LOADING

# From a commit in an idle core until it takes samples again, beside a cycle for each stream.
CYCLES_TO_LOAD = 6


class Loader(Component):
    """Makes the next sample a recording's last when a load is wanted, and then holds `i` back.

    No recording starts before the one before it `has_ended` at the core's event port. So the core
    is empty while its settings change, and no sum or event has anything of the former ones.

    Ports: `i` and `o`, streams of samples; `loading`, to the registers; `has_ended` in. `is_idle`
    says that the core is empty. One that `skips` takes samples during a load too, drops them, and
    sets `skips_frame` for each index.
    Latency: 0.
    """

    def __init__(
        self, plan: Plan, samples: data.Layout, lanes: int = 1, *, skips: bool = False
    ) -> None:
        self._streams = plan.streams
        self._lanes = lanes
        self._skips = skips
        ports = {"i": In(stream.Signature(samples)), "o": Out(stream.Signature(samples))}
        flags = {"has_ended": In(1), "is_idle": Out(1), "skips_frame": Out(1)}
        super().__init__(ports | flags | {"loading": In(LOADING)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        loading = self.loading
        moves = named(m, self.i.valid & self.i.ready, "moves")
        slots = TimeSlots(m, self._streams, moves)
        is_open = Signal()
        is_ending = Signal()
        m.d.comb += self.is_idle.eq(~is_open & ~is_ending)
        m.d.comb += loading.may_start.eq(self.is_idle)
        # The datapath needs a cycle to see the new settings.
        is_settling = Signal()
        m.d.sync += is_settling.eq(loading.is_under_way)
        is_loading = ~is_open & (loading.is_wanted | loading.is_under_way | is_settling)

        def for_a_frame(name: str, at_its_start: Any) -> Signal:
            """All streams of an index are treated alike."""
            before = Signal(name=f"{name}_before")
            now = named(m, Mux(slots.stream == 0, at_its_start, before), name)
            with m.If(moves):
                m.d.sync += before.eq(now)
            return now

        cuts = for_a_frame("cuts", is_open & loading.is_wanted)
        skips = for_a_frame("skips", is_loading & self._skips)
        passes = named(m, ~is_ending & ~is_loading & ~skips, "passes")
        m.d.comb += [
            self.o.payload.eq(self.i.payload),
            self.o.valid.eq(self.i.valid & passes),
            self.i.ready.eq(skips | (self.o.ready & passes)),
            self.skips_frame.eq(slots.frame_ends & skips),
        ]
        with m.If(cuts & ~self.i.payload.last):
            m.d.comb += self.o.payload.last.eq(1)
            if self._lanes > 1:
                m.d.comb += self.o.payload.keep.eq(-1)

        taken = Signal(BUS_BITS)
        was_cut = Signal()
        with m.If(moves & ~skips):
            m.d.sync += is_open.eq(1)
        with m.If(slots.frame_ends & ~skips):
            m.d.sync += [taken.eq(taken + self._lanes), was_cut.eq(cuts & ~self.i.payload.last)]
            with m.If(self.o.payload.last):
                m.d.sync += [is_open.eq(0), is_ending.eq(1)]
        with m.If(self.has_ended):
            m.d.sync += [is_ending.eq(0), taken.eq(0)]
            with m.If(was_cut):
                m.d.sync += loading.samples_before.eq(taken)
        return m
