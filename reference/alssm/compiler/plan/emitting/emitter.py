"""The nodes of a plan's graph, with their error bounds.

samples ─▶ sources ─▶ W, ξ, κ ─▶ projection ─▶ cost or solver ─▶ logarithm ─▶ blends ─▶ outputs
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import chain, product, repeat
from typing import Any

from alssm.compiler.graph.bounds import EXACT, Bound
from alssm.compiler.graph.graph import BLENDS, SOURCE, Graph, GraphBuilder, Value, numbered
from alssm.compiler.graph.nonlinear import Clamp, Divide, Logarithm, Multiply, Saturate
from alssm.compiler.graph.operation import ValueType, require, require_shifts
from alssm.compiler.graph.stateful import FilterByLattice
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.plan.emitting.arithmetic import (
    RECURSION_KINDS,
    Arithmetic,
    Blending,
    BlendSum,
    CostArithmetic,
    Floor,
    Minor,
    Pivot,
    Update,
    element,
)
from alssm.compiler.plan.emitting.despiking import ExactNodes, despiked
from alssm.compiler.plan.emitting.nearest_centre import nearest_centre
from alssm.compiler.plan.emitting.w_xi_kappa import WindowSumNodes, input_values
from alssm.compiler.plan.emitting.watching import watch_readouts
from alssm.compiler.plan.parts import Condition, Freedom, SourceBound
from alssm.compiler.rules.interface import Interface
from alssm.compiler.rules.lattice import LatticeRule
from alssm.compiler.rules.measurements import ShiftedReadout
from alssm.maths.fixed_point import Word


def lattice_graph(bits: int, rule: LatticeRule) -> Graph:
    """A lattice's integers are its definition, so it has no error."""
    builder = GraphBuilder()
    sample = builder.input("sample", ValueType.of(Word(bits, 0)))
    word = Word(rule.word_bits, 0)
    operation = FilterByLattice(bits, rule.is_synthesis, rule.codes, word, rule.coefficient_word)
    (output,) = builder.add("lattice", rule.column, operation, sample, bounds=[EXACT])
    return replace(builder.graph({"readout_0": output}), labels={"readout_0": rule.column})


def emitted(interface: Interface, arithmetic: Arithmetic, newest: int) -> dict[str, Any]:
    """Returns a plan's graph and what describes it, for costs up to the input's offset `newest`.

    Raises a `GraphError` if the parts of the arithmetic do not fit together.
    """
    hypotheses = chain(*(cost.costs.hypotheses for cost in arithmetic.costs))
    condition = None
    if solvers := [cost.costs.solver for cost in arithmetic.costs if cost.costs.solver]:
        least_energy = max(solver.least_energy for solver in solvers)
        condition = Condition(least_energy, min(each.least_energy_at_half for each in solvers))
    return {
        "graph": _graph(interface, arithmetic, newest),
        "hypotheses": tuple(Freedom(each.name, each.columns, each.rank) for each in hypotheses),
        "condition": condition,
        "spike_width": arithmetic.spike_width,
        "prefilters": tuple(_bound(*each) for each in arithmetic.prefilters),
    }


def _bound(name: str, copies: Sequence[CostArithmetic]) -> SourceBound:
    errors = (
        each.error + (0.5 if each.word.fraction > 0 else 0) for each in copies[0].costs.readouts
    )
    return SourceBound(name, max(errors))


