"""From each detector's highest LCR to its events."""

from collections.abc import Mapping, Sequence
from itertools import accumulate
from typing import Any, NamedTuple

from amaranth import Cat, Module, Shape, Signal, Value, unsigned

from alssm.compiler.machines.expressions import INDEX_BITS
from alssm.compiler.machines.target import Target
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.chain import event_fields, feeds_of, links_of, winner_fields
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.timing import Timetable
from alssm_hdl.detect.narrowing import narrowed_fields
from alssm_hdl.detect.picker import EventPicker
from alssm_hdl.lib.pipeline import Timeline, Unit, delayed, field_names, kept, named
from alssm_hdl.machines.machine_unit import MachineUnit
from alssm_hdl.machines.operators import shapes_of_fields
from alssm_hdl.ports.registers import Settings


def stage_units(
    plan: Plan, rule: DetectorRule, settings: Settings, target: Target, lanes: int = 1
) -> dict[str, MachineUnit]:
    """Returns the units of a detector's stages, by their names."""
    narrowed = narrowed_fields(plan, rule) if target is Target.SLOW_CLOCK else {}
    return {
        link.name: MachineUnit(
            link.program,
            settings,
            target,
            streams=plan.streams,
            delay=link.delay,
            lanes=lanes,
        )
        for link in links_of(plan, rule, target, narrowed)
    }


def port_of(plan: Plan, rule: DetectorRule, field: str) -> str:
    return f"detector_{plan.detectors.index(rule)}_{field}"


class Bank(Unit):
    """All detectors, from the comparators' results to their events.

    Ports: `i.index`, `i.whole`, `i.flush` and each comparator's `i.detector_n_NAME` in, with
    `i.ends` at a recording's last result; each `o.detector_n_found` and the event's fields out.
    In a folded core, the index and the fields stay until the next step.

    Attributes:
        units: By detector, its picker if it has one, and those of its stages that are circuits.
        fixed_latency: The part of its latency that every step takes. After that, it `is_busy`.
        cycles_per_recording: How much longer it is busy after a recording's last step.
    """

    units: dict[str, dict[str, Unit]]
    cycles_per_recording = 0

    def __init__(self, plan: Plan, latency: int) -> None:
        self._plan = plan
        self.fixed_latency = latency
        self.is_busy = Signal()
        inputs = dict.fromkeys(("whole", "flush", "ends"), unsigned(1))
        inputs["index"] = unsigned(INDEX_BITS)
        outputs: dict[str, Shape] = {}
        for rule in Timetable(plan).rules.values():
            compared = {} if rule.follows else shapes_of_fields(winner_fields(plan, rule))
            inputs |= {port_of(plan, rule, field): shape for field, shape in compared.items()}
            event = shapes_of_fields(event_fields(plan, rule)) | {"found": unsigned(1)}
            outputs |= {port_of(plan, rule, field): shape for field, shape in event.items()}
        super().__init__(inputs, outputs, latency)

    @property
    def demands(self) -> Value:
        """Whether the only picker asks for the outputs that are computed on demand."""
        return self.units[self._plan.detectors[0].name]["picker_0"].demands

    def _feed_picker(self, m: Module, picker: Unit, rule: DetectorRule) -> None:
        """Unlike a stage, a picker takes no step after a recording's last result."""
        m.d.comb += picker.i.valid.eq(self.i.valid & self.i.whole & ~self.i.flush)
        m.d.comb += picker.i.last.eq(self.i.ends)
        for port in field_names(picker.i):
            source = port if port == "index" else port_of(self._plan, rule, port)
            m.d.comb += getattr(picker.i, port).eq(getattr(self.i, source))


class _Event(NamedTuple):
    """`found` and the fields of an event, and the cycle of a step in which they are there."""

    values: Mapping[str, Value]
    cycle: int


