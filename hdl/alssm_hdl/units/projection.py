"""From the recursions' sections to the sums that the costs and estimates are made of."""

from typing import Any

from amaranth import Module, Shape

from alssm.plan.plan import Plan
from alssm_hdl.arithmetic.block import Dataflow
from alssm_hdl.arithmetic.sums import add_sums, adders_per_cycle
from alssm_hdl.pipeline import Unit, drive, fields, numbered, pass_flags
from alssm_hdl.units.window_sums import section_fields


def entry_fields(plan: Plan) -> dict[str, Shape]:
    return numbered("entry", (operation.word for operation in plan.costs.entries))


class ProjectionUnit(Unit):
    """κ and z = Uᵀξ in the hypotheses' directions U, as the plan's entries.

    With a constant W, the estimates are such sums too. With weights, the entries also hold
    G = UᵀWU and the share of the window that is present.

    Ports: `i.cross_correlation_n`, `i.energy_n`, `i.moment_n` in; `o.entry_n` out.
    Latency: that of the subtotals, and of the entries' deepest adder tree; at least 1.
    """

    def __init__(self, plan: Plan) -> None:
        inputs = (
            section_fields("cross_correlation", plan.cross_correlation)
            | section_fields("energy", plan.energy)
            | section_fields("moment", plan.gram)
        )
        widths = [shape.width for shape in inputs.values()]
        self._steps = steps = Dataflow(widths)
        add_sums(steps, "subtotals", plan.costs.subtotals, adders_per_cycle(plan))
        self._entries = add_sums(steps, "entries", plan.costs.entries, adders_per_cycle(plan))
        super().__init__(inputs, entry_fields(plan), max(1, steps.ready(self._entries)))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        entries = self._steps.build(m, fields(self.i), self._entries)
        drive(m, fields(self.o), entries, self.latency - self._steps.ready(self._entries))
        return m
