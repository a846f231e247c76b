"""From each detector's highest LCR to its events."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Value, unsigned

from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.timing import Timetable
from alssm_hdl.detect.adaptive import AdaptiveUnit
from alssm_hdl.detect.lcr_comparator import event_fields, winner_fields
from alssm_hdl.detect.picker import EventPicker
from alssm_hdl.detect.search import SearchUnit
from alssm_hdl.detect.thrift import NO_THRIFT, Thrift
from alssm_hdl.detect.tracker.unit import TrackerUnit
from alssm_hdl.lib.pipeline import Timeline, Unit, delayed, drive, field_names, fields, pass_flags
from alssm_hdl.ports.layouts import INDEX_BITS
from alssm_hdl.ports.registers import Settings


def detector_stages(
    plan: Plan, settings: Sequence[Settings], thrift: Thrift = NO_THRIFT
) -> list[dict[str, Unit]]:
    """Each detector's units, by name: a picker or a search, and any that judges its events."""
    searches = Timetable(plan).searches
    stages = []
    for number, rule in enumerate(plan.detectors):
        units: dict[str, Unit] = {}
        if rule.search:
            units[f"search_{number}"] = SearchUnit(plan, rule, searches[rule.name])
        else:
            units[f"picker_{number}"] = EventPicker(plan, rule, settings[number], thrift)
        if rule.adaptive:
            units[f"adaptive_{number}"] = AdaptiveUnit(plan, rule, rule.adaptive)
        if rule.tracker:
            units[f"tracker_{number}"] = TrackerUnit(
                plan, rule, rule.tracker, settings[number], has_slow_clock=thrift.has_slow_clock
            )
        stages.append(units)
    return stages


class DetectorBank(Unit):
    """All detectors, with their events lined up. A search starts where its anchor's stages end.

    Ports: `i.index`, `i.whole`, `i.flush` and each comparator's `i.detector_n_NAME` in, with
    `i.ends` at a recording's last result; each `o.detector_n_found` and the event's fields out.
    Latency: that of the longest chain of detectors.
    """

    def __init__(
        self, plan: Plan, settings: Sequence[Settings], thrift: Thrift = NO_THRIFT
    ) -> None:
        self._rules = Timetable(plan).rules
        self._starts = {}
        self._ends = dict[str, int]()
        self._numbers = {rule.name: number for number, rule in enumerate(plan.detectors)}
        self._stages = dict(
            zip(self._numbers, detector_stages(plan, settings, thrift), strict=True)
        )
        inputs = dict.fromkeys(("whole", "flush", "ends"), unsigned(1))
        inputs["index"] = unsigned(INDEX_BITS)
        outputs = {}
        for name, rule in self._rules.items():
            start = self._starts[name] = self._ends[rule.search.around] if rule.search else 0
            self._ends[name] = start + sum(unit.latency for unit in self._stages[name].values())
            for field, shape in (winner_fields(plan, rule) | {"above": unsigned(1)}).items():
                inputs[self._port(rule, field)] = shape
            for field, shape in (event_fields(plan, rule) | {"found": unsigned(1)}).items():
                outputs[self._port(rule, field)] = shape
        super().__init__(inputs, outputs, latency=max(self._ends.values(), default=2))

    @property
    def demands(self) -> Value:
        """That of the only detector's picker."""
        (stages,) = self._stages.values()
        return stages["picker_0"].demands

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        # This passes the detectors by: a recording shorter than the window never reaches them.
        pass_flags(m, self.i, self.o, self.latency)
        inputs = {name: Timeline(m, getattr(self.i, name), 0) for name in field_names(self.i)}
        is_result = self.i.valid & self.i.whole
        events = dict[str, Any]()
        for name, rule in self._rules.items():
            start = self._starts[name]
            first, *later = self._stages[name].values()
            for label, unit in self._stages[name].items():
                m.submodules[label] = unit
            given = {}
            if rule.search:
                anchor = events[rule.search.around]
                given = {"anchored": anchor.found, "anchor": anchor.index}
                m.d.comb += first.i.valid.eq(delayed(m, is_result, start, reset=True))
                m.d.comb += first.i.last.eq(delayed(m, self.i.last, start, reset=True))
            else:
                m.d.comb += [
                    first.i.valid.eq(is_result & ~self.i.flush),
                    first.i.last.eq(self.i.ends),
                ]
            for field in field_names(first.i):
                source = field if field in inputs else self._port(rule, field)
                value = given[field] if field in given else inputs[source].at(start)
                m.d.comb += getattr(first.i, field).eq(value)
            events[name] = first.o
            for unit in later:
                picked = {
                    field: getattr(events[name], field) for field in field_names(events[name])
                }
                if rule.tracker:
                    # It goes on in the steps after a recording's last result, unlike the picker.
                    picked["flush"] = inputs["flush"].at(first.latency)
                    picked["now"] = self.i.index
                    m.d.comb += unit.i.valid.eq(delayed(m, is_result, first.latency, reset=True))
                    m.d.comb += unit.i.last.eq(delayed(m, self.i.last, first.latency, reset=True))
                else:
                    pass_flags(m, events[name], unit.i)
                drive(m, fields(unit.i), [picked[field] for field in field_names(unit.i)])
                events[name] = unit.o
            for field in field_names(events[name]):
                value = getattr(events[name], field)
                cycles = self.latency - self._ends[name]
                lined_up = delayed(m, value, cycles, reset=field == "found")
                m.d.comb += getattr(self.o, self._port(rule, field)).eq(lined_up)
        return m

    def _port(self, rule: DetectorRule, field: str) -> str:
        return f"detector_{self._numbers[rule.name]}_{field}"