def _graph(interface: Interface, arithmetic: Arithmetic, newest: int) -> Graph:
    builder = GraphBuilder()
    samples, weights = inputs = input_values(builder, interface)
    if arithmetic.inverts:
        samples = [_inverted(builder, sample) for sample in samples]
    if arithmetic.spike_width:
        samples = [despiked(builder, sample, arithmetic.spike_width) for sample in samples]
    sources: dict[str | None, list[Value]] = {None: samples}

    def fitted(all_costs: Sequence[CostArithmetic], prefix: str = "") -> list[_CostNodes]:
        window_sums = {
            name: WindowSumNodes(builder, interface, signals, weights, prefix)
            for name, signals in sources.items()
        }
        costs = [_CostNodes(builder, cost, window_sums[cost.source], prefix) for cost in all_costs]
        # Nodes of one kind stand side by side, where a serial core hides their latencies.
        for kind, cost in product(RECURSION_KINDS, costs):
            cost.add_recursions(kind, newest)
        steps = _CostNodes.add_subtotals, _CostNodes.add_entries, _CostNodes.add_fits
        for add, cost in product((*steps, _CostNodes.add_residuals), costs):
            add(cost)
        return costs

    for number, (name, copies) in enumerate(arithmetic.prefilters):
        prefix = f"prefilter_{number}_"
        estimates = chain(*(cost.readouts() for cost in fitted(copies, prefix)))
        sources[name] = [
            _as_source(builder, prefix, value, interface.bits) for _, value in estimates
        ]
    blending = arithmetic.blending
    costs = fitted(arithmetic.costs)
    logarithms = [*chain(*(cost.logarithms(arithmetic.logarithm) for cost in costs))]
    readouts = [*chain(*(cost.readouts() for cost in costs))]
    if blending:
        aheads = (blending.ahead if cost.ahead is None else cost.ahead for cost in arithmetic.costs)
        counts = (len(cost.costs.readouts) for cost in arithmetic.costs)
        delays = [*chain(*map(repeat, aheads, counts))]
        early = {
            name: (value, delay) for (name, value), delay in zip(readouts, delays, strict=True)
        }
        logarithms, readouts = _blends(builder, blending, logarithms, readouts, delays)
        for name, terms in arithmetic.readout_sums.items():
            readouts.append((name, _shifted_sum(builder, terms, early)))
    readouts += _delayed_lcrs(builder, interface, dict(logarithms), dict(readouts))
    for labelling in interface.labellings:
        named = dict(readouts)
        require(named.keys() >= {*labelling.closeness}, "a labelling lacks one of its readouts")
        closeness = [named[name] for name in labelling.closeness]
        readouts.append((labelling.column, nearest_centre(builder, closeness)))
    ahead = blending.ahead if blending else 0
    readouts += watch_readouts(builder, arithmetic.watches, inputs, newest + ahead)
    ports = numbered("logarithm", logarithms) | numbered("readout", readouts)
    graph = builder.graph({port: value for port, (_, value) in ports.items()}, interface.streams)
    return replace(graph, labels={port: name for port, (name, _) in ports.items()})


def _inverted(builder: GraphBuilder, sample: Value) -> Value:
    negative = ExactNodes(builder, "inversion").total("negative", {sample: -1}, sample.width + 1)
    limit = Saturate(negative.width, Word(sample.width, 0))
    return builder.add("inversion", SOURCE, limit, negative, bounds=[EXACT])[0]


