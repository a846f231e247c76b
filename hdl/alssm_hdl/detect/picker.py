"""The event picker."""

from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value, unsigned
from amaranth.lib import data

from alssm.compiler.machines.expressions import INDEX_BITS
from alssm.compiler.machines.target import Target
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.chain import rank_of, winner_fields
from alssm.compiler.rules.detector import DetectorRule
from alssm_hdl.lib.comparison import is_less
from alssm_hdl.lib.pipeline import Unit, delayed, named, pass_flags, registered
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.machines.operators import shapes_of_fields
from alssm_hdl.ports.registers import Settings


def picked_layout(plan: Plan, rule: DetectorRule) -> data.StructLayout:
    """Returns all that a picker holds of a candidate."""
    winner = shapes_of_fields(winner_fields(plan, rule))
    del winner["above"]
    return data.StructLayout({"index": unsigned(INDEX_BITS)} | winner)


class EventPicker(Unit):
    """Picks events from a detector's highest LCR.

    A candidate is above the threshold, above the sample before and not below the one after. It is
    held for `distance` samples, in which a strictly higher candidate replaces it. When the wait or
    the recording ends, `found` is set for one step. With a tracker, `rank` takes the LCR's place in
    these comparisons.

    Ports: `i.index`, `i.lcr`, `i.hypothesis`, `i.amplitude_n`, `i.above` in; `o.found` out, with
    the event's `o.index`, `o.lcr`, `o.hypothesis` and `o.amplitude_n`.
    With `on_demand`, all of these but the index and the plain heights are those of the step before,
    and are read only while `demands` is set. That follows from `i.rank` within the cycle.
    Latency: 2, or on a slow clock 1. An event at k comes with the step of k + distance + 1, or
    with the last one.
    """

    def __init__(
        self,
        plan: Plan,
        rule: DetectorRule,
        settings: Settings,
        target: Target = Target.FAST_CLOCK,
        *,
        on_demand: bool = False,
    ) -> None:
        self._has_slow_clock = target is Target.SLOW_CLOCK
        self._inputs_stay = target is Target.FOLDED
        self._on_demand = on_demand
        is_corrected = rule.tracker and rule.tracker.correction
        self._urgent = "index", "rank", "height_is_low" if is_corrected else "height"
        self.demands = Signal()
        self._distance = settings["distance"]
        self._streams = plan.streams
        self._rank = rank_of(plan, rule)
        self.event_layout = picked_layout(plan, rule)
        event = dict(self.event_layout.members)
        super().__init__(
            event | {"above": unsigned(1)},
            event | {"found": unsigned(1)},
            latency=1 if self._has_slow_clock else 2,
        )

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
        rises = named(m, is_less(self.event_layout(before)[rank], getattr(self.i, rank)), "rises")
        step = delayed(m, self.i.valid, self.latency - 1, reset=True)
        # Where the inputs stay, the sample before can stay too, until it has been a candidate.
        with m.If(step if self._inputs_stay else self.i.valid):
            m.d.sync += [previous[name].eq(getattr(self.i, name)) for name in names]
        with m.If(self.i.valid):
            m.d.sync += has_previous.eq(~self.i.last)
            rose = is_later & rises if self._on_demand else is_later & rises & self.i.above
            m.d.sync += previous_rose_above.eq(rose & ~self.i.last)
        staged = named if self._has_slow_clock else registered
        is_candidate = staged(m, rose_above & ~rises, "is_candidate")
        if self._inputs_stay:
            before = Cat((self.i.index - 1)[:INDEX_BITS], before[INDEX_BITS:])
        waiting = named if self._inputs_stay else staged
        candidate = self.event_layout(waiting(m, self._with_details(before), "candidate"))
        last = delayed(m, self.i.last, self.latency - 1)

        held = Signal(self.event_layout, reset_less=True)
        holding = Signal()
        found = Signal()
        wait = Signal.like(self._distance, name="samples_left")
        slots = TimeSlots(m, self._streams, step, "holding_stream")
        rival, holds, left = slots.recall(held.as_value(), holding, wait)
        is_higher = is_less(self.event_layout(rival)[rank], candidate[rank])
        if self._streams == 1 and not self._has_slow_clock:
            # Neighbours are never both candidates, so the comparison can be made a cycle early.
            is_higher = registered(m, is_less(held[rank], previous[rank]), "is_higher")
        replaces = is_candidate & (~holds | is_higher)
        if self._on_demand:
            m.d.comb += self.demands.eq(replaces)
            replaces = self.demands & self.i.above
        replaces = named(m, replaces, "replaces")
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

    def _with_details(self, before: Value) -> Value:
        """The sample before, with those of its fields that come a step late."""
        if not self._on_demand:
            return before
        stored = self.event_layout(before)
        return Cat(
            stored[name] if name.startswith(self._urgent) else getattr(self.i, name)
            for name in self.event_layout.members
        )
