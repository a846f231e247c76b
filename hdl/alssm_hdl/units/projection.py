"""From the recursions' sections to the sums that the costs and estimates are made of."""

from typing import Any

from amaranth import Module, Shape

from alssm.plan.plan import Plan
from alssm_hdl.arithmetic.sums import ConstantSums, adders_per_cycle
from alssm_hdl.pipeline import Unit, drive, fields, numbered, pass_flags
from alssm_hdl.units.window_sums import section_fields


def entry_fields(plan: Plan) -> dict[str, Shape]:
    return numbered("entry", (operation.word for operation in plan.costs.entries))


class ProjectionUnit(Unit):
    """κ and z = Uᵀξ in the hypotheses' directions U, as the plan's entries.

    With a constant W, the estimates are such sums too. With weights, the entries also hold
    G = UᵀWU and the share of the window that is present.

    Ports: `i.cross_correlation_n`, `i.energy_n`, `i.moment_n` in; `o.entry_n` out.
    Latency: that of the deepest adder tree.
    """

    def __init__(self, plan: Plan) -> None:
        inputs = (
            section_fields("cross_correlation", plan.cross_correlation)
            | section_fields("energy", plan.energy)
            | section_fields("moment", plan.gram)
        )
        widths = [shape.width for shape in inputs.values()]
        self._sums = ConstantSums(widths, plan.costs.entries, adders_per_cycle(plan))
        super().__init__(inputs, entry_fields(plan), self._sums.latency)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.sums = self._sums
        pass_flags(m, self.i, self.o, self.latency)
        drive(m, self._sums.inputs, fields(self.i))
        drive(m, fields(self.o), self._sums.outputs)
        return m
