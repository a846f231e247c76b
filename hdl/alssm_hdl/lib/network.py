"""Circuits that are wired by the graph's values, with the registers that align them."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from amaranth import Module

from alssm.graph.graph import Graph, Value, by_name
from alssm_hdl.lib.pipeline import Timeline, Unit, drive, pass_flags, shapes_of

_GREAT_WIDENING = 16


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
    """

    def __init__(self, graph: Graph, parts: Mapping[str, Part]) -> None:
        self._graph = graph
        self._parts = parts
        self._starts = {}
        ready = dict.fromkeys(graph.inputs, 0)
        for name, part in parts.items():
            self._starts[name] = max((ready[value] for value in part.operands), default=0)
            ready |= dict.fromkeys(part.results, self._starts[name] + part.circuit.latency)
        latency = max(ready[value] for value in graph.outputs.values())
        super().__init__(shapes_of(by_name(graph.inputs)), shapes_of(graph.outputs), latency)
        self._put_off_widening_parts()

    def _put_off_widening_parts(self) -> None:
        needed_at = dict.fromkeys(self._graph.outputs.values(), self.latency)
        for name, (circuit, operands, results) in reversed([*self._parts.items()]):
            if _bits(results) > _GREAT_WIDENING * _bits(operands):
                first_need = min(needed_at.get(value, self.latency) for value in results)
                self._starts[name] = first_need - circuit.latency
            for value in operands:
                needed_at[value] = min(needed_at.get(value, self.latency), self._starts[name])

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        inputs = zip(self._graph.inputs, self.inputs, strict=True)
        timelines = {value: Timeline(m, port, 0) for value, port in inputs}
        # By their cycles. A unit's flags serve all later ones, so that few registers carry flags.
        flags = {0: self.i}

        def drive_flags(sink: Any, cycle: int) -> None:
            nearest = max(earlier for earlier in flags if earlier <= cycle)
            pass_flags(m, flags[nearest], sink, cycle - nearest)
            flags[cycle] = sink

        for name, (circuit, operands, results) in self._parts.items():
            m.submodules[name] = circuit
            start = self._starts[name]
            finish = start + circuit.latency
            drive(m, circuit.inputs, [timelines[value].at(start) for value in operands])
            for value, port in zip(results, circuit.outputs, strict=True):
                timelines[value] = Timeline(m, port, finish, value.name)
            if isinstance(circuit, Unit):
                drive_flags(circuit.i, start)
                flags.setdefault(finish, circuit.o)
        outputs = self._graph.outputs.values()
        drive(m, self.outputs, [timelines[value].at(self.latency) for value in outputs])
        drive_flags(self.o, self.latency)
        return m


def _bits(values: Sequence[Value]) -> int:
    return sum(value.width for value in values)
