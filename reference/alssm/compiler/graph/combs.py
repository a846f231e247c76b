"""The pass that forms exact window sums from combs and plain accumulators. No output changes a bit.

A whole multiple of exact sections weighs the samples by a piecewise polynomial. The highest
difference of that kernel is zero but at its knots, so as in a CIC filter

    uⱼ ← uⱼ + uⱼ₊₁ + Σ over the knots t of c(j, t) · y[n − t]

where c(j, t) is the jump of the kernel's jth difference. One chain then serves all pieces, and the
constants multiply samples, which are narrow. But the chain has no shadow, and so does not heal.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain

import numpy as np

from alssm.compiler.graph.graph import BLENDS, Graph, Node, Value, in_order, new_node
from alssm.compiler.graph.simplify import simplified
from alssm.compiler.graph.size import size_of
from alssm.compiler.graph.stateful import Accumulator, Delay
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.maths.fixed_point import Word

# The role of an accumulator that follows a comb, and so keeps a wrong bit.
RUNNING_SUM = "running_sum"
# The weight of each tap.
Comb = tuple[tuple[Value, int], ...]
# Comb j is accumulated j + 1 times.
Chain = tuple[Comb, ...]

# Cleared delay lines cost some logic, so the combs must save more than this share of the adders.
_LEAST_SAVING = 0.1


@lru_cache(maxsize=8)
def with_combs(graph: Graph, *, is_serial: bool) -> Graph:
    """Returns a simplified graph with combs, or as it is where they do not save adders.

    In a pipeline, each comb is a sum of its own, so that they can share adders. A serial back end
    takes fewer steps if each accumulator reads the taps itself.
    """
    chains = _chains_of_sections(graph)
    readers = [node for node in graph.nodes if not chains.keys().isdisjoint(node.operands)]
    subtotals = [
        node
        for node in readers
        if node.role == "subtotal"
        and isinstance(node.operation, SumOfProducts)
        and chains.keys() >= {*node.operands}
        and len({graph.producers[value].unit for value in node.operands}) == 1
    ]
    if not subtotals:
        return graph
    changed = _rewritten(graph, chains, subtotals, is_serial=is_serial)
    is_smaller = size_of(changed) < size_of(graph) - _LEAST_SAVING * size_of(
        graph, WindowedRecursion
    )
    return changed if is_smaller else graph


def _chains_of_sections(graph: Graph) -> dict[Value, Chain]:
    """Returns those of all sections that are exact, and are given out with all their bits."""
    chains = {}
    for node in graph.nodes_of(WindowedRecursion):
        recursion = node.operation
        assert isinstance(recursion, WindowedRecursion)
        is_whole = all(
            section.output.terms == (Term(number, section.update.word.width, 1),)
            and not (section.output.shift or section.output.offset)
            for number, section in enumerate(recursion.sections)
        )
        for number, result in enumerate(node.results if is_whole and recursion.is_exact else ()):
            pairs = recursion.combs(number)
            chains[result] = tuple((*zip(node.operands, pair, strict=True),) for pair in pairs)
    return chains


def _rewritten(
    graph: Graph, chains: Mapping[Value, Chain], subtotals: Sequence[Node], *, is_serial: bool
) -> Graph:
    builder = _Accumulators(graph, is_serial=is_serial)
    # Each of these values becomes a multiple of an accumulator, and keeps its rounding.
    wanted: list[tuple[Node, Value, SumOfProducts, Sequence[Value]]] = []
    for node in subtotals:
        assert isinstance(node.operation, SumOfProducts)
        wanted.append((node, node.results[0], node.operation, node.operands))
    others = (node.operands for node in graph.nodes if node not in subtotals)
    for value in dict.fromkeys(chain(*others, graph.outputs.values())):
        if value in chains:
            copy = SumOfProducts.plain([value.width], value.word)
            wanted.append((graph.producers[value], value, copy, [value]))

    multiples = []
    for node, value, total, sections in wanted:
        pairs = zip(total.terms, sections, strict=True)
        whole = _combined((term.coefficient, chains[section]) for term, section in pairs)
        found = builder.accumulated(whole, graph.producers[sections[0]].unit)
        terms = tuple(Term(0, state.width, factor) for state, factor in found)
        operands = tuple(state for state, _ in found)
        multiples.append(
            Node(replace(total, terms=terms), operands, (value,), node.unit, node.role, node.label)
        )

    kept = [
        cleared(node)
        for node in graph.nodes
        if node not in subtotals and node.results[0] not in chains
    ]
    taps = graph.needed_for({tap.name: tap for tap in builder.ages}).producers
    before = [node for node in kept if node.results[0] in taps]
    after = [node for node in kept if node.results[0] not in taps]
    return simplified(
        replace(graph, nodes=in_order([*before, *builder.nodes(), *multiples, *after]))
    )


def cleared(node: Node) -> Node:
    """Returns a node as accumulators need it: a delay before them gives zeros at first."""
    if isinstance(node.operation, Delay) and node.unit != BLENDS:
        return replace(node, operation=replace(node.operation, is_cleared=True))
    return node


def _combined(parts: Iterable[tuple[int, Chain]]) -> Chain:
    """Returns a sum of multiples of chains, with no weight of zero and no empty comb at its end."""
    combs = defaultdict[int, Counter[Value]](Counter)
    for factor, part in parts:
        for order, comb in enumerate(part):
            for tap, weight in comb:
                combs[order][tap] += factor * weight
    whole = []
    for comb_weights in combs.values():
        taps = sorted((tap for tap in comb_weights if comb_weights[tap]), key=lambda tap: tap.name)
        whole.append(tuple((tap, comb_weights[tap]) for tap in taps))
    while whole and not whole[-1]:
        whole.pop()
    return tuple(whole)


class _Accumulators:
    """Makes the nodes of chains. Those that end alike, but for a factor, share their ends.

    Attributes:
        ages: For each tap of a recursion, how many steps old it is.
    """

    def __init__(self, graph: Graph, *, is_serial: bool) -> None:
        self._signals = graph.signals
        self._is_serial = is_serial
        self._states: dict[Chain, Value] = {}
        self._combs: list[Node] = []
        self._accumulators: list[tuple[int, Node]] = []
        self.ages: dict[Value, int] = {}
        for node, recursion in zip(
            graph.nodes_of(WindowedRecursion), graph.operations(WindowedRecursion), strict=True
        ):
            ages = recursion.delay, recursion.delay + recursion.length
            self.ages |= zip(node.operands, ages, strict=True)

    def nodes(self) -> Iterator[Node]:
        """Yields the combs, and then the chains side by side, which hides their latencies."""
        yield from sorted(self._combs, key=lambda node: node.unit)
        yield from (node for _, node in sorted(self._accumulators, key=lambda each: each[0]))

    def accumulated(self, whole: Chain, unit: str) -> list[tuple[Value, int]]:
        """Returns an accumulator and its factor, or for an empty chain none."""
        weights = [weight for _, weight in chain(*whole)]
        if not weights:
            return []
        factor = math.gcd(*weights) * (1 if whole[-1][0][1] > 0 else -1)
        reduced = tuple(tuple((tap, weight // factor) for tap, weight in comb) for comb in whole)
        if reduced not in self._states:
            addends = [*reduced[0]]
            word = self._word(reduced)
            if not self._is_serial and len(addends) > 1:
                addends = [(self._comb(reduced[0], unit), 1)]
            addends += self.accumulated(reduced[1:], unit)
            name = f"{RUNNING_SUM}_{len(self._states)}"
            operands = [value for value, _ in addends]
            node = new_node(Accumulator(_sum(addends, word)), operands, name, unit, RUNNING_SUM)
            self._accumulators.append((len(reduced), node))
            self._states[reduced] = node.results[0]
        return [(self._states[reduced], factor)]

    def _comb(self, comb: Comb, unit: str) -> Value:
        largest = sum(abs(weight) * max(-tap.type.lowest, tap.type.highest) for tap, weight in comb)
        total = _sum(comb, Word(largest.bit_length() + 1, 0))
        self._combs.append(
            new_node(total, [tap for tap, _ in comb], f"comb_{len(self._combs)}", unit, "comb")
        )
        return self._combs[-1].results[0]

    def _word(self, whole: Chain) -> Word:
        """Returns the narrowest that holds a chain's result, from its response to each signal."""
        taps = [tap for tap, _ in chain(*whole)]
        length = max(self.ages[tap] for tap in taps) + 1
        largest = 0
        for signal, example in {self._signals[tap]: tap for tap in taps}.items():
            response = np.zeros(length, object)
            for comb in reversed(whole):
                for tap, weight in comb:
                    if self._signals[tap] == signal:
                        response[self.ages[tap]] += weight
                response = response.cumsum()
            largest += np.abs(response).sum() * max(-example.type.lowest, example.type.highest)
        return Word(int(largest).bit_length() + 1, 0)


def _sum(addends: Sequence[tuple[Value, int]], word: Word) -> SumOfProducts:
    return SumOfProducts.exact(((value.width, factor) for value, factor in addends), word)
