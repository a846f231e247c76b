"""The nodes that share a circuit. The core and the estimate of its size both follow this."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import product

from alssm.compiler.graph.graph import Graph, Node, Value, by_name
from alssm.compiler.graph.stateful import Delay
from alssm.compiler.graph.sum_of_products import SumOfProducts

NodeGroup = Sequence[Node]


def node_groups(graph: Graph) -> list[NodeGroup]:
    """The nodes in their order, with some of them together.

    Neighbouring sums of one role share their adders, and neighbouring delays their lines.
    """
    found: list[list[Node]] = []
    for node in graph.nodes:
        if found and _can_join(found[-1], node):
            found[-1].append(node)
        else:
            found.append([node])
    return [*found]


def _can_join(group: NodeGroup, node: Node) -> bool:
    kind = type(node.operation)
    is_alike = (type(group[0].operation), group[0].role) == (kind, node.role)
    is_alike &= _has_knot(group[0]) == _has_knot(node)
    if not is_alike or not issubclass(kind, SumOfProducts | Delay):
        return False
    return all(set(node.operands).isdisjoint(member.results) for member in group)


def shared_sums(group: NodeGroup) -> tuple[list[Value], tuple[SumOfProducts, ...]]:
    """All operands of some sums, and the sums as they read that list."""
    operands = [*by_name(*(node.operands for node in group)).values()]
    places = {value: place for place, value in enumerate(operands)}
    sums = []
    for node in group:
        assert isinstance(node.operation, SumOfProducts)
        sums.append(node.operation.renumbered([places[value] for value in node.operands]))
    return operands, tuple(sums)


def shared_lines(group: NodeGroup) -> Iterator[tuple[list[Value], list[int], list[Value]]]:
    """For each delay line: its signals, which have the same taps, those taps, and the results."""
    results = defaultdict[Value, dict[int, Value]](dict)
    for node in group:
        assert isinstance(node.operation, Delay)
        results[node.operands[0]][node.operation.steps] = node.results[0]
    lines = defaultdict(list)
    for signal, by_tap in results.items():
        lines[tuple(sorted(by_tap))].append(signal)
    for taps, signals in lines.items():
        yield signals, [*taps], [results[signal][tap] for tap, signal in product(taps, signals)]


def adjustable_lines(group: NodeGroup) -> dict[Value, dict[Node, Delay]]:
    """For each signal of some delays with knots: its taps."""
    lines = defaultdict[Value, dict[Node, Delay]](dict)
    for node in group:
        assert isinstance(node.operation, Delay)
        lines[node.operands[0]][node] = node.operation
    return lines


def _has_knot(node: Node) -> bool:
    return isinstance(node.operation, Delay) and node.operation.knot is not None
