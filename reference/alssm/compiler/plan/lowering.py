"""From a plan, which lists operations, to the graph, which wires them.

samples ─▶ W, ξ, κ ─▶ projection ─▶ cost or solver ─▶ logarithm ─▶ blends ─▶ outputs
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

from alssm.compiler.graph.graph import BLENDS, Graph, GraphBuilder, Value, numbered
from alssm.compiler.graph.nonlinear import Clamp, Divide, Multiply, Saturate
from alssm.compiler.graph.operation import require, require_shifts
from alssm.compiler.graph.stateful import FilterByLattice
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.plan.nearest_centre import nearest_centre
from alssm.compiler.plan.parts import Blending, BlendSum, Costs, Pivot, Update, element
from alssm.compiler.plan.w_xi_kappa import WindowSumNodes
from alssm.compiler.rules.lattice import LatticeRule
from alssm.maths.fixed_point import Word

if TYPE_CHECKING:
    from alssm.compiler.plan.plan import Plan


def lower(plan: "Plan") -> Graph:
    """The graph of a plan's datapath. It raises a `GraphError` if the plan is not consistent.

    Its inputs are each channel's sample, and then any weights. Its outputs are `logarithm_n` for
    each name in `plan.compared`, and `readout_n` for each in `plan.readout_words`.
    """
    builder = GraphBuilder()
    window_sums = WindowSumNodes(builder, plan)
    if plan.lattice:
        values = _lattice(builder, plan.lattice, window_sums.samples[0])
    else:
        values = _fits(builder, plan.costs, window_sums.sections())
    logarithms = _logarithms(builder, plan, values)
    readouts = [element(values, readout.source) for readout in plan.costs.readouts]
    if plan.blending:
        logarithms, readouts = _blends(builder, plan.blending, logarithms, readouts)
    named = dict(zip(plan.readout_words, readouts, strict=False))
    for labelling in plan.labellings:
        require(named.keys() >= {*labelling.closeness}, "a labelling lacks one of its readouts")
        readouts.append(nearest_centre(builder, [named[name] for name in labelling.closeness]))
    outputs = numbered("logarithm", logarithms) | numbered("readout", readouts)
    labels = numbered("logarithm", plan.compared) | numbered("readout", plan.readout_words)
    return replace(builder.graph(outputs, plan.streams), labels=labels)


def _sums(
    builder: GraphBuilder,
    unit: str,
    role: str,
    sums: Iterable[SumOfProducts],
    values: Sequence[Value],
) -> list[Value]:
    """Sums whose terms refer to a list of values."""
    results = []
    for total in sums:
        operands = [element(values, term.source) for term in total.terms]
        terms = tuple(replace(term, source=number) for number, term in enumerate(total.terms))
        results += builder.add(unit, role, replace(total, terms=terms), *operands)
    return results


def _lattice(builder: GraphBuilder, rule: LatticeRule, sample: Value) -> list[Value]:
    word = Word(rule.word_bits, 0)
    operation = FilterByLattice(
        sample.width, rule.is_synthesis, rule.codes, word, rule.coefficient_word
    )
    return builder.add("lattice", rule.column, operation, sample)


def _fits(builder: GraphBuilder, costs: Costs, sections: Sequence[Value]) -> list[Value]:
    """The values that costs and readouts refer to: the entries, and the squares or the solver's."""
    subtotals = _sums(builder, "projection", "subtotal", costs.subtotals, sections)
    values = _sums(builder, "projection", "entry", costs.entries, [*sections, *subtotals])
    for square in costs.squares:
        z = element(values, square.source)
        operation = Multiply((square.width, square.width), square.word, square.offset, square.shift)
        values += builder.add("cost", "square", operation, z, z)
    for pivot in costs.solver.pivots if costs.solver else ():
        values += _quotients(builder, pivot, values)
        for update in pivot.updates:
            values += _updated(builder, update, values)
    return values


def _quotients(builder: GraphBuilder, pivot: Pivot, values: Sequence[Value]) -> list[Value]:
    sources = [pivot.divisor, *(division.numerator for division in pivot.divisions)]
    operands = [element(values, source) for source in sources]
    divisions = tuple(replace(d, numerator=n) for n, d in enumerate(pivot.divisions, 1))
    operation = Divide(tuple(value.width for value in operands), pivot.smallest, divisions)
    return builder.add("solver", "division", operation, *operands)


def _updated(builder: GraphBuilder, update: Update, values: Sequence[Value]) -> list[Value]:
    """An entry less one or two products. It saturates where a fit is too weak."""
    addends = [element(values, update.entry)]
    for pair in update.products:
        first, second = (element(values, source) for source in pair)
        exact = Word(first.width + second.width, first.word.fraction + second.word.fraction)
        operation = Multiply((first.width, second.width), exact)
        addends += builder.add("solver", "product", operation, first, second)
    word = update.total.word
    require_shifts(update.total.shift, *update.total.widths)
    roomy = replace(update.total, word=Word(update.total.widest, word.fraction))
    (total,) = _sums(builder, "solver", "eliminated", [roomy], addends)
    return builder.add("solver", "saturated", Saturate(total.width, word), total)


def _logarithms(builder: GraphBuilder, plan: "Plan", values: Sequence[Value]) -> list[Value]:
    """½ ln(J + ε) of each hypothesis. Rounding must not take J below zero."""
    unit = "solver" if plan.costs.solver else "cost"
    hypotheses = plan.costs.hypotheses
    totals = _sums(builder, unit, "residual_energy", [h.cost for h in hypotheses], values)
    logarithms = []
    for hypothesis, total in zip(hypotheses, totals, strict=True):
        (cost,) = builder.add(unit, "cost", Clamp(total.word, hypothesis.floor), total)
        logarithms += builder.add("logarithm", "log_cost", plan.logarithm, cost)
    return logarithms


def _blends(
    builder: GraphBuilder,
    blending: Blending,
    logarithms: Sequence[Value],
    readouts: Sequence[Value],
) -> tuple[list[Value], list[Value]]:
    """Σ weight · (mean over the channels of ½ ln(J + ε)), each part after its delay.

    The costs run ahead of the index, so the readouts are delayed to meet it.
    """
    totals = _sums(builder, BLENDS, "pool", [pool.total for pool in blending.pools], logarithms)
    scalings = [pool.mean.renumbered([number]) for number, pool in enumerate(blending.pools)]
    means = _sums(builder, BLENDS, "mean", scalings, totals)

    def tap(value: Value, delay: int) -> Value:
        require(0 <= delay <= blending.depth, "a part of a blend lies outside its delay line")
        return builder.tap(BLENDS, value, delay) if blending.depth else value

    blends = [*blending.logarithms, *blending.measures]
    parts = [_parts(blend, means, tap) for blend in blends]
    readouts = [tap(readout, blending.ahead) for readout in readouts]
    sums = []
    for blend, operands in zip(blends, parts, strict=True):
        sums += _sums(builder, BLENDS, "blend", [blend.total], operands)
    count = len(blending.logarithms)
    return sums[:count], [*readouts, *sums[count:]]


def _parts(
    blend: BlendSum, means: Sequence[Value], tap: Callable[[Value, int], Value]
) -> list[Value]:
    return [tap(element(means, pool), delay) for pool, delay in blend.taps]
