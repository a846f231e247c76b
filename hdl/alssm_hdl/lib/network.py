"""Circuits that are wired by the graph's values, with the registers that align them."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from itertools import pairwise
from typing import Any, NamedTuple

from amaranth import Const, Module, Signal, hdl

from alssm.compiler.graph.graph import Graph, Value, by_name
from alssm.compiler.graph.printer import equation
from alssm_hdl.lib.delays import after_steps
from alssm_hdl.lib.pipeline import Timeline, Unit, drive, named, pass_flags, shapes_of

_GREAT_WIDENING = 16
_LONG_WAIT = 20


class Part(NamedTuple):
    """A circuit or a unit, with the values at its `inputs` and `outputs`."""

    circuit: Any
    operands: Sequence[Value]
    results: Sequence[Value]

    @classmethod
    def of(cls, unit: Unit, graph: Graph) -> "Part":
        """A unit that computes a whole graph."""
        return cls(unit, graph.inputs, [*graph.outputs.values()])


class Network(Unit):
    """A graph, from parts that cover its nodes. Each starts once its operands are ready.

    A part that widens its data greatly, as W does, starts as late as it can, to save registers.

    Ports: the graph's inputs in, and its outputs out, by their names.
    Latency: the sum along the slowest path.

    Attributes:
        values_stay: Whether each part keeps its results until the next step, so that none has to
            be aligned.
    """

    values_stay = False

    def __init__(self, graph: Graph, parts: Mapping[str, Part]) -> None:
        self._graph = graph
        self._parts = parts
        self._starts = {}
        ready = dict.fromkeys(graph.inputs, 0)
        for name, part in parts.items():
            self._starts[name] = max((ready[value] for value in part.operands), default=0)
            ready |= dict.fromkeys(part.results, self._starts[name] + part.circuit.latency)
        latency = max(ready[value] for value in graph.outputs.values())
        self._ready = ready
        super().__init__(shapes_of(by_name(graph.inputs)), shapes_of(graph.outputs), latency)
        self._put_off_widening_parts()

    def _put_off_widening_parts(self) -> None:
        needed_at = dict.fromkeys(self._graph.outputs.values(), self.latency)
        for name, (circuit, operands, results) in reversed([*self._parts.items()]):
            if _bits(results) > _GREAT_WIDENING * _bits(operands):
                first_need = min(needed_at.get(value, self.latency) for value in results)
                self._starts[name] = first_need - circuit.latency
                self._ready |= dict.fromkeys(results, first_need)
            for value in operands:
                needed_at[value] = min(needed_at.get(value, self.latency), self._starts[name])

    def start_of(self, part: str) -> int:
        """The cycles from the inputs to a part's."""
        return self._starts[part]

    def long_waits(self) -> Iterator[tuple[int, int]]:
        """The width and the cycles of each wait in a RAM, those of inner networks included."""
        for value, cycles in self._cycles_of_need().items():
            for near, far, is_long in _waits(self._ready[value], cycles):
                if is_long:
                    yield value.width, far - near
        for part in self._parts.values():
            if isinstance(part.circuit, Network):
                yield from part.circuit.long_waits()

    def _cycles_of_need(self) -> defaultdict[Value, set[int]]:
        """The cycles in which each value is read."""
        needs = defaultdict[Value, set[int]](set)
        if self.values_stay:
            return needs
        for value in self._graph.outputs.values():
            needs[value].add(self.latency)
        for name, part in self._parts.items():
            for value in part.operands:
                needs[value].add(self._starts[name])
        return needs

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        inputs = zip(self._graph.inputs, self.inputs, strict=True)
        needs = self._cycles_of_need()
        taps = {value: _aligned(m, value, port, 0, needs[value]) for value, port in inputs}
        # By their cycles. A unit's flags serve all later ones, so that few registers carry flags.
        flags = {0: self.i}

        def drive_flags(sink: Any, cycle: int) -> None:
            nearest = max(earlier for earlier in flags if earlier <= cycle)
            pass_flags(m, flags[nearest], sink, cycle - nearest)
            flags[cycle] = sink

        for name, (circuit, operands, results) in self._parts.items():
            m.submodules[name] = circuit
            self._describe(self._parts[name])
            start = self._starts[name]
            finish = start + circuit.latency
            drive(m, circuit.inputs, [self._at(taps[value], start) for value in operands])
            for value, port in zip(results, circuit.outputs, strict=True):
                result = named(m, port, value.name)
                taps[value] = _aligned(m, value, result, finish, needs[value])
            if isinstance(circuit, Unit):
                drive_flags(circuit.i, start)
                flags.setdefault(finish, circuit.o)
        outputs = self._graph.outputs.values()
        drive(m, self.outputs, [self._at(taps[value], self.latency) for value in outputs])
        drive_flags(self.o, self.latency)
        return m

    def _describe(self, part: Part) -> None:
        """Tells a part the graph's names and equations, for its Verilog."""
        circuit = part.circuit
        if isinstance(circuit, Network):
            return
        if not getattr(circuit, "equations", ()):
            nodes = (node for node in self._graph.nodes if node.results[0] in part.results)
            circuit.equations = [*map(equation, nodes)]
        if not isinstance(circuit, Unit):
            ports = *circuit.inputs, *circuit.outputs
            for port, value in zip(ports, [*part.operands, *part.results], strict=True):
                port.name = value.name

    def _at(self, taps: Mapping[int, hdl.Value], cycle: int) -> hdl.Value:
        return taps[min(taps) if self.values_stay else cycle]


def _waits(ready: int, cycles: Collection[int]) -> Iterator[tuple[int, int, bool]]:
    """From each cycle in which a value is needed to the next, and whether that is a long wait."""
    for near, far in pairwise(sorted({ready, *cycles})):
        yield near, far, far - near >= _LONG_WAIT


def _aligned(
    m: Module, value: Value, port: Signal, ready: int, cycles: Collection[int]
) -> dict[int, hdl.Value]:
    """A value in each of some later cycles. A long wait is spent in a RAM."""
    taps: dict[int, hdl.Value] = {ready: port}
    for near, far, is_long in _waits(ready, cycles):
        if is_long:
            ages = near - ready, far - ready
            taps[far] = after_steps(m, taps[near], Const(1), *ages, f"{value.name}_")
        else:
            taps[far] = Timeline(m, taps[near], near, value.name).at(far)
    return taps


def _bits(values: Sequence[Value]) -> int:
    return sum(value.width for value in values)
