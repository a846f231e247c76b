"""The units that turn a changing W, ξ and κ into costs."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from amaranth import Module, Mux, Shape, signed

from alssm.outline import code_range
from alssm.plan.plan import Plan, Solver, Update, Word
from alssm_hdl.arithmetic.block import Block, Dataflow
from alssm_hdl.arithmetic.divider import Divider
from alssm_hdl.arithmetic.multiplier import Multiplier
from alssm_hdl.arithmetic.sums import ADDERS_BESIDE_DIVIDERS, ConstantSums
from alssm_hdl.pipeline import Unit, drive, fields, numbered, pass_flags, registered
from alssm_hdl.units.cost import FlooredCosts
from alssm_hdl.units.window_sums import section_fields


def _entry_fields(plan: Plan) -> dict[str, Shape]:
    return numbered("entry", (operation.word for operation in plan.costs.entries))


class ProjectionUnit(Unit):
    """κ, z = Uᵀξ and G = UᵀWU in the hypotheses' directions U, and the share of the window present.

    Ports: `i.energy_n`, `i.cross_correlation_n`, `i.moment_n` in; `o.entry_n` (κ, each z, each
    entry of G) and `o.present` out.
    Latency: that of the deepest adder tree.
    """

    def __init__(self, plan: Plan, solver: Solver) -> None:
        groups = {
            "energy": (plan.energy, [plan.costs.energy]),
            "cross_correlation": (plan.cross_correlation, plan.costs.projections),
            "moment": (plan.gram, [*solver.gram, solver.presence]),
        }
        inputs: dict[str, Shape] = {}
        self._sums = {}
        for name, (recursions, operations) in groups.items():
            sections = section_fields(name, recursions)
            self._sums[name] = ConstantSums(
                [shape.width for shape in sections.values()], operations, ADDERS_BESIDE_DIVIDERS
            )
            inputs |= sections
        outputs = _entry_fields(plan) | {"present": signed(solver.presence.word.width)}
        super().__init__(inputs, outputs, max(block.latency for block in self._sums.values()))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        drive(m, [port for block in self._sums.values() for port in block.inputs], fields(self.i))
        outputs = iter(fields(self.o))
        for name, block in self._sums.items():
            m.submodules[name] = block
            ports = [next(outputs) for _ in block.outputs]
            drive(m, ports, block.outputs, self.latency - block.latency)
        return m


class SolverUnit(FlooredCosts):
    """J + ε = max(κ − zᵀG⁻¹z + ε, ε) for each hypothesis, by LDLᵀ elimination.

    A step divides a column by its pivot d, giving quotients m and remainders ρ, and sets each later
    entry to Aᵢₗ − mᵢ·Aₗ − mₗ·ρᵢ. Where too few samples are left, d is tiny, the divider gives
    zeros, and the direction drops out. Hypotheses share the steps of their common directions.

    Ports: `i.entry_n` in; `o.cost_n` out, in the plan's order.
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
        super().__init__(plan, _entry_fields(plan), steps, solver.results)


class _Updater(Block):
    """An entry less two products, rounded once. It saturates where a fit is too weak to bound."""

    def __init__(self, update: Update, widths: Sequence[int]) -> None:
        self._steps = steps = Dataflow(widths)
        terms = [0]
        for first in range(1, len(widths), 2):
            multiplier = Multiplier(widths[first], widths[first + 1])
            terms += steps.add(f"multiplier_{first // 2}", multiplier, [first, first + 1])
        total = update.total
        largest = sum(abs(term.coefficient) << term.width for term in total.terms) >> total.shift
        roomy = replace(total, word=Word(largest.bit_length() + 1, total.word.fraction))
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
