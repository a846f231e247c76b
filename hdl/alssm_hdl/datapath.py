"""The block diagram from samples to log-cost ratios."""

from typing import Any

from amaranth import Module, Value, signed
from amaranth.lib import wiring

from alssm.plan.plan import Plan
from alssm_hdl.pipeline import Unit, drive, field_names, fields, pass_flags
from alssm_hdl.units.comparator import LcrComparator
from alssm_hdl.units.cost import CostUnit
from alssm_hdl.units.delay_line import DelayLine
from alssm_hdl.units.logarithm import LogarithmUnit
from alssm_hdl.units.window_sums import CrossCorrelationUnit, EnergyUnit


class Datapath(Unit):
    """From samples to every detector's LCRs.

                           ┌─▶ ξ ─┐
        y ─▶ delay line ───┤      ├─▶ costs ─▶ logarithms ─▶ comparators
                           └─▶ κ ─┘

    Ports: `i.sample` in; each comparator's outputs, as `o.detector_n_NAME`, out.
    Latency: the sum along the diagram's slowest path.
    """

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self._delay_line = DelayLine(plan.bits, plan.taps)
        self._cross_correlation = CrossCorrelationUnit(plan)
        self._energy = EnergyUnit(plan)
        self._cost = CostUnit(plan)
        self._logarithms = {h.name: LogarithmUnit(plan.logarithm) for h in plan.costs.hypotheses}
        self._comparators = [LcrComparator(rule, plan.lcr_word) for rule in plan.detectors]
        self._sums_latency = max(self._cross_correlation.latency, self._energy.latency)
        self._comparing_latency = max(unit.latency for unit in self._comparators)
        outputs = {
            f"detector_{number}_{name}": getattr(unit.o, name).shape()
            for number, unit in enumerate(self._comparators)
            for name in field_names(unit.o)
        }
        latency = (
            self._delay_line.latency
            + self._sums_latency
            + self._cost.latency
            + max(unit.latency for unit in self._logarithms.values())
            + self._comparing_latency
        )
        super().__init__({"sample": signed(plan.bits)}, outputs, latency)

    def output(self, detector: int, name: str) -> Value:
        """One output of one detector's comparator."""
        return getattr(self.o, f"detector_{detector}_{name}")

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.delay_line = delay_line = self._delay_line
        m.submodules.cross_correlation = self._cross_correlation
        m.submodules.energy = self._energy
        m.submodules.cost = cost = self._cost
        wiring.connect(m, wiring.flipped(self.i), delay_line.i)

        for sums in (self._cross_correlation, self._energy):
            wiring.connect(m, delay_line.o, sums.i)
            ports = [getattr(cost.i, name) for name in field_names(sums.o)]
            drive(m, ports, fields(sums.o), self._sums_latency - sums.latency)
        pass_flags(m, self._energy.o, cost.i, self._sums_latency - self._energy.latency)

        for number, logarithm in enumerate(self._logarithms.values()):
            m.submodules[f"logarithm_{number}"] = logarithm
            pass_flags(m, cost.o, logarithm.i)
            drive(m, [logarithm.i.cost], [fields(cost.o)[number]])

        for number, rule in enumerate(self._plan.detectors):
            m.submodules[f"comparator_{number}"] = comparator = self._comparators[number]
            logarithms = [self._logarithms[name].o for name in (rule.against, *rule.tests)]
            pass_flags(m, logarithms[0], comparator.i)
            drive(m, fields(comparator.i), [flow.logarithm for flow in logarithms])
            ports = [self.output(number, name) for name in field_names(comparator.o)]
            drive(m, ports, fields(comparator.o), self._comparing_latency - comparator.latency)
        slowest = max(self._comparators, key=lambda unit: unit.latency)
        pass_flags(m, slowest.o, self.o)
        return m
