"""What W, ξ and κ sum when samples have weights."""

from typing import Any

from amaranth import Module, signed

from alssm.plan.plan import Plan
from alssm_hdl.arithmetic.block import Dataflow
from alssm_hdl.arithmetic.multiplier import Multiplier
from alssm_hdl.pipeline import Unit, drive, fields, pass_flags


def weighting_factors(plan: Plan) -> list[tuple[int, int]]:
    """The widths in weight · y, and in that times y."""
    weight = plan.weight_bits + 1
    return [(weight, plan.bits), (weight + plan.bits, plan.bits)]


class WeightingUnit(Unit):
    """weighted = weight · y and squared = weight · y², exactly.

    Ports: `i.sample`, `i.weight` in; `o.weighted`, `o.squared` out.
    Latency: two multipliers'.
    """

    def __init__(self, plan: Plan) -> None:
        first, second = weighting_factors(plan)
        self._steps = steps = Dataflow([plan.bits, plan.weight_bits + 1])
        (weighted,) = steps.add("weighted", Multiplier(*first), [1, 0])
        self._products = [weighted, *steps.add("squared", Multiplier(*second), [weighted, 0])]
        squared_width = plan.energy[0].width
        super().__init__(
            {"sample": signed(plan.bits), "weight": signed(plan.weight_bits + 1)},
            {"weighted": signed(squared_width - plan.bits + 1), "squared": signed(squared_width)},
            latency=steps.ready(self._products),
        )

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        drive(m, fields(self.o), self._steps.build(m, fields(self.i), self._products))
        return m
