"""Sums of products with constant coefficients, from shifts and adders."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Signal, Value, signed

from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm_hdl.arithmetic.adder_graph import (
    SPARE_DEPTH,
    Adder,
    AdderGraph,
    AdderInput,
    AdderNode,
    Constant,
    Padded,
    shallowest_graph,
    smallest_graph,
)
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.pipeline import Timeline, drive


class ShiftAddNetwork(Circuit):
    """outputⱼ = (Σ coefficientⱼᵢ · inputᵢ + offsetⱼ) >> shiftⱼ, a multiple constant multiplication.

    Ports: `inputs`, one for each of `widths`, and `outputs`, one for each operation.
    Latency: the depth of the deepest adder tree over `adders_per_cycle`. If the inputs'
    `values_stay` for that long, no register only delays.
    """

    def __init__(
        self,
        widths: Sequence[int],
        operations: Sequence[SumOfProducts],
        adders_per_cycle: int = 1,
        spare_depth: int = SPARE_DEPTH,
        *,
        values_stay: bool = False,
    ) -> None:
        self._operations = operations
        self._adders_per_cycle = adders_per_cycle
        self._values_stay = values_stay
        self._graph = smallest_graph((*operations,), spare_depth)
        outputs = [operation.word.width for operation in operations]
        super().__init__(widths, outputs, latency=-(-self._graph.depth // adders_per_cycle))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        circuit = _Adders(
            m,
            self._graph,
            self._operations,
            self.inputs,
            "sum",
            self._adders_per_cycle,
            values_stay=self._values_stay,
        )
        drive(m, self.outputs, circuit.results(self.latency))
        return m


def combinational_sum(
    m: Module, operation: SumOfProducts, inputs: Sequence[Value], name: str
) -> Value:
    """One sum of products within a cycle, for a feedback loop."""
    graph = shallowest_graph(operation)
    (value,) = _Adders(
        m, graph, [operation], inputs, name, adders_per_cycle=graph.depth + 1
    ).results(0)
    result = Signal(signed(operation.word.width), name=name)
    m.d.comb += result.eq(value)
    return result


class _Adders:
    """Builds an adder graph in a module, and delays each node to the stages that read it.

    Low bits that only pass on to be shifted out are not built. Synthesis would remove them too,
    but a simulator is much slower on words past 64 bits.
    """

    def __init__(
        self,
        m: Module,
        graph: AdderGraph,
        operations: Sequence[SumOfProducts],
        inputs: Sequence[Value],
        name: str,
        adders_per_cycle: int,
        *,
        values_stay: bool = False,
    ) -> None:
        self._values_stay = values_stay
        self._m = m
        self._inputs = inputs
        self._adders_per_cycle = adders_per_cycle
        pairs = zip(graph.totals, operations, strict=True)
        self._results = [(total.node, operation.shift - total.shift) for total, operation in pairs]
        self._unread = _unread_bits(graph, self._results)
        self._timelines: dict[AdderNode, Timeline] = {}
        for number, adder in enumerate(graph.adders):
            shape = signed(max(1, adder.width - self._unread[adder]))
            total = Signal(shape, name=f"{name}_{number}", reset_less=True)
            m.d["comb" if adder.depth % adders_per_cycle else "sync"] += total.eq(self._add(adder))
            self._timelines[adder] = Timeline(m, total, adder.depth // adders_per_cycle)

    def results(self, stage: int) -> list[Value]:
        return [self._value(node, stage, shift) for node, shift in self._results]

    def _value(self, node: AdderNode, stage: int, shift: int = 0) -> Value:
        """A node, shifted right."""
        if isinstance(node, Constant):
            return Const(node.lowest, signed(node.width)).shift_right(shift)
        if isinstance(node, Padded):
            padded = Cat(Const(node.lower, node.shift), self._value(node.upper, stage))
            return padded.as_signed().shift_right(shift)
        if isinstance(node, AdderInput) and node not in self._timelines:
            self._timelines[node] = Timeline(self._m, self._inputs[node.number], 0)
        built_from = self._unread[node] if isinstance(node, Adder) else 0
        if self._values_stay:
            stage = node.depth // self._adders_per_cycle if isinstance(node, Adder) else 0
        return self._timelines[node].at(stage).shift_right(shift - built_from)

    def _add(self, adder: Adder) -> Value:
        stage = (adder.depth - 1) // self._adders_per_cycle
        passing = adder.right.shift
        left = adder.left
        right = self._value(adder.right.node, stage)
        # Slicing keeps synthesis from merging adders in series into a larger carry-save tree.
        upper = self._value(left.node, stage, passing - left.shift)
        upper = upper - right if adder.right.negative else upper + right
        if (kept := passing - self._unread[adder]) <= 0:
            return upper.shift_right(-kept)
        lower = self._value(left.node, stage, self._unread[adder])
        return Cat(lower[:kept], lower[-1].replicate(max(0, kept - len(lower))), upper).as_signed()


def _unread_bits(
    graph: AdderGraph, results: Sequence[tuple[AdderNode, int]]
) -> dict[AdderNode, int]:
    """How many low bits of each node neither are in a result nor carry into one."""
    unread: dict[AdderNode, int] = {}

    def read(node: AdderNode, lowest: int) -> None:
        if isinstance(node, Padded):
            node = node.upper
            lowest = 0
        unread[node] = max(0, min(lowest, unread.get(node, lowest)))

    for result in results:
        read(*result)
    for adder in reversed(graph.adders):
        read(adder.left.node, min(unread[adder], adder.right.shift))
        read(adder.right.node, 0)
    return unread
