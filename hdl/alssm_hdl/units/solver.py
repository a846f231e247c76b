"""The unit that turns a changing W, ξ and κ into costs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from amaranth import Module, Mux

from alssm.outline import code_range
from alssm.plan.plan import Plan, Solver, Update, Word
from alssm_hdl.arithmetic.block import Block, Dataflow
from alssm_hdl.arithmetic.divider import Divider
from alssm_hdl.arithmetic.multiplier import Multiplier
from alssm_hdl.arithmetic.sums import ADDERS_BESIDE_DIVIDERS, ConstantSums
from alssm_hdl.pipeline import registered
from alssm_hdl.units.cost import FlooredCosts


class SolverUnit(FlooredCosts):
    """J + ε = max(κ − zᵀG⁻¹z + ε, ε) for each hypothesis, by LDLᵀ elimination.

    A step divides a column by its pivot d, giving quotients m and remainders ρ, and sets each later
    entry to Aᵢₗ − mᵢ·Aₗ − mₗ·ρᵢ. Where too few samples are left, d is tiny, the divider gives
    zeros, and the direction drops out. Hypotheses share the steps of their common directions.
    An estimate cᵀG⁻¹z is one more row of the matrix, which needs no divider.

    Ports: `i.entry_n` in; `o.cost_n` and `o.readout_n` out, in the plan's order.
    Latency: a divider and an update for each direction of the largest hypothesis, and 2 for ε.
    """

    def __init__(self, plan: Plan, solver: Solver) -> None:
        steps = Dataflow([entry.word.width for entry in plan.costs.entries])
        for number, pivot in enumerate(solver.pivots):
            sources = [pivot.divisor, *(division.numerator for division in pivot.divisions)]
            steps.add(f"divider_{number}", Divider(pivot, steps.widths_of(sources)), sources)
            for place, update in enumerate(pivot.updates):
                sources = [update.entry, *(factor for pair in update.products for factor in pair)]
                block = _Updater(update, steps.widths_of(sources))
                steps.add(f"update_{number}_{place}", block, sources)
        super().__init__(plan, steps)


class _Updater(Block):
    """An entry less one or two products, rounded once. It saturates where a fit is too weak."""

    def __init__(self, update: Update, widths: Sequence[int]) -> None:
        self._steps = steps = Dataflow(widths)
        terms = [0]
        for first in range(1, len(widths), 2):
            multiplier = Multiplier(widths[first], widths[first + 1])
            terms += steps.add(f"multiplier_{first // 2}", multiplier, [first, first + 1])
        total = update.total
        roomy = replace(total, word=Word(total.widest, total.word.fraction))
        adders = ConstantSums(steps.widths_of(terms), [roomy], ADDERS_BESIDE_DIVIDERS)
        self._total = steps.add("total", adders, terms)
        super().__init__(widths, [total.word.width], steps.ready(self._total) + 1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        (total,), (output,) = self._steps.build(m, self.inputs, self._total), self.outputs
        signs, (lowest, highest) = total[len(output) - 1 :], code_range(len(output))
        saturated = Mux(signs.all() | ~signs.any(), total, Mux(total[-1], lowest, highest))
        m.d.comb += output.eq(registered(m, saturated, "saturated", output.shape()))
        return m
