"""Sums of products with constant coefficients, from shifts and adders."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Signal, Value, signed

from alssm.plan.plan import Plan, SumOfProducts, Term, Word
from alssm_hdl.arithmetic.adder_graph import (
    Adder,
    AdderGraph,
    Constant,
    Node,
    Padded,
    Source,
    shallowest_graph,
)
from alssm_hdl.arithmetic.block import Block, Dataflow
from alssm_hdl.pipeline import Timeline

# Dividers set the clock of a core with a solver, so this many adders fit between its registers.
# With a register after every adder, such a core has too many to be routed.
ADDERS_BESIDE_DIVIDERS = 3


def adders_per_cycle(plan: Plan) -> int:
    return ADDERS_BESIDE_DIVIDERS if plan.costs.solver else 1


class ConstantSums(Block):
    """outputⱼ = (Σ coefficientⱼᵢ · inputᵢ + offsetⱼ) >> shiftⱼ, with `pace` adders in each cycle.

    Ports: `inputs`, one for each of `widths`, and `outputs`, one for each operation.
    Latency: the depth of the deepest adder tree over `pace`, and at least 1.
    """

    def __init__(
        self, widths: Sequence[int], operations: Sequence[SumOfProducts], pace: int = 1
    ) -> None:
        self._operations, self._pace = operations, pace
        self._graph = AdderGraph(operations)
        outputs = [operation.word.width for operation in operations]
        super().__init__(widths, outputs, latency=max(1, -(-self._graph.depth // pace)))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        circuit = _Circuit(m, self._graph, self.inputs, "sum", self._pace)
        for output, operation, total in zip(
            self.outputs, self._operations, self._graph.totals, strict=True
        ):
            value = circuit.value(total.node, self.latency)
            m.d.comb += output.eq(value.shift_left(total.shift - operation.shift))
        return m


def add_up(steps: Dataflow, name: str, values: Sequence[int], width: int) -> int:
    """The number of the plain sum of some values of a dataflow."""
    if len(values) == 1:
        return values[0]
    widths = steps.widths_of(values)
    total = SumOfProducts(tuple(Term(n, w, 1) for n, w in enumerate(widths)), 0, 0, Word(width, 0))
    return steps.add(name, ConstantSums(widths, [total]), values)[0]


def combinational_sum(
    m: Module, operation: SumOfProducts, inputs: Sequence[Value], name: str
) -> Value:
    """One sum of products within a cycle, for a feedback loop."""
    graph = shallowest_graph(operation)
    (total,) = graph.totals
    value = _Circuit(m, graph, inputs, name, pace=graph.depth + 1).value(total.node, 0)
    result = Signal(signed(operation.word.width), name=name)
    m.d.comb += result.eq(value.shift_left(total.shift - operation.shift))
    return result


class _Circuit:
    """Builds an adder graph in a module, and delays each node to the stages that read it."""

    def __init__(
        self, m: Module, graph: AdderGraph, inputs: Sequence[Value], name: str, pace: int
    ) -> None:
        self._m, self._inputs, self._pace = m, inputs, pace
        self._timelines: dict[Node, Timeline] = {}
        for number, adder in enumerate(graph.adders):
            total = Signal(signed(adder.width), name=f"{name}_{number}", reset_less=True)
            m.d["comb" if adder.depth % pace else "sync"] += total.eq(self._add(adder))
            self._timelines[adder] = Timeline(m, total, adder.depth // pace)

    def value(self, node: Node, stage: int) -> Value:
        if isinstance(node, Constant):
            return Const(node.lowest, signed(node.width))
        if isinstance(node, Padded):
            return Cat(Const(node.lower, node.shift), self.value(node.upper, stage)).as_signed()
        if isinstance(node, Source) and node not in self._timelines:
            self._timelines[node] = Timeline(self._m, self._inputs[node.number], 0)
        return self._timelines[node].at(stage)

    def _add(self, adder: Adder) -> Value:
        stage = (adder.depth - 1) // self._pace
        left = self.value(adder.left.node, stage).shift_left(adder.left.shift)
        right, passing = self.value(adder.right.node, stage), adder.right.shift
        if self._pace == 1:
            right = right.shift_left(passing)
            return left - right if adder.right.negative else left + right
        # Slicing keeps synthesis from merging adders in series into a larger carry-save tree.
        upper = left.shift_right(passing)
        upper = upper - right if adder.right.negative else upper + right
        lower = Cat(left[:passing], left[-1].replicate(max(0, passing - len(left))))
        return Cat(lower, upper).as_signed()
