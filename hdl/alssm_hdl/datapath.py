"""The block diagram from samples to log-cost ratios."""

from collections.abc import Mapping
from typing import Any

from amaranth import Module, Value, signed

from alssm.plan.plan import Plan
from alssm_hdl.pipeline import Timeline, Unit, drive, field_names, fields, pass_flags
from alssm_hdl.units.comparator import LcrComparator
from alssm_hdl.units.cost import CostUnit
from alssm_hdl.units.delay_line import DelayLine
from alssm_hdl.units.logarithm import LogarithmUnit
from alssm_hdl.units.solver import ProjectionUnit, SolverUnit
from alssm_hdl.units.weighting import WeightingUnit
from alssm_hdl.units.window_sums import (
    CrossCorrelationUnit,
    EnergyUnit,
    GramUnit,
    WeightedEnergyUnit,
)


def cost_stages(plan: Plan) -> list[dict[str, Unit]]:
    """The units from samples to costs, stage by stage. An input takes the output of its name."""
    solver = plan.costs.solver
    if solver is None:
        return [
            {"delay_line": DelayLine("sample", plan.bits, plan.taps)},
            {
                "cross_correlation": CrossCorrelationUnit(plan, "sample", plan.bits),
                "energy": EnergyUnit(plan),
            },
            {"cost": CostUnit(plan)},
        ]
    weighting = WeightingUnit(plan)
    widths = {name: len(getattr(weighting.o, name)) for name in field_names(weighting.o)}
    widths["weight"] = len(weighting.i.weight)
    return [
        {"weighting": weighting},
        {f"{name}_delay_line": DelayLine(name, width, plan.taps) for name, width in widths.items()},
        {
            "gram": GramUnit(plan),
            "cross_correlation": CrossCorrelationUnit(plan, "weighted", widths["weighted"]),
            "energy": WeightedEnergyUnit(plan),
        },
        {"projection": ProjectionUnit(plan, solver)},
        {"solver": SolverUnit(plan, solver)},
    ]


class Datapath(Unit):
    """From samples to every detector's LCRs.

                           ┌─▶ ξ ─┐
        y ─▶ delay line ───┤      ├─▶ costs ─▶ logarithms ─▶ comparators
                           └─▶ κ ─┘

    With weights, W is summed beside ξ and κ, and a solver gives the costs.

    Ports: `i.sample` in, and with weights `i.weight`; each comparator's outputs, as
    `o.detector_n_NAME`, out, and with weights `o.present`.
    Latency: the sum along the diagram's slowest path.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._stages = cost_stages(plan)
        self._logarithms = {h.name: LogarithmUnit(plan.logarithm) for h in plan.costs.hypotheses}
        self._comparators = [LcrComparator(plan, rule) for rule in plan.detectors]
        self._until_comparators = sum(
            _latency(stage) for stage in (*self._stages, self._logarithms)
        )
        inputs = {"sample": signed(plan.bits)}
        outputs = {
            f"detector_{number}_{name}": getattr(unit.o, name).shape()
            for number, unit in enumerate(self._comparators)
            for name in field_names(unit.o)
        }
        if solver := plan.costs.solver:
            inputs["weight"] = signed(plan.weight_bits + 1)
            outputs["present"] = signed(solver.presence.word.width)
        latency = self._until_comparators + max(unit.latency for unit in self._comparators)
        super().__init__(inputs, outputs, latency)

    def output(self, detector: int, name: str) -> Value:
        """One output of one detector's comparator."""
        return getattr(self.o, f"detector_{detector}_{name}")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        signals = {name: Timeline(m, getattr(self.i, name), 0) for name in field_names(self.i)}
        flags, cycle = self.i, 0
        for stage in self._stages:
            for name, unit in stage.items():
                m.submodules[name] = unit
                pass_flags(m, flags, unit.i)
                drive(m, fields(unit.i), [signals[port].at(cycle) for port in field_names(unit.i)])
                for port in field_names(unit.o):
                    signals[port] = Timeline(m, getattr(unit.o, port), cycle + unit.latency)
            flags = max(stage.values(), key=lambda unit: unit.latency).o
            cycle += _latency(stage)

        for number, logarithm in enumerate(self._logarithms.values()):
            m.submodules[f"logarithm_{number}"] = logarithm
            pass_flags(m, flags, logarithm.i)
            m.d.comb += logarithm.i.cost.eq(signals[f"cost_{number}"].at(cycle))

        presence = [signals["present"]] if self._plan.weight_bits else []
        for number, rule in enumerate(self._plan.detectors):
            m.submodules[f"comparator_{number}"] = comparator = self._comparators[number]
            logarithms = [self._logarithms[name].o for name in (rule.against, *rule.tests)]
            pass_flags(m, logarithms[0], comparator.i)
            gates = [present.at(self._until_comparators) for present in presence]
            drive(m, fields(comparator.i), [flow.logarithm for flow in logarithms] + gates)
            ports = [self.output(number, name) for name in field_names(comparator.o)]
            slack = self.latency - self._until_comparators - comparator.latency
            drive(m, ports, fields(comparator.o), slack)
        m.d.comb += [self.o.present.eq(present.at(self.latency)) for present in presence]
        pass_flags(m, max(self._comparators, key=lambda unit: unit.latency).o, self.o)
        return m


def _latency(stage: Mapping[str, Unit]) -> int:
    return max(unit.latency for unit in stage.values())
