"""The pass that makes one step of a graph take several consecutive samples.

Every node is there once for each lane. A delay reads another lane of an earlier step. An
accumulator adds up all lanes at once, and each earlier lane's total is that less the lanes after
it. Those are prefix sums, so the loop still has one adder. Only exact sums allow this.
"""

from collections.abc import Collection, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import groupby, product

from alssm.compiler.graph.graph import Graph, Node, Value, new_node, results_of
from alssm.compiler.graph.stateful import Accumulator, Delay
from alssm.compiler.graph.sum_of_products import SumOfProducts, WrappingSum
from alssm.maths.fixed_point import Word


def can_unroll(graph: Graph) -> bool:
    stateful = (node.operation for node in graph.nodes if node.operation.has_state)
    return all(isinstance(operation, Delay | Accumulator) for operation in stateful)


def in_lane(name: str, lane: int) -> str:
    return f"lane_{lane}_{name}"


@lru_cache(maxsize=8)
def unrolled(graph: Graph, lanes: int, wanted: Collection[int]) -> Graph:
    """Returns a graph with each lane's inputs in turn, and the outputs of the `wanted` lanes."""
    unrolling = _Unrolling(graph, lanes)
    # The nodes that share a circuit stay side by side.
    for _, alike in groupby(graph.nodes, lambda node: (node.unit, node.role)):
        unrolling.add([*alike])
    outputs = {
        in_lane(port, lane): unrolling.values[value, lane]
        for lane, (port, value) in product(wanted, graph.outputs.items())
    }
    return Graph(unrolling.inputs, (*unrolling.nodes,), outputs).needed_for(outputs)


class _Unrolling:
    def __init__(self, graph: Graph, lanes: int) -> None:
        self._lanes = range(lanes)
        self._units_with_state = {node.unit for node in graph.nodes if node.operation.has_state}
        self.values = {
            (value, lane): replace(value, name=in_lane(value.name, lane))
            for lane, value in product(self._lanes, graph.inputs)
        }
        self.inputs = tuple(self.values.values())
        self.nodes: list[Node] = []
        self._taps: dict[tuple[Value, Delay], Value] = {}

    def add(self, nodes: Sequence[Node]) -> None:
        if isinstance(nodes[0].operation, Accumulator):
            for node in nodes:
                self._accumulate(node)
            return
        for lane, node in product(self._lanes, nodes):
            if isinstance(node.operation, Delay):
                self._delay(node, node.operation, lane)
            else:
                self._copy(node, lane)

    def _copy(self, node: Node, lane: int) -> None:
        operands = tuple(self.values[value, lane] for value in node.operands)
        pairs = zip(node.results, results_of(node.operation, operands), strict=True)
        results = tuple(Value(in_lane(old.name, lane), *new, old.bound) for old, new in pairs)
        unit = node.unit if node.unit in self._units_with_state else in_lane(node.unit, lane)
        self.nodes.append(Node(node.operation, operands, results, unit, in_lane(node.role, lane)))
        self.values |= {(old, lane): new for old, new in zip(node.results, results, strict=True)}

    def _delay(self, node: Node, delay: Delay, lane: int) -> None:
        steps_ahead, source_lane = divmod(lane - delay.steps, len(self._lanes))
        source = self.values[node.operands[0], source_lane]
        key = source, replace(delay, steps=-steps_ahead)
        if key not in self._taps:
            name = f"{source.name}_tap_{-steps_ahead}"
            self.nodes.append(new_node(key[1], [source], name, node.unit, node.role))
            self._taps[key] = self.nodes[-1].results[0]
        self.values[node.results[0], lane] = self._taps[key]

    def _accumulate(self, node: Node) -> None:
        assert isinstance(node.operation, Accumulator)
        rise = node.operation.rise
        (result,) = node.results

        def added(name: str, *addends: tuple[Value, int]) -> Value:
            """Returns a sum in as few bits as hold it, or else in those of the accumulator."""
            if addends == ((addends[0][0], 1),):
                return addends[0][0]
            largest = sum(abs(factor) << (value.width - 1) for value, factor in addends)
            word = Word(min(rise.word.width, largest.bit_length() + 1), 0)
            total = WrappingSum.exact(((value.width, factor) for value, factor in addends), word)
            operands = [value for value, _ in addends]
            self.nodes.append(new_node(total, operands, name, node.unit, name))
            return self.nodes[-1].results[0]

        # Each lane's sum is that of itself and all later lanes, by Sklansky's network.
        sums = []
        for lane in self._lanes:
            operands = (self.values[value, lane] for value in node.operands)
            addends = zip(operands, (term.coefficient for term in rise.terms), strict=True)
            sums.append(added(in_lane(f"rise_of_{result.name}", lane), *addends))
        for level, lane in product(range(len(self._lanes).bit_length() - 1), self._lanes):
            if not (lane >> level) & 1:
                later = ((lane >> level) + 1) << level
                name = f"{result.name}_from_{lane}_over_{2 << level}"
                sums[lane] = added(name, (sums[lane], 1), (sums[later], 1))

        accumulator = Accumulator(SumOfProducts.plain([sums[0].width], rise.word))
        last = self._lanes[-1]
        name = in_lane(result.name, last)
        self.nodes.append(new_node(accumulator, sums[:1], name, node.unit, node.role))
        total = self.values[result, last] = self.nodes[-1].results[0]
        for lane in self._lanes[:-1]:
            name = in_lane(result.name, lane)
            self.values[result, lane] = added(name, (total, 1), (sums[lane + 1], -1))
