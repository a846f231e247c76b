"""The LCR comparators."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Value

from alssm.compiler.machines.target import Target
from alssm.compiler.plan.comparators import comparator_ports, comparator_program
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.detector import DetectorRule
from alssm_hdl.detect.processed_bank import has_processor
from alssm_hdl.lib.pipeline import (
    Unit,
    drive,
    field_names,
    fields,
    pass_flags,
    shapes_of,
    signed_fields,
)
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.machines.machine_unit import MachineUnit
from alssm_hdl.ports.registers import Settings


class LcrComparator(MachineUnit):
    """LCRₙ = ½ ln(J_against + ε) − ½ ln(J_testₙ + ε), the highest of them, and its threshold.

    `alssm.compiler.rules.comparator` has the rule, with the gates and the nearest centre.

    Ports: `i.against`, `i.test_n` in, as logarithms, and each `i.readout_n` that it needs, with
    `i.stream` if their thresholds differ; the winner's fields, `o.above`, and `o.lcr_n` for each
    hypothesis out.
    Latency: 2, and one for each round of a knock-out; on a slow clock, 0.
    """

    def __init__(
        self, plan: Plan, rule: DetectorRule, settings: Settings, target: Target = Target.FAST_CLOCK
    ) -> None:
        program = comparator_program(plan, rule, target)
        super().__init__(program, settings, target)


class ComparatorBank(Unit):
    """Every detector's comparator, with their outputs and the readouts lined up.

    Ports: the logarithms and readouts in; each comparator's outputs, as `o.detector_n_NAME`, and
    each `o.readout_n` out.
    Latency: that of the slowest comparator.
    """

    def __init__(self, plan: Plan, settings: Sequence[Settings], target: Target) -> None:
        self._plan = plan
        self._values_stay = target is Target.FOLDED
        # Events with many inputs would need as many registers, and such a core has time to spare.
        of_each = Target.SLOW_CLOCK if has_processor(plan, target) else target
        self.comparators = [
            LcrComparator(plan, rule, its_settings, of_each)
            for rule, its_settings in zip(plan.comparing, settings, strict=False)
        ]
        self._readouts = signed_fields("readout", plan.readout_words.values())
        outputs = {}
        for number, unit in enumerate(self.comparators):
            for name, port in zip(field_names(unit.o), unit.outputs, strict=True):
                outputs[f"detector_{number}_{name}"] = port.shape()
        latency = max((unit.latency for unit in self.comparators), default=0)
        super().__init__(shapes_of(plan.graph.outputs), outputs | self._readouts, latency)

    def output(self, detector: int, name: str) -> Value:
        """Returns one output of one detector's comparator."""
        return getattr(self.o, f"detector_{detector}_{name}")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        plan = self._plan
        pass_flags(m, self.i, self.o, self.latency)
        for number, rule in enumerate(plan.comparing):
            m.submodules[f"comparator_{number}"] = comparator = self.comparators[number]
            pass_flags(m, self.i, comparator.i)
            ports_by_name = comparator_ports(plan, rule).items()
            sources = {name: getattr(self.i, port) for name, port in ports_by_name}
            if rule.stream_thresholds:
                sources["stream"] = TimeSlots(m, plan.streams, self.i.valid).stream
            for name in field_names(comparator.i):
                m.d.comb += getattr(comparator.i, name).eq(sources[name])
            ports = [self.output(number, name) for name in field_names(comparator.o)]
            self._line_up(m, ports, fields(comparator.o), comparator.latency)
        for name in self._readouts:
            self._line_up(m, [getattr(self.o, name)], [getattr(self.i, name)], 0)
        return m

    def _line_up(
        self, m: Module, ports: Sequence[Value], values: Sequence[Value], ready: int
    ) -> None:
        drive(m, ports, values, 0 if self._values_stay else self.latency - ready)
