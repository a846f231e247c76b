"""All detectors, for several consecutive samples in a cycle."""

from collections.abc import Sequence
from itertools import product
from typing import Any

from amaranth import Module, Value, unsigned

from alssm.compiler.machines.expressions import INDEX_BITS
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.chain import Target, event_fields
from alssm_hdl.detect.bank import stage_units
from alssm_hdl.detect.lane_picker import LanePicker
from alssm_hdl.lib.pipeline import Timeline, Unit, delayed, field_names, pass_flags
from alssm_hdl.machines.operators import shapes_of_fields
from alssm_hdl.ports.registers import Settings


class LaneDetectorBank(Unit):
    """Each detector's `pickers` and stages, with their events lined up.

    Ports: `i.steps`, with a bit for each lane, and the first lane's `i.index` in, beside the inputs
    of the pickers; each `output` of each detector and lane.
    Latency: that of the slowest detector.
    """

    def __init__(self, plan: Plan, settings: Sequence[Settings], lanes: int) -> None:
        self._lanes = range(lanes)
        self.pickers = []
        self.units = {}
        outputs = {}
        for number, rule in enumerate(plan.detectors):
            self.pickers.append(LanePicker(plan, rule, settings[number], lanes))
            self.units[rule.name] = stage_units(
                plan, rule, settings[number], Target.FAST_CLOCK, lanes
            )
            event = shapes_of_fields(event_fields(plan, rule)) | {"found": unsigned(1)}
            for lane, (name, shape) in product(self._lanes, event.items()):
                outputs[f"detector_{number}_lane_{lane}_{name}"] = shape
        in_stages = (sum(unit.latency for unit in units.values()) for units in self.units.values())
        inputs = {"steps": unsigned(lanes), "index": unsigned(INDEX_BITS)}
        super().__init__(inputs, outputs, LanePicker.latency + max(in_stages, default=0))

    def output(self, detector: int, lane: int, name: str) -> Value:
        return getattr(self.o, f"detector_{detector}_lane_{lane}_{name}")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        steps = Timeline(m, self.i.steps, 0, reset=True)
        index = Timeline(m, self.i.index, 0)
        for number, units in enumerate(self.units.values()):
            m.submodules[f"picker_{number}"] = picker = self.pickers[number]
            cycle = picker.latency
            values = {f"lane_{lane}_found": picker.found[lane] for lane in self._lanes}
            for lane, (name, _) in product(self._lanes, picker.events[0].shape()):
                values[f"lane_{lane}_{name}"] = picker.events[lane][name]
            for label, unit in units.items():
                m.submodules[label] = unit
                pass_flags(m, self.i, unit.i, cycle)
                for lane in self._lanes:
                    values[f"lane_{lane}_step"] = steps.at(cycle)[lane]
                    values[f"lane_{lane}_now"] = index.at(cycle) + lane
                m.d.comb += [getattr(unit.i, port).eq(values[port]) for port in field_names(unit.i)]
                values = {port: getattr(unit.o, port) for port in field_names(unit.o)}
                cycle += unit.latency
            for name, value in values.items():
                lined_up = delayed(m, value, self.latency - cycle, reset=name.endswith("_found"))
                m.d.comb += getattr(self.o, f"detector_{number}_{name}").eq(lined_up)
        return m
