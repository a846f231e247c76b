"""The cost unit."""

from typing import Any

from amaranth import Module, Mux, Shape

from alssm.plan.plan import Plan
from alssm_hdl.arithmetic.squarer import Squarer
from alssm_hdl.arithmetic.sums import ConstantSums
from alssm_hdl.pipeline import Unit, drive, fields, numbered, pass_flags, registered
from alssm_hdl.units.window_sums import section_fields


class CostUnit(Unit):
    """J + ε = max(κ − Σz² + ε, ε) for each hypothesis, where z = Vξ.

    W is constant, so the plan has folded it into V, and hypotheses share the z that they can.

    Ports: `i.cross_correlation_n`, `i.energy_n` in; `o.cost_n` out, in the plan's order.
    Latency: the adder trees of V, the slowest squarer, the subtraction, and 1 for the floor.
    """

    def __init__(self, plan: Plan) -> None:
        costs = self._costs = plan.costs
        sections = section_fields("cross_correlation", plan.cross_correlation)
        energies = section_fields("energy", plan.energy)
        self._projections = ConstantSums(_widths(sections), costs.projections)
        self._squarers = [Squarer(square) for square in costs.squares]
        self._energy = ConstantSums(_widths(energies), [costs.energy])
        self._residuals = ConstantSums(
            [costs.energy.word.width, *(square.word.width for square in costs.squares)],
            [hypothesis.cost for hypothesis in costs.hypotheses],
        )
        squares_ready = (self._projections.latency + unit.latency for unit in self._squarers)
        self._parts_ready = max([self._energy.latency, *squares_ready])
        super().__init__(
            sections | energies,
            numbered("cost", (costs.word for _ in costs.hypotheses)),
            latency=self._parts_ready + self._residuals.latency + 1,
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        m.submodules.projections = projections = self._projections
        m.submodules.energy = energy = self._energy
        m.submodules.residuals = residuals = self._residuals
        drive(m, projections.inputs + energy.inputs, fields(self.i))
        drive(m, residuals.inputs[:1], energy.outputs, self._parts_ready - energy.latency)

        for n, squarer in enumerate(self._squarers):
            m.submodules[f"squarer_{n}"] = squarer
            drive(m, [squarer.value], [projections.outputs[n]])
            slack = self._parts_ready - projections.latency - squarer.latency
            drive(m, [residuals.inputs[1 + n]], [squarer.square], slack)

        floor = self._costs.floor
        floored = [
            registered(m, Mux(cost < floor, floor, cost), f"floored_{n}", cost.shape())
            for n, cost in enumerate(residuals.outputs)
        ]
        drive(m, fields(self.o), floored)
        return m


def _widths(shapes: dict[str, Shape]) -> list[int]:
    return [shape.width for shape in shapes.values()]