def _as_source(builder: GraphBuilder, prefix: str, estimate: Value, bits: int) -> Value:
    """Returns an estimate in whole codes of the input's range. Later bounds start from that."""
    unit = f"{prefix}projection"
    fraction = estimate.word.fraction
    shift = max(0, fraction)
    term = Term(0, estimate.width, 1 << (shift - fraction))
    word = Word(max(estimate.width - fraction + 1, bits + 1), 0)
    (whole,) = builder.add(
        unit, "rounded", SumOfProducts((term,), (1 << shift) // 2, shift, word), estimate
    )
    return builder.add(unit, SOURCE, Saturate(whole.width, Word(bits, 0)), whole, bounds=[EXACT])[0]


Named = tuple[str, Value]


class _CostNodes:
    """Adds the nodes of one cost, whose parts refer to its own sections and values by number."""

    def __init__(
        self,
        builder: GraphBuilder,
        arithmetic: CostArithmetic,
        window_sums: WindowSumNodes,
        prefix: str,
    ) -> None:
        self._builder = builder
        self._window_sums = window_sums
        self._projection = f"{prefix}projection"
        self._arithmetic = arithmetic
        self._costs = arithmetic.costs
        self._unit = "solver" if self._costs.solver else "cost"
        self._sections: list[Value] = []
        self._values: list[Value] = []
        self._residuals: list[Value] = []
        self._bounds = dict(enumerate(arithmetic.entry_bounds))
        self._bounds |= {each.source: Bound(each.error) for each in self._costs.readouts}

    def add_recursions(self, kind: str, newest: int) -> None:
        for recursion in getattr(self._arithmetic, kind):
            bounds = self._arithmetic.section_bounds[len(self._sections) :]
            self._sections += self._window_sums.sections(
                kind, recursion, bounds, newest - self._arithmetic.lag
            )

    def add_subtotals(self) -> None:
        for total in self._costs.subtotals:
            bounds = self._arithmetic.section_bounds[len(self._sections) :]
            operation, *operands = _wired(total, self._sections)
            self._sections += self._builder.add(
                self._projection, "subtotal", operation, *operands, bounds=bounds
            )

    def add_entries(self) -> None:
        for total in self._costs.entries:
            self._append(self._projection, "entry", *_wired(total, self._sections))

    def add_fits(self) -> None:
        """Adds the squares, or with weights the steps of the solver."""
        for square in self._costs.squares:
            z = element(self._values, square.source)
            widths = square.width, square.width
            self._append(
                "cost", "square", Multiply(widths, square.word, square.offset, square.shift), z, z
            )
        for pivot in self._costs.solver.pivots if self._costs.solver else ():
            self._divide(pivot)
            for update in pivot.updates:
                self._update(update)
        determinants = self._arithmetic.determinants
        for step in determinants.steps if determinants else ():
            if isinstance(step, Floor):
                pivot_value = self._values[step.source]
                self._append("solver", "pivot", Clamp(pivot_value.word, 1), pivot_value)
            else:
                self._minor(step)

    def add_residuals(self) -> None:
        totals = [hypothesis.cost for hypothesis in self._costs.hypotheses]
        self._residuals = _sums(self._builder, self._unit, "residual_energy", totals, self._values)

    def logarithms(self, table: Logarithm) -> Iterator[Named]:
        """Yields ½ ln(J + ε) of each hypothesis. Rounding must not take J below zero."""
        builder = self._builder
        bounds = [Bound(self._arithmetic.logarithm_error)]
        determinants = self._arithmetic.determinants
        of_pivots = {}
        for source in dict.fromkeys(chain(*(determinants.divisors if determinants else ()))):
            pivot = self._values[source]
            (of_pivots[source],) = builder.add(
                "logarithm", "log_pivot", table, pivot, bounds=bounds
            )
        pairs = zip(self._costs.hypotheses, self._residuals, strict=True)
        for number, (hypothesis, total) in enumerate(pairs):
            # A sum's offset is a setting only where its floor is.
            setting = hypothesis.cost.offset_setting and Word(total.width, 0)
            clamp = Clamp(total.word, hypothesis.floor, setting)
            (cost,) = builder.add(self._unit, "cost", clamp, total)
            (value,) = builder.add("logarithm", "log_cost", table, cost, bounds=bounds)
            if determinants and (divisors := determinants.divisors[number]):
                value = self._log_of_quotient(value, [of_pivots[source] for source in divisors])
            yield hypothesis.name, value

    def _log_of_quotient(self, dividend: Value, divisors: Sequence[Value]) -> Value:
        """The quotient is at least ε, which is many codes. The clamp puts that into its range."""
        bounds = [Bound(self._arithmetic.logarithm_error)]
        addends = [(dividend.width, 1), *((divisor.width, -1) for divisor in divisors)]
        total = SumOfProducts.exact(addends, dividend.word)
        (difference,) = self._builder.add(BLENDS, "log_ratio", total, dividend, *divisors)
        clamp = Clamp(dividend.word, 1)
        return self._builder.add(BLENDS, "log_quotient", clamp, difference, bounds=bounds)[0]

    def readouts(self) -> Iterator[Named]:
        for readout in self._costs.readouts:
            value = element(self._values, readout.source)
            require(value.word == readout.word, "a readout has another word than its value")
            yield readout.name, value

    def _append(self, unit: str, role: str, operation: Any, *operands: Value) -> None:
        bounds = [self._bounds.get(len(self._values))]
        self._values += self._builder.add(unit, role, operation, *operands, bounds=bounds)

    def _divide(self, pivot: Pivot) -> None:
        sources = [pivot.divisor, *(division.numerator for division in pivot.divisions)]
        operands = [element(self._values, source) for source in sources]
        divisions = tuple(replace(d, numerator=n) for n, d in enumerate(pivot.divisions, 1))
        operation = Divide(tuple(value.width for value in operands), pivot.smallest, divisions)
        self._append("solver", "division", operation, *operands)

    def _product(self, pair: tuple[int, int]) -> Value:
        first, second = (element(self._values, source) for source in pair)
        exact = Word(first.width + second.width, first.word.fraction + second.word.fraction)
        operation = Multiply((first.width, second.width), exact)
        return self._builder.add("solver", "product", operation, first, second)[0]

    def _minor(self, minor: Minor) -> None:
        first, second = map(self._product, (minor.diagonal, minor.across))
        total = SumOfProducts.exact([(first.width, 1), (second.width, -1)], minor.word)
        self._append("solver", "minor", total, first, second)

    def _update(self, update: Update) -> None:
        """Appends an entry less one or two products. It saturates where a fit is too weak."""
        addends = [element(self._values, update.entry), *map(self._product, update.products)]
        word = update.total.word
        require_shifts(update.total.shift, *update.total.widths)
        roomy = replace(update.total, word=Word(update.total.widest, word.fraction))
        (total,) = _sums(self._builder, "solver", "eliminated", [roomy], addends)
        self._append("solver", "saturated", Saturate(total.width, word), total)


def _wired(
    total: SumOfProducts, values: Sequence[Value]
) -> tuple[SumOfProducts, *tuple[Value, ...]]:
    """Returns a sum whose terms refer to a list of values as a node's operation and operands."""
    terms = tuple(replace(term, source=number) for number, term in enumerate(total.terms))
    return replace(total, terms=terms), *(element(values, term.source) for term in total.terms)


def _sums(
    builder: GraphBuilder,
    unit: str,
    role: str,
    sums: Iterable[SumOfProducts],
    values: Sequence[Value],
) -> list[Value]:
    return [builder.add(unit, role, *_wired(total, values))[0] for total in sums]


def _blends(
    builder: GraphBuilder,
    blending: Blending,
    logarithms: Sequence[Named],
    readouts: Sequence[Named],
    readout_delays: Sequence[int],
) -> tuple[list[Named], list[Named]]:
    """Σ weight · (mean over the channels of ½ ln(J + ε)), each part after its delay.

    The costs run ahead of the index, so the readouts are delayed to meet it.
    """
    pooled = [value for _, value in logarithms]
    totals = _sums(builder, BLENDS, "pool", [pool.total for pool in blending.pools], pooled)
    scalings = [pool.mean.renumbered([number]) for number, pool in enumerate(blending.pools)]
    means = _sums(builder, BLENDS, "mean", scalings, totals)

    def tap(value: Value, delay: int) -> Value:
        require(0 <= delay <= blending.depth, "a part of a blend lies outside its delay line")
        return builder.tap(BLENDS, value, delay) if blending.depth else value

    blends = [*blending.logarithms, *blending.measures]
    parts = [_parts(blend, means, tap) for blend in blends]
    pairs = zip(readouts, readout_delays, strict=True)
    readouts = [(name, tap(readout, delay)) for (name, readout), delay in pairs]
    sums: list[Named] = []
    for blend, operands in zip(blends, parts, strict=True):
        sums.append((blend.name, _sums(builder, BLENDS, "blend", [blend.total], operands)[0]))
    count = len(blending.logarithms)
    return sums[:count], [*readouts, *sums[count:]]


def _shifted_sum(
    builder: GraphBuilder, terms: Sequence[ShiftedReadout], early: Mapping[str, tuple[Value, int]]
) -> Value:
    """Returns a sum of one readout at some offsets. Each readout is `early` by so many steps."""
    value, ahead = early[terms[0].readout]
    taps = [builder.tap(BLENDS, value, ahead - term.offset) for term in terms]
    if len(taps) == 1:
        return taps[0]
    addends = ((value.width, term.factor) for term in terms)
    total = SumOfProducts.exact(addends, Word(value.width + 1, value.word.fraction))
    return builder.add(BLENDS, "fall", total, *taps)[0]


def _delayed_lcrs(
    builder: GraphBuilder,
    interface: Interface,
    logarithms: Mapping[str, Value],
    readouts: Mapping[str, Value],
) -> Iterator[Named]:
    """Yields the trace's columns of those detectors that take their own LCRs earlier."""
    for rule in (rule for rule in interface.detectors if rule.lead):
        for number, column in enumerate(rule.columns):
            if rule.takes_estimates:
                lcr = readouts[rule.tests[number]]
            else:
                against, test = (logarithms[rule.hypotheses[n]] for n in (0, number + 1))
                total = SumOfProducts.exact([(against.width, 1), (test.width, -1)], against.word)
                (lcr,) = builder.add(BLENDS, "early_lcr", total, against, test)
            yield column, builder.tap(BLENDS, lcr, rule.lead * interface.hop)


def _parts(
    blend: BlendSum, means: Sequence[Value], tap: Callable[[Value, int], Value]
) -> list[Value]:
    return [tap(element(means, pool), delay) for pool, delay in blend.taps]
