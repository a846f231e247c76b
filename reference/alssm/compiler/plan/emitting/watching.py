"""The nodes that look for faults in the samples. Each adds up a term over the window."""

from collections.abc import Iterator, Sequence
from itertools import product

from alssm.compiler.graph.bounds import EXACT
from alssm.compiler.graph.graph import GraphBuilder, Value
from alssm.compiler.graph.nonlinear import Saturate
from alssm.compiler.graph.stateful import Knot
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.graph.windowed_recursion import Section, SectionInput, WindowedRecursion
from alssm.compiler.plan.emitting.despiking import Addends, ExactNodes, spike_excesses
from alssm.compiler.rules.watches import SPIKE_WEIGHT, Watches, watch_name
from alssm.maths.fixed_point import Word

_FLAG = Word(2, 0)


def watch_readouts(
    builder: GraphBuilder,
    watches: Watches,
    inputs: tuple[Sequence[Value], Sequence[Value]],
    newest: int,
) -> Iterator[tuple[str, Value]]:
    """Yields each fault of each channel, from the samples and weights at the offset `newest`.

    Every term is 0 for an input of zeros, as a sum without a shadow needs.
    """
    samples, weights = inputs
    terms = ExactNodes(builder, "watch_terms")
    sums = ExactNodes(builder, "watch")
    for fault, (channel, sample) in product(watches.faults, enumerate(samples)):
        length = len(watches.offsets) - watches.reach(fault)
        # The fault is there if the sum, times a sign and plus a constant, is positive.
        sign = 1
        constant = 0
        match fault:
            case "clipped":
                is_zero_clipped = int(not watches.rails[0] < 0 < watches.rails[1])
                low, high = watches.rails
                under, inside = (_below(terms, sample, limit) for limit in (low + 1, high))
                addends: Addends = {under: -1, inside: 1, None: 1 - is_zero_clipped}
                term = terms.total("fault", addends, _FLAG.width + 1)
                constant = length * is_zero_clipped
            case "gap":
                term = _is_positive(terms, weights[channel])
                sign = -1
                constant = length
            case "flat":
                term = _is_positive(terms, _variation(terms, sample, 0))
                sign = -1
                constant = 1
            case _:
                term = _spikiness(terms, sample, watches)
        total = _moving_sum(
            sums, term, newest - watches.offsets[-1], length, _knots(watches, fault)
        )
        (excess,) = sums.excesses(total.width + 1, {total: sign, None: constant})
        yield watch_name(fault, channel, len(samples)), _is_positive(sums, excess)


def _is_positive(nodes: ExactNodes, value: Value) -> Value:
    """The value is not negative."""
    operation = Saturate(value.width, _FLAG)
    return nodes.builder.add(nodes.unit, "is_positive", operation, value, bounds=[EXACT])[0]


def _below(nodes: ExactNodes, sample: Value, limit: int) -> Value:
    """Returns −1 if a sample is below a limit, and else 0. That takes only an adder's carry."""
    sign = SumOfProducts((Term(0, sample.width, 1),), -limit, sample.width, Word(1, 0))
    return nodes.builder.add(nodes.unit, "below", sign, sample, bounds=[EXACT])[0]


def _variation(nodes: ExactNodes, sample: Value, age: int) -> Value:
    """Returns the magnitude of the step to a sample that is so many steps old."""
    newer, older = (nodes.earlier(sample, steps) for steps in (age, age + 1))
    (rise,) = nodes.excesses(sample.width + 1, {newer: 1, older: -1})
    return nodes.total("variation", {rise: 2, newer: -1, older: 1}, sample.width + 1)


def _spikiness(nodes: ExactNodes, sample: Value, watches: Watches) -> Value:
    _, over, under = spike_excesses(nodes, sample, watches.spike_width)
    variation = _variation(nodes, sample, watches.reach("spike") // 2)
    addends: Addends = {over: SPIKE_WEIGHT, under: SPIKE_WEIGHT, variation: -1}
    return nodes.total("fault", addends, sample.width + SPIKE_WEIGHT.bit_length())


def _knots(watches: Watches, fault: str) -> tuple[Knot, Knot] | None:
    """All faults share the newest one."""
    numbers = watches.first_knot, watches.first_knot + 1 + watches.faults.index(fault)
    newest, oldest = (Knot(number, watches.longest) for number in numbers)
    return (newest, oldest) if watches.longest else None


def _moving_sum(
    nodes: ExactNodes, term: Value, delay: int, length: int, knots: tuple[Knot, Knot] | None
) -> Value:
    newest, oldest = knots or (None, None)
    entering = nodes.earlier(term, delay, newest)
    leaving = nodes.earlier(term, delay + length, oldest)
    edge = Word(term.width + 1, 0)
    state = Word(term.width + (oldest.longest if oldest else length).bit_length(), 0)
    update = (
        Term(SectionInput.STATE, state.width, 1),
        Term(SectionInput.LEAVING, edge.width, 1),
        Term(SectionInput.ENTERING, edge.width, 1),
    )
    section = Section(
        SumOfProducts.exact([(term.width, 1)], edge),
        SumOfProducts.exact([(term.width, -1)], edge),
        SumOfProducts(update, 0, 0, state),
        SumOfProducts.plain([state.width], state),
    )
    recursion = WindowedRecursion(term.width, entering.warm_up, length, (section,))
    operands = entering, leaving
    return nodes.builder.add(
        nodes.unit, "faults", recursion, *operands, bounds=[EXACT], label="faults"
    )[0]
