"""From each detector's highest LCR to its events."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Shape, Value, unsigned

from alssm.compiler.machines.expressions import INDEX_BITS
from alssm.compiler.machines.target import Target
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.chain import event_fields, links_of, winner_fields
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.timing import Timetable
from alssm_hdl.detect.narrowing import narrowed_fields
from alssm_hdl.detect.picker import EventPicker
from alssm_hdl.lib.pipeline import Timeline, Unit, delayed, field_names, named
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


class DetectorBank(Unit):
    """All detectors, with their events lined up. A search starts where its anchor's stages end.

    Ports: `i.index`, `i.whole`, `i.flush` and each comparator's `i.detector_n_NAME` in, with
    `i.ends` at a recording's last result; each `o.detector_n_found` and the event's fields out.
    In a folded core, the index and the fields stay until the next step, and need no aligning.
    Latency: that of the longest chain of detectors.

    Attributes:
        units: By detector, its picker unless it has a search, and its stages.
    """

    def __init__(
        self, plan: Plan, settings: Sequence[Settings], target: Target, *, on_demand: bool = False
    ) -> None:
        self._rules = Timetable(plan).rules
        self._values_stay = target is Target.FOLDED
        self._numbers = {rule.name: number for number, rule in enumerate(plan.detectors)}
        self.units: dict[str, dict[str, Unit]] = {}
        self._starts: dict[str, int] = {}
        self._reported: dict[str, list[str]] = {}
        ends: dict[str, int] = {}
        inputs = dict.fromkeys(("whole", "flush", "ends"), unsigned(1))
        inputs["index"] = unsigned(INDEX_BITS)
        outputs: dict[str, Shape] = {}
        for name, rule in self._rules.items():
            number = self._numbers[name]
            units = self.units[name] = {}
            if not rule.search:
                picker = EventPicker(plan, rule, settings[number], target, on_demand=on_demand)
                units[f"picker_{number}"] = picker
            units |= stage_units(plan, rule, settings[number], target)
            self._starts[name] = ends[rule.search.around] if rule.search else 0
            ends[name] = self._starts[name] + sum(unit.latency for unit in units.values())
            for field, shape in shapes_of_fields(winner_fields(plan, rule)).items():
                inputs[self._port(rule, field)] = shape
            event = shapes_of_fields(event_fields(plan, rule)) | {"found": unsigned(1)}
            self._reported[name] = [*event]
            outputs |= {self._port(rule, field): shape for field, shape in event.items()}
        super().__init__(inputs, outputs, latency=max(ends.values(), default=2))

    @property
    def demands(self) -> Value:
        """Whether the only detector's picker asks for the outputs that are computed on demand."""
        (units,) = self.units.values()
        return units["picker_0"].demands

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        inputs = {name: Timeline(m, getattr(self.i, name), 0) for name in field_names(self.i)}
        is_result = named(m, self.i.valid & self.i.whole, "is_result")
        steps = Timeline(m, is_result, 0, reset=True)
        lasts = Timeline(m, self.i.last, 0, reset=True)
        # This passes the detectors by: a recording shorter than the window never reaches them.
        m.d.comb += self.o.valid.eq(delayed(m, self.i.valid, self.latency, reset=True))
        m.d.comb += self.o.last.eq(lasts.at(self.latency))
        events = dict[str, Any]()
        for name, rule in self._rules.items():
            cycle = self._starts[name]
            event = events[rule.search.around] if rule.search else None
            for label, unit in self.units[name].items():
                m.submodules[label] = unit
                # Unlike a picker, a stage goes on in the steps after a recording's last result.
                is_picker = isinstance(unit, EventPicker)
                m.d.comb += unit.i.valid.eq(
                    is_result & ~self.i.flush if is_picker else steps.at(cycle)
                )
                m.d.comb += unit.i.last.eq(self.i.ends if is_picker else lasts.at(cycle))
                wait = 0 if self._values_stay else cycle
                for port in field_names(unit.i):
                    if port == "recent" or (is_picker and port == "index"):
                        value = self.i.index
                    elif port == "flush":
                        value = inputs[port].at(cycle)
                    elif port == "now":
                        value = inputs["index"].at(wait)
                    elif is_picker or port.startswith("past_"):
                        value = inputs[self._port(rule, port.removeprefix("past_"))].at(wait)
                    else:
                        value = getattr(event, port)
                    m.d.comb += getattr(unit.i, port).eq(value)
                event = events[name] = unit.o
                cycle += unit.latency
            for field in self._reported[name]:
                cycles = 0 if self._values_stay and field != "found" else self.latency - cycle
                lined_up = delayed(m, getattr(event, field), cycles, reset=field == "found")
                m.d.comb += getattr(self.o, self._port(rule, field)).eq(lined_up)
        return m

    def _port(self, rule: DetectorRule, field: str) -> str:
        return f"detector_{self._numbers[rule.name]}_{field}"
