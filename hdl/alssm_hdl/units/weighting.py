"""What W, ξ and κ sum when samples have weights."""

from collections.abc import Sequence
from typing import Any

from amaranth import Module, Shape, signed

from alssm.outline import summand_width
from alssm.plan.plan import Plan
from alssm_hdl.arithmetic.block import Dataflow
from alssm_hdl.arithmetic.multiplier import Multiplier
from alssm_hdl.arithmetic.sums import add_up
from alssm_hdl.pipeline import Unit, drive, fields, pass_flags


def input_fields(plan: Plan) -> dict[str, Shape]:
    """Each channel's sample, and then each channel's weight if there are weights."""
    widths = {"sample": plan.bits} | (
        {"weight": summand_width(plan, 0)} if plan.weight_bits else {}
    )
    return {
        f"{name}_{c}": signed(width) for name, width in widths.items() for c in range(plan.channels)
    }


def weighting_factors(plan: Plan) -> list[tuple[int, int]]:
    """The widths in weight · y and, if κ is needed, in that times y."""
    weight = summand_width(plan, 0)
    return [(weight, plan.bits), (weight + plan.bits, plan.bits)][: 2 if plan.energy else 1]


class WeightingUnit(Unit):
    """weighted = weight · y in each channel, and squared = Σ weight · y² over them, exactly.

    Ports: `i.sample_c`, `i.weight_c` in; `o.weighted_c` and, if κ is needed, `o.squared_0` out.
    Latency: two multipliers', and the sum over the channels.
    """

    def __init__(self, plan: Plan) -> None:
        inputs, channels = input_fields(plan), range(plan.channels)
        self._steps = steps = Dataflow([shape.width for shape in inputs.values()])

        def times_samples(name: str, widths: tuple[int, int], factors: Sequence[int]) -> list[int]:
            return [
                steps.add(f"{name}_{c}", Multiplier(*widths), [factors[c], c])[0] for c in channels
            ]

        first, *second = weighting_factors(plan)
        self._products = times_samples("weighted", first, range(plan.channels, len(inputs)))
        outputs = {f"weighted_{c}": signed(summand_width(plan, 1)) for c in channels}
        if second:
            squares = times_samples("squared", second[0], self._products)
            self._products.append(add_up(steps, "channels", squares, summand_width(plan, 2)))
            outputs["squared_0"] = signed(summand_width(plan, 2))
        super().__init__(inputs, outputs, latency=steps.ready(self._products))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        drive(m, fields(self.o), self._steps.build(m, fields(self.i), self._products))
        return m
