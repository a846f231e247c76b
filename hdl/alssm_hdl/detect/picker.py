"""The event picker."""

from typing import Any

from amaranth import Module, Mux, Signal, unsigned
from amaranth.lib import data

from alssm.plan.plan import Plan
from alssm.rules.detector import DetectorRule
from alssm_hdl.detect.lcr_comparator import candidate_fields
from alssm_hdl.lib.pipeline import Unit, delayed, named, pass_flags, registered
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.ports.registers import Settings


class EventPicker(Unit):
    """Picks events from a detector's highest LCR.

    A candidate is above the threshold, above the sample before and not below the one after. It is
    held for `distance` samples, in which a strictly higher candidate replaces it. When the wait or
    the recording ends, `found` is set for one step. With a tracker, `rank` takes the LCR's place in
    these comparisons.

    Ports: `i.index`, `i.lcr`, `i.hypothesis`, `i.amplitude_n`, `i.above` in; `o.found` out, with
    the event's `o.index`, `o.lcr`, `o.hypothesis` and `o.amplitude_n`.
    Latency: 2. An event at k comes with the step of k + distance + 1, or with the last one.
    """

    def __init__(self, plan: Plan, rule: DetectorRule, settings: Settings) -> None:
        self._distance = settings["distance"]
        self._streams = plan.streams
        self._rank = "rank" if rule.tracker else "lcr"
        event = candidate_fields(plan, rule)
        self.event_layout = data.StructLayout(event)
        super().__init__(event | {"above": unsigned(1)}, event | {"found": unsigned(1)}, latency=2)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        names = list(self.event_layout.members)
        rank = self._rank

        # A sample is judged when the one after it arrives.
        previous = Signal(self.event_layout, reset_less=True)
        has_previous = Signal()
        previous_rose_above = Signal()
        slots = TimeSlots(m, self._streams, self.i.valid)
        before, is_later, rose_above = slots.recall(
            previous.as_value(), has_previous, previous_rose_above
        )
        rises = named(m, getattr(self.i, rank) > self.event_layout(before)[rank], "rises")
        with m.If(self.i.valid):
            m.d.sync += [previous[name].eq(getattr(self.i, name)) for name in names]
            m.d.sync += has_previous.eq(~self.i.last)
            m.d.sync += previous_rose_above.eq(is_later & rises & self.i.above & ~self.i.last)
        is_candidate = registered(m, rose_above & ~rises, "is_candidate")
        candidate = self.event_layout(registered(m, before, "candidate"))
        step = delayed(m, self.i.valid, 1, reset=True)
        last = delayed(m, self.i.last, 1)

        held = Signal(self.event_layout, reset_less=True)
        holding = Signal()
        found = Signal()
        wait = Signal.like(self._distance, name="samples_left")
        slots = TimeSlots(m, self._streams, step, "holding_stream")
        rival, holds, left = slots.recall(held.as_value(), holding, wait)
        is_higher = candidate[rank] > self.event_layout(rival)[rank]
        if self._streams == 1:
            # Neighbours are never both candidates, so the comparison can be made a cycle early.
            is_higher = registered(m, previous[rank] > held[rank], "is_higher")
        replaces = named(m, is_candidate & (~holds | is_higher), "replaces")
        wait_ends = named(m, last | Mux(replaces, self._distance == 0, left == 1), "wait_ends")
        m.d.sync += found.eq(step & (replaces | holds) & wait_ends)
        with m.If(step):
            m.d.sync += holding.eq((replaces | holds) & ~wait_ends)
            m.d.sync += wait.eq(left - 1)
            with m.If(replaces):
                m.d.sync += [held.eq(candidate), wait.eq(self._distance)]

        m.d.comb += self.o.found.eq(found)
        m.d.comb += [getattr(self.o, name).eq(held[name]) for name in names]
        return m
