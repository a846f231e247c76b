"""The block diagram from samples to log-cost ratios and estimates."""

from collections.abc import Mapping
from typing import Any

from amaranth import Module, Value, signed

from alssm.outline import trace_columns
from alssm.plan.plan import Plan
from alssm_hdl.pipeline import Timeline, Unit, drive, field_names, fields, pass_flags
from alssm_hdl.units.comparator import LcrComparator
from alssm_hdl.units.cost import CostUnit
from alssm_hdl.units.delay_line import DelayLine, delay_lines
from alssm_hdl.units.logarithm import LogarithmUnit
from alssm_hdl.units.projection import ProjectionUnit
from alssm_hdl.units.solver import SolverUnit
from alssm_hdl.units.weighting import WeightingUnit, input_fields
from alssm_hdl.units.window_sums import CrossCorrelationUnit, EnergyUnit, GramUnit, SquaredSumsUnit


def cost_stages(plan: Plan) -> list[dict[str, Unit]]:
    """The units from samples to costs, stage by stage. An input takes the output of its name."""
    solver, sums = plan.costs.solver, dict[str, Unit]()
    if plan.gram:
        sums["gram"] = GramUnit(plan)
    if plan.cross_correlation:
        sums["cross_correlation"] = CrossCorrelationUnit(plan)
    if plan.energy:
        sums["energy"] = SquaredSumsUnit(plan) if solver else EnergyUnit(plan)
    stages: list[dict[str, Unit]] = [
        {"weighting": WeightingUnit(plan)} if solver else {},
        {f"{line[0]}_delay_line": DelayLine(*line) for line in delay_lines(plan)},
        sums,
        {"projection": ProjectionUnit(plan)},
        {"solver": SolverUnit(plan, solver)} if solver else {"cost": CostUnit(plan)},
    ]
    return [stage for stage in stages if stage]


class Datapath(Unit):
    """From samples to every detector's LCRs, and to the estimates.

                          ┌─▶ ξ ─┐
        y ─▶ delay lines ─┤      ├─▶ projections ─▶ costs ─▶ logarithms ─▶ comparators
                          └─▶ κ ─┘

    With weights, W is summed beside ξ and κ, and a solver gives the costs.

    Ports: `i.sample_c` in, and with weights `i.weight_c`; each comparator's outputs, as
    `o.detector_n_NAME`, and each `o.readout_n` of the trace out.
    Latency: the sum along the diagram's slowest path.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._stages = cost_stages(plan)
        self._logarithms = {h.name: LogarithmUnit(plan.logarithm) for h in plan.costs.hypotheses}
        self._comparators = [LcrComparator(plan, rule) for rule in plan.detectors]
        self._until_comparators = sum(map(_latency, (*self._stages, self._logarithms)))
        self._readouts = {
            plan.signal_of(name): signed(word.width)
            for name, word in plan.readout_words.items()
            if name in trace_columns(plan)
        }
        outputs = {
            f"detector_{number}_{name}": getattr(unit.o, name).shape()
            for number, unit in enumerate(self._comparators)
            for name in field_names(unit.o)
        }
        latency = self._until_comparators + max((c.latency for c in self._comparators), default=0)
        super().__init__(input_fields(plan), outputs | self._readouts, latency)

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

        for number, rule in enumerate(self._plan.detectors):
            m.submodules[f"comparator_{number}"] = comparator = self._comparators[number]
            logarithms = [self._logarithms[name].o for name in (rule.against, *rule.tests)]
            pass_flags(m, logarithms[0], comparator.i)
            judged = [
                signals[n].at(self._until_comparators) for n in self._plan.judged_readouts(rule)
            ]
            drive(m, fields(comparator.i), [flow.logarithm for flow in logarithms] + judged)
            ports = [self.output(number, name) for name in field_names(comparator.o)]
            slack = self.latency - self._until_comparators - comparator.latency
            drive(m, ports, fields(comparator.o), slack)
        m.d.comb += [getattr(self.o, n).eq(signals[n].at(self.latency)) for n in self._readouts]
        if self._comparators:
            flags = max(self._comparators, key=lambda unit: unit.latency).o
        pass_flags(m, flags, self.o)
        return m


def _latency(stage: Mapping[str, Unit]) -> int:
    return max((unit.latency for unit in stage.values()), default=0)
