"""A flat, typed, single-assignment graph with no cycle, and the passes that select from it."""

from collections import Counter
from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from functools import cached_property
from graphlib import TopologicalSorter
from itertools import chain, zip_longest
from typing import TypeVar

from alssm.compiler.graph.bounds import EXACT, Bound, propagated
from alssm.compiler.graph.operation import GraphError, Operation, ValueType, require
from alssm.compiler.graph.stateful import Delay, Knot
from alssm.maths.fixed_point import Word

# The unit of the nodes that follow the logarithms. Both architectures pipeline it.
BLENDS = "blends"
# The role of a signal that is computed, and then taken as if it were an input.
SOURCE = "source"

_Item = TypeVar("_Item")
AnyOperation = TypeVar("AnyOperation", bound=Operation)


@dataclass(frozen=True, eq=False)
class Value:
    """An input or a result. It means something from step `warm_up` of a recording on.

    Its name is for readers and for ports. It is never a user's. A value inside the solver has no
    `bound` of its own, as the planner bounds the solver as a whole.
    """

    name: str
    type: ValueType
    warm_up: int = 0
    bound: Bound | None = None

    @property
    def word(self) -> Word:
        return self.type.word

    @property
    def width(self) -> int:
        return self.type.word.width


@dataclass(frozen=True, eq=False)
class Node:
    """An operation on earlier values.

    Attributes:
        unit: The box of the block diagram that it belongs to.
        role: What its results are, such as "entry" or "cost".
        label: Which of those they are, for a reader.
    """

    operation: Operation
    operands: tuple[Value, ...]
    results: tuple[Value, ...]
    unit: str
    role: str
    label: str = ""


@dataclass(frozen=True, eq=False)
class Graph:
    """What a datapath computes for each sample of each of its `streams`.

    Attributes:
        outputs: By the names of their ports.
        labels: The user's name for each of those ports. It decides nothing.
        on_demand: The ports that a detector needs only at its candidates.
    """

    inputs: tuple[Value, ...]
    nodes: tuple[Node, ...]
    outputs: Mapping[str, Value]
    streams: int = 1
    labels: Mapping[str, str] = field(default_factory=dict)
    on_demand: frozenset[str] = frozenset()

    @cached_property
    def producers(self) -> dict[Value, Node]:
        """The node behind each value that is no input."""
        producers: dict[Value, Node] = {}
        for node in self.nodes:
            producers |= dict.fromkeys(node.results, node)
        return producers

    @cached_property
    def nodes_on_demand(self) -> set[Node]:
        """The nodes that a back end may skip at all other samples, unless it gives a trace."""
        urgent = {port: value for port, value in self.outputs.items() if port not in self.on_demand}
        return self.nodes_after_the_states - {*self.needed_for(urgent).nodes}

    @cached_property
    def nodes_after_the_states(self) -> set[Node]:
        """The nodes that no state depends on. They matter only in the steps that give a result."""
        states = by_name(*(node.results for node in self.nodes if node.operation.has_state))
        return {*self.nodes} - {*self.needed_for(states).nodes}

    @cached_property
    def signals(self) -> dict[Value, int]:
        """A number for each value, which those have in common that differ only by a delay."""
        signals = {value: number for number, value in enumerate(self.inputs)}
        ages = dict.fromkeys(self.inputs, 0)
        known: dict[object, int] = {}
        for node in self.nodes:
            age = ages[node.operands[0]] if node.operands else 0
            operands = tuple((signals[value], ages[value] - age) for value in node.operands)
            for place, result in enumerate(node.results):
                if isinstance(node.operation, Delay):
                    signals[result] = operands[0][0]
                    ages[result] = age + node.operation.steps
                else:
                    signals[result] = known.setdefault(
                        (node.operation, place, operands), len(signals)
                    )
                    ages[result] = age
        return signals

    @cached_property
    def sources(self) -> list[Value]:
        """The signals that stand between the inputs and the costs, in their order."""
        return [node.results[0] for node in self.nodes if node.role == SOURCE]

    def nodes_of(self, *kinds: type[Operation]) -> list[Node]:
        return [node for node in self.nodes if isinstance(node.operation, kinds)]

    def operations(self, kind: type[AnyOperation]) -> list[AnyOperation]:
        return [node.operation for node in self.nodes if isinstance(node.operation, kind)]

    def needed_for(self, outputs: Mapping[str, Value]) -> "Graph":
        """The graph with these outputs, and without the nodes that they do not need."""
        needed = set(outputs.values())
        nodes = []
        for node in reversed(self.nodes):
            if not needed.isdisjoint(node.results):
                needed.update(node.operands)
                nodes.append(node)
        return replace(self, nodes=tuple(reversed(nodes)), outputs=outputs)

    def part(self, units: Collection[str]) -> "Graph":
        """The nodes of some units. Its inputs and outputs are the values that cross their edge."""
        nodes = tuple(node for node in self.nodes if node.unit in units)
        results = by_name(*(node.results for node in nodes))
        operands = by_name(*(node.operands for node in nodes))
        others = (node.operands for node in self.nodes if node.unit not in units)
        read_outside = by_name(self.outputs.values(), *others)
        inputs = tuple(value for name, value in operands.items() if name not in results)
        outputs = {name: value for name, value in results.items() if name in read_outside}
        return Graph(inputs, nodes, outputs, self.streams)

    @cached_property
    def units(self) -> dict[str, "Graph"]:
        """Each unit's part, after those that it reads."""
        order = TopologicalSorter[str]()
        for node in self.nodes:
            sources = (self.producers.get(operand, node).unit for operand in node.operands)
            order.add(node.unit, *(unit for unit in sources if unit != node.unit))
        return {unit: self.part([unit]) for unit in order.static_order()}

    def validate(self) -> None:
        """Raises a `GraphError` unless each value is assigned once, in order, with its type."""
        known = by_name(self.inputs)
        for node in self.nodes:
            with naming(node.role):
                is_in_order = all(known.get(value.name) is value for value in node.operands)
                require(is_in_order, "an operand is read before it is assigned")
                results = [(value.type, value.warm_up) for value in node.results]
                require(results == results_of(node.operation, node.operands), "a type is wrong")
                for value in node.results:
                    require(value.name not in known, f"{value.name} is assigned twice")
                    known[value.name] = value
        for port, value in self.outputs.items():
            require(known.get(value.name) is value, f"{port}: nothing drives it")


