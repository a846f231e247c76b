"""The cost unit."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Mux, Shape, Value

from alssm.plan.plan import Plan, SumOfProducts
from alssm_hdl.arithmetic.block import Dataflow
from alssm_hdl.arithmetic.squarer import Squarer
from alssm_hdl.arithmetic.sums import ConstantSums
from alssm_hdl.pipeline import Unit, drive, fields, numbered, pass_flags, registered
from alssm_hdl.units.window_sums import section_fields


def cost_fields(plan: Plan) -> dict[str, Shape]:
    return numbered("cost", (plan.costs.word for _ in plan.costs.hypotheses))


def floored(m: Module, costs: Sequence[Value], floor: int) -> list[Value]:
    """The costs, kept at ε or above, one cycle later."""
    return [
        registered(m, Mux(cost < floor, floor, cost), f"floored_{n}", cost.shape())
        for n, cost in enumerate(costs)
    ]


class CostUnit(Unit):
    """J + ε = max(κ − Σz² + ε, ε) for each hypothesis, where z = Vξ.

    W is constant, so the plan has folded it into V, and hypotheses share the z that they can.

    Ports: `i.cross_correlation_n`, `i.energy_n` in; `o.cost_n` out, in the plan's order.
    Latency: the adder trees of V, the slowest squarer, the subtraction, and 1 for the floor.
    """

    def __init__(self, plan: Plan) -> None:
        costs, self._floor = plan.costs, plan.costs.floor
        sections = section_fields("cross_correlation", plan.cross_correlation)
        inputs = sections | section_fields("energy", plan.energy)
        self._steps = steps = Dataflow([shape.width for shape in inputs.values()])

        def add_sums(
            name: str, operations: Sequence[SumOfProducts], sources: Sequence[int]
        ) -> range:
            return steps.add(
                name, ConstantSums([steps.widths[n] for n in sources], operations), sources
            )

        parts = [*add_sums("energy", [costs.energy], range(len(sections), len(inputs)))]
        projections = add_sums("projections", costs.projections, range(len(sections)))
        for number, (square, z) in enumerate(zip(costs.squares, projections, strict=True)):
            parts += steps.add(f"squarer_{number}", Squarer(square), [z])
        self._costs = add_sums("residuals", [h.cost for h in costs.hypotheses], parts)
        super().__init__(inputs, cost_fields(plan), steps.ready(self._costs) + 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        costs = self._steps.build(m, fields(self.i), self._costs)
        drive(m, fields(self.o), floored(m, costs, self._floor))
        return m
