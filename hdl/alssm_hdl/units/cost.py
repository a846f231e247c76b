"""The cost unit."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Module, Mux, Shape

from alssm.plan.plan import Plan
from alssm_hdl.arithmetic.block import Dataflow
from alssm_hdl.arithmetic.squarer import Squarer
from alssm_hdl.arithmetic.sums import ConstantSums
from alssm_hdl.pipeline import Unit, drive, fields, numbered, pass_flags, registered
from alssm_hdl.units.window_sums import section_fields


class FlooredCosts(Unit):
    """A unit that computes each hypothesis's J + ε in a dataflow, and keeps it at ε or above."""

    def __init__(
        self, plan: Plan, inputs: Mapping[str, Shape], steps: Dataflow, parts: Sequence[int]
    ) -> None:
        """`parts` are the values of the dataflow that the plan's hypotheses add up."""
        self._steps, self._floor = steps, plan.costs.floor
        sums = [hypothesis.cost for hypothesis in plan.costs.hypotheses]
        self._costs = steps.add("costs", ConstantSums(steps.widths_of(parts), sums), parts)
        outputs = numbered("cost", (cost.word for cost in sums))
        super().__init__(inputs, outputs, latency=steps.ready(self._costs) + 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        floored = [
            registered(m, Mux(cost < self._floor, self._floor, cost), f"floored_{n}", cost.shape())
            for n, cost in enumerate(self._steps.build(m, fields(self.i), self._costs))
        ]
        drive(m, fields(self.o), floored)
        return m


class CostUnit(FlooredCosts):
    """J + ε = max(κ − Σz² + ε, ε) for each hypothesis, where z = Vξ.

    W is constant, so the plan has folded it into V, and hypotheses share the z that they can.

    Ports: `i.cross_correlation_n`, `i.energy_n` in; `o.cost_n` out, in the plan's order.
    Latency: the adder trees of V, the slowest squarer, the subtraction, and 1 for the floor.
    """

    def __init__(self, plan: Plan) -> None:
        costs = plan.costs
        sections = section_fields("cross_correlation", plan.cross_correlation)
        inputs = sections | section_fields("energy", plan.energy)
        steps = Dataflow([shape.width for shape in inputs.values()])
        of_sections, of_energies = range(len(sections)), range(len(sections), len(inputs))

        energy = ConstantSums(steps.widths_of(of_energies), [costs.energy])
        parts = [*steps.add("energy", energy, of_energies)]
        projections = ConstantSums(steps.widths_of(of_sections), costs.projections)
        for number, z in enumerate(steps.add("projections", projections, of_sections)):
            parts += steps.add(f"squarer_{number}", Squarer(costs.squares[number]), [z])
        super().__init__(plan, inputs, steps, parts)
