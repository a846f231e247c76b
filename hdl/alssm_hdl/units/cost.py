"""The cost unit."""

from typing import Any

from amaranth import Cat, Module, Mux, Value

from alssm.plan.plan import Plan
from alssm_hdl.arithmetic.block import Dataflow
from alssm_hdl.arithmetic.squarer import Squarer
from alssm_hdl.arithmetic.sums import add_sums
from alssm_hdl.pipeline import Unit, drive, fields, numbered, pass_flags, registered
from alssm_hdl.units.projection import entry_fields


class FlooredCosts(Unit):
    """Adds up each J + ε from a dataflow of the plan's values, and keeps it at ε or above."""

    def __init__(self, plan: Plan, steps: Dataflow) -> None:
        self._steps, self._floors = steps, [h.floor for h in plan.costs.hypotheses]
        sums = [hypothesis.cost for hypothesis in plan.costs.hypotheses]
        self._costs = add_sums(steps, "costs", sums)
        self._results = [*self._costs, *(readout.source for readout in plan.costs.readouts)]
        outputs = numbered("cost", (cost.word for cost in sums))
        outputs |= numbered("readout", (readout.word for readout in plan.costs.readouts))
        super().__init__(entry_fields(plan), outputs, latency=steps.ready(self._results) + 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        results, count = self._steps.build(m, fields(self.i), self._results), len(self._costs)
        floored = [
            _floored(m, cost, floor, f"floored_{n}")
            for n, (cost, floor) in enumerate(zip(results, self._floors, strict=False))
        ]
        drive(m, fields(self.o)[:count], floored)
        drive(m, fields(self.o)[count:], results[count:], delay=1)
        return m


class CostUnit(FlooredCosts):
    """J + ε = max(κ − Σz² + ε, ε) for each hypothesis.

    W is constant, so the plan has folded it into the z, and hypotheses share those that they can.
    A fit that is scored in a hole has further squares, some of which are added.

    Ports: `i.entry_n` in; `o.cost_n` and `o.readout_n` out, in the plan's order.
    Latency: the slowest squarer, the subtraction, and 1 for the floor.
    """

    def __init__(self, plan: Plan) -> None:
        steps = Dataflow([entry.word.width for entry in plan.costs.entries])
        for number, square in enumerate(plan.costs.squares):
            steps.add(f"squarer_{number}", Squarer(square), [square.source])
        super().__init__(plan, steps)


def _floored(m: Module, cost: Value, floor: int, name: str) -> Value:
    """max(cost, floor), a cycle later. Only the floor's own bits need a comparison."""
    bits = floor.bit_length()
    low, high, is_negative = cost[:bits], cost[bits:-1], cost[-1]
    is_below = is_negative | (~high.any() & (low < floor))
    floored = Cat(Mux(is_below, floor, low), Mux(is_negative, 0, high))
    return registered(m, floored, name, cost.shape())
