"""The block diagram from samples to the logarithms of the costs, and to the readouts."""

from collections.abc import Mapping
from typing import Any

from amaranth import Module, Signal

from alssm.plan.plan import Plan
from alssm_hdl.pipeline import Timeline, Unit, drive, field_names, fields, pass_flags
from alssm_hdl.units.comparator import result_fields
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
        {f"{line[0]}_delay_line": DelayLine(*line, plan.streams) for line in delay_lines(plan)},
        sums,
        {"projection": ProjectionUnit(plan)},
        {"solver": SolverUnit(plan, solver)} if solver else {"cost": CostUnit(plan)},
    ]
    return [stage for stage in stages if stage]


class Datapath(Unit):
    """What both architectures offer the rest of a core.

    Ports: `i.sample_c` in, and with weights `i.weight_c`, in a cycle in which `ready` is set;
    `o.logarithm_n` for each hypothesis and each `o.readout_n` out.

    Attributes:
        cycles_per_recording: How long it is busy after a reset, and after a recording.
    """

    cycles_per_sample = 1
    cycles_per_recording = 0

    def __init__(self, plan: Plan, latency: int) -> None:
        self._plan = plan
        self.ready = Signal(init=1)
        super().__init__(input_fields(plan), result_fields(plan), latency)


class PipelinedDatapath(Datapath):
    """One sample per clock.

                          ┌─▶ ξ ─┐
        y ─▶ delay lines ─┤      ├─▶ projections ─▶ costs ─▶ logarithms
                          └─▶ κ ─┘

    With weights, W is summed beside ξ and κ, and a solver gives the costs.

    Ports: those of every `Datapath`.
    Latency: the sum along the diagram's slowest path.
    """

    def __init__(self, plan: Plan) -> None:
        self._stages = cost_stages(plan)
        self._logarithms = {h.name: LogarithmUnit(plan.logarithm) for h in plan.costs.hypotheses}
        super().__init__(plan, latency=sum(map(_latency, (*self._stages, self._logarithms))))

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

        readouts = [name for name in field_names(self.o) if name in signals]
        m.d.comb += [getattr(self.o, name).eq(signals[name].at(self.latency)) for name in readouts]
        finished = flags
        for number, logarithm in enumerate(self._logarithms.values()):
            m.submodules[f"logarithm_{number}"] = logarithm
            pass_flags(m, flags, logarithm.i)
            m.d.comb += logarithm.i.cost.eq(signals[f"cost_{number}"].at(cycle))
            m.d.comb += getattr(self.o, f"logarithm_{number}").eq(logarithm.o.logarithm)
            finished = logarithm.o
        pass_flags(m, finished, self.o)
        return m


def _latency(stage: Mapping[str, Unit]) -> int:
    return max((unit.latency for unit in stage.values()), default=0)