class GraphBuilder:
    """Appends inputs and nodes, and numbers the values of each role from 0."""

    def __init__(self) -> None:
        self._inputs: list[Value] = []
        self._nodes: list[Node] = []
        self._counts = Counter[str]()
        self._taps: dict[str, Value] = {}

    def input(self, role: str, value_type: ValueType) -> Value:
        self._inputs.append(self._value(role, value_type, 0, EXACT))
        return self._inputs[-1]

    def add(
        self,
        unit: str,
        role: str,
        operation: Operation,
        *operands: Value,
        bounds: Sequence[Bound | None] = (),
        label: str = "",
    ) -> list[Value]:
        """Returns the new node's results. Unless they are given, their bounds are propagated."""
        with naming(f"{role}_{self._counts[role]}"):
            types = results_of(operation, operands)
        bound = propagated(operation, [v.type for v in operands], [v.bound for v in operands])
        known = zip_longest(types, bounds[: len(types)])
        results = [self._value(role, kind, step, given or bound) for (kind, step), given in known]
        self._nodes.append(Node(operation, operands, tuple(results), unit, role, label))
        return results

    def tap(self, unit: str, value: Value, steps: int, knot: Knot | None = None) -> Value:
        """A value some steps earlier. Asking again gives the same node."""
        name = f"{value.name}_knot_{knot.number}" if knot else f"{value.name}_tap_{steps}"
        if name not in self._taps:
            operation = Delay(value.word, steps, knot=knot)
            self._taps[name] = Value(name, *results_of(operation, [value])[0], value.bound)
            self._nodes.append(Node(operation, (value,), (self._taps[name],), unit, "tap"))
        require(self._taps[name].warm_up == value.warm_up + steps, "a knot has two delays")
        return self._taps[name]

    def graph(self, outputs: Mapping[str, Value], streams: int = 1) -> Graph:
        return Graph(tuple(self._inputs), tuple(self._nodes), outputs, streams).needed_for(outputs)

    def _value(self, role: str, value_type: ValueType, warm_up: int, bound: Bound | None) -> Value:
        self._counts[role] += 1
        return Value(f"{role}_{self._counts[role] - 1}", value_type, warm_up, bound)


def new_node(
    operation: Operation, operands: Sequence[Value], name: str, unit: str, role: str
) -> Node:
    """Returns a node with one exact result, for a pass to add."""
    result = Value(name, *results_of(operation, operands)[0], EXACT)
    return Node(operation, (*operands,), (result,), unit, role)


def in_order(nodes: Sequence[Node]) -> tuple[Node, ...]:
    """Returns nodes as they stand, but that each waits for those that it reads."""
    unknown = {*chain(*(node.results for node in nodes))}
    ordered: list[Node] = []
    while nodes:
        waiting = []
        for node in nodes:
            if unknown.isdisjoint(node.operands):
                ordered.append(node)
                unknown.difference_update(node.results)
            else:
                waiting.append(node)
        assert len(waiting) < len(nodes), "a graph has no cycle"
        nodes = waiting
    return tuple(ordered)


def numbered(prefix: str, items: Iterable[_Item]) -> dict[str, _Item]:
    """Items by the names prefix_0, prefix_1, …, as ports and signals have them."""
    return {f"{prefix}_{number}": item for number, item in enumerate(items)}


def by_name(*groups: Iterable[Value]) -> dict[str, Value]:
    """The values of some groups, each once, in their order."""
    return {value.name: value for value in chain(*groups)}


def results_of(operation: Operation, operands: Sequence[Value]) -> list[tuple[ValueType, int]]:
    """The type and the warm-up of each result."""
    require(operation.accepts([value.width for value in operands]), "an operand has a wrong width")
    warm_up = operation.warm_up([value.warm_up for value in operands])
    return [(result, warm_up) for result in operation.result_types([v.type for v in operands])]


@contextmanager
def naming(place: str) -> Iterator[None]:
    try:
        yield
    except GraphError as error:
        raise GraphError(f"{place}: {error}") from None