class DetectorBank(Bank):
    """A circuit for each stage. A search or a follower starts where its anchors' events are ready.

    Ports: those of every `Bank`, with all events lined up.
    Latency: that of the longest chain of detectors.
    """

    def __init__(
        self, plan: Plan, settings: Sequence[Settings], target: Target, *, on_demand: bool = False
    ) -> None:
        self._rules = Timetable(plan).rules
        self._values_stay = target is Target.FOLDED
        self._holds_the_index = target is Target.SLOW_CLOCK
        self.units = {}
        # For each detector, the cycle in which its first stage starts, and those after each stage.
        self._cycles: dict[str, list[int]] = {}
        for name, rule in self._rules.items():
            number = plan.detectors.index(rule)
            units = self.units[name] = {}
            if rule.search:
                start = self._cycles[rule.search.around][-1]
            elif rule.follows:
                start = max(self._cycles[f.detector][f.place] for f in feeds_of(plan, rule))
            else:
                picker = EventPicker(plan, rule, settings[number], target, on_demand=on_demand)
                units[f"picker_{number}"] = picker
                start = picker.latency
            stages = stage_units(plan, rule, settings[number], target)
            self._cycles[name] = [*accumulate((s.latency for s in stages.values()), initial=start)]
            units |= stages
        super().__init__(plan, max((cycles[-1] for cycles in self._cycles.values()), default=2))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self._plan
        inputs = {name: Timeline(m, getattr(self.i, name), 0) for name in field_names(self.i)}
        # On a slow clock the steps lie far apart, so one register with a gated clock holds it.
        held_index = (
            kept(m, self.i.index, self.i.valid, "held_index") if self._holds_the_index else None
        )
        steps = Timeline(m, named(m, self.i.valid & self.i.whole, "is_result"), 0, reset=True)
        lasts = Timeline(m, self.i.last, 0, reset=True)
        # This passes the detectors by: a recording shorter than the window never reaches them.
        m.d.comb += self.o.valid.eq(delayed(m, self.i.valid, self.latency, reset=True))
        m.d.comb += self.o.last.eq(lasts.at(self.latency))
        events: dict[str, list[_Event]] = {}
        for name, rule in self._rules.items():
            units = [*self.units[name].values()]
            for label, unit in self.units[name].items():
                m.submodules[label] = unit
            if rule.anchors:
                events[name] = [self._arriving(m, rule, events)]
            else:
                picker, *units = units
                self._feed_picker(m, picker, rule)
                events[name] = [_Event(_outputs(picker), picker.latency)]
            for unit in units:
                event, cycle = events[name][-1]
                m.d.comb += [unit.i.valid.eq(steps.at(cycle)), unit.i.last.eq(lasts.at(cycle))]
                wait = 0 if self._values_stay else cycle
                for port in field_names(unit.i):
                    if port == "recent":
                        value = self.i.index
                    elif port == "flush":
                        value = inputs[port].at(cycle)
                    elif port == "now" and wait and held_index is not None:
                        value = held_index
                    elif port == "now":
                        value = inputs["index"].at(wait)
                    elif port.startswith("past_"):
                        value = inputs[port_of(plan, rule, port.removeprefix("past_"))].at(wait)
                    else:
                        value = event[port]
                    m.d.comb += getattr(unit.i, port).eq(value)
                events[name].append(_Event(_outputs(unit), cycle + unit.latency))
            for field in () if rule.is_hidden else (*event_fields(plan, rule), "found"):
                lined_up = self._lined_up(m, events[name][-1], field, self.latency)
                m.d.comb += getattr(self.o, port_of(plan, rule, field)).eq(lined_up)
        return m

    def _arriving(
        self, m: Module, rule: DetectorRule, events: Mapping[str, Sequence[_Event]]
    ) -> _Event:
        """Returns what the first stage of a search or of a follower takes."""
        if rule.search:
            return events[rule.search.around][-1]
        cycle = self._cycles[rule.name][0]
        values: dict[str, Value] = {}
        arrivals = []
        for feed in feeds_of(self._plan, rule):
            tapped = events[feed.detector][feed.place]
            for name, source in feed.fields.items():
                values[name] = self._lined_up(m, tapped, source, cycle)
            arrivals.append(self._lined_up(m, tapped, "found", cycle))
            if feed.arrival:
                values[feed.arrival] = arrivals[-1]
        return _Event(values | {"found": Cat(arrivals).any()}, cycle)

    def _lined_up(self, m: Module, event: _Event, field: str, cycle: int) -> Value:
        cycles = 0 if self._values_stay and field != "found" else cycle - event.cycle
        return delayed(m, event.values[field], cycles, reset=field == "found")


def _outputs(unit: Unit) -> dict[str, Value]:
    return {name: getattr(unit.o, name) for name in field_names(unit.o)}
