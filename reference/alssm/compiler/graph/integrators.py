"""The pass that accumulates each signal first, and takes its windows as differences of that.

This is a CIC filter with its integrators before its combs. The integrators wrap, and the combs
cancel whatever they held before the window, even a flipped bit. So the sums heal with no shadow.
Only the integrators have to run at every sample. No output changes a bit.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain
from typing import NamedTuple

from alssm.compiler.graph.combs import cleared
from alssm.compiler.graph.graph import Graph, Node, Value, by_name, in_order, new_node
from alssm.compiler.graph.simplify import simplified
from alssm.compiler.graph.stateful import Accumulator, Delay
from alssm.compiler.graph.sum_of_products import SumOfProducts, WrappingSum
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.maths.fixed_point import Word


class _Cascade(NamedTuple):
    node: Node
    recursion: WindowedRecursion


@lru_cache(maxsize=8)
def with_integrators(graph: Graph) -> Graph:
    """Returns a simplified graph with integrators in place of its exact recursions."""
    by_signal = defaultdict[int, list[_Cascade]](list)
    for node in graph.nodes:
        if isinstance(node.operation, WindowedRecursion) and node.operation.is_exact:
            by_signal[graph.signals[node.operands[0]]].append(_Cascade(node, node.operation))
    if not by_signal:
        return graph
    replaced = {cascade.node for cascade in chain(*by_signal.values())}
    summed = graph.needed_for(by_name(*(node.operands for node in replaced)))
    before = [node for node in summed.nodes if node not in replaced]
    after = [node for node in graph.nodes if node not in replaced and node not in before]
    added = []
    for number, cascades in enumerate(by_signal.values()):
        added += _of_one_signal(number, cascades)
    nodes = in_order([*map(cleared, before), *added, *map(cleared, after)])
    return simplified(replace(graph, nodes=nodes))


def _of_one_signal(number: int, cascades: Sequence[_Cascade]) -> list[Node]:
    youngest = min(cascades, key=lambda cascade: cascade.recursion.delay)
    unit = youngest.node.unit
    sections = [*chain(*(recursion.sections for _, recursion in cascades))]
    word = Word(max(section.update.word.width for section in sections), 0)
    integrators: list[Node] = []
    source = youngest.node.operands[0]
    for order in range(max(len(recursion.sections) for _, recursion in cascades)):
        accumulator = Accumulator(SumOfProducts.plain([source.width], word))
        name = f"integral_{number}_{order}"
        integrators.append(new_node(accumulator, [source], name, unit, "integral"))
        source = integrators[-1].results[0]

    taps: dict[tuple[int, int], Node] = {}

    def tap(order: int, age: int) -> Value:
        steps = age - youngest.recursion.delay
        (integral,) = integrators[order].results
        if (order, steps) not in taps:
            delay = Delay(word, steps, is_cleared=True)
            name = f"{integral.name}_tap_{steps}"
            taps[order, steps] = new_node(delay, [integral], name, unit, "tap")
        return taps[order, steps].results[0]

    differences = []
    outputs = []
    for node, recursion in cascades:
        ages = recursion.delay, recursion.delay + recursion.length
        states = []
        for place, (section, result) in enumerate(
            zip(recursion.sections, node.results, strict=True)
        ):
            addends: list[tuple[Value, int]] = []
            for order, weights in enumerate(recursion.combs(place)):
                addends += ((tap(order, age), w) for age, w in zip(ages, weights, strict=True) if w)
            total = WrappingSum.exact(((word.width, w) for _, w in addends), section.update.word)
            operands = [value for value, _ in addends]
            differences.append(
                new_node(total, operands, f"whole_{result.name}", unit, "difference")
            )
            states.append(differences[-1].results[0])
        for section, result in zip(recursion.sections, node.results, strict=True):
            terms = section.output.terms
            output = section.output.renumbered({term.source: n for n, term in enumerate(terms)})
            read = tuple(states[term.source] for term in terms)
            outputs.append(Node(output, read, (result,), unit, node.role, node.label))
    return [*integrators, *taps.values(), *differences, *outputs]
