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
    smallest_graph,
)
from alssm_hdl.arithmetic.block import Block, Dataflow
from alssm_hdl.pipeline import Timeline, drive

# Dividers set the clock of a core with a solver, so this many adders fit between its registers.
# With a register after every adder, such a core has too many to be routed.
ADDERS_BESIDE_DIVIDERS = 3


def adders_per_cycle(plan: Plan) -> int:
    """Fewer than in the deepest loop, which sets the clock unless there are several streams."""
    if plan.costs.solver:
        return ADDERS_BESIDE_DIVIDERS
    loops = (shallowest_graph(s.update) for r in plan.recursions for s in r.sections)
    return 2 if plan.streams == 1 and any(loop.depth > 2 for loop in loops) else 1


class ConstantSums(Block):
    """outputⱼ = (Σ coefficientⱼᵢ · inputᵢ + offsetⱼ) >> shiftⱼ, with `pace` adders in each cycle.

    Ports: `inputs`, one for each of `widths`, and `outputs`, one for each operation.
    Latency: the depth of the deepest adder tree over `pace`.
    """

    def __init__(
        self, widths: Sequence[int], operations: Sequence[SumOfProducts], pace: int = 1
    ) -> None:
        self._operations, self._pace = operations, pace
        self._graph = smallest_graph((*operations,))
        outputs = [operation.word.width for operation in operations]
        super().__init__(widths, outputs, latency=-(-self._graph.depth // pace))

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        circuit = _Circuit(m, self._graph, self._operations, self.inputs, "sum", self._pace)
        drive(m, self.outputs, circuit.results(self.latency))
        return m


def add_sums(steps: Dataflow, name: str, sums: Sequence[SumOfProducts], pace: int = 1) -> range:
    """The numbers of some sums over a dataflow's values. Only those that they read are carried."""
    read = sorted({term.source for total in sums for term in total.terms})
    places = {source: place for place, source in enumerate(read)}
    if not sums:
        return range(0)
    block = ConstantSums(steps.widths_of(read), [total.renumbered(places) for total in sums], pace)
    return steps.add(name, block, read)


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
    (value,) = _Circuit(m, graph, [operation], inputs, name, pace=graph.depth + 1).results(0)
    result = Signal(signed(operation.word.width), name=name)
    m.d.comb += result.eq(value)
    return result


class _Circuit:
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
        pace: int,
    ) -> None:
        self._m, self._inputs, self._pace = m, inputs, pace
        pairs = zip(graph.totals, operations, strict=True)
        self._results = [(total.node, operation.shift - total.shift) for total, operation in pairs]
        self._unread = _unread_bits(graph, self._results)
        self._timelines: dict[Node, Timeline] = {}
        for number, adder in enumerate(graph.adders):
            shape = signed(max(1, adder.width - self._unread[adder]))
            total = Signal(shape, name=f"{name}_{number}", reset_less=True)
            m.d["comb" if adder.depth % pace else "sync"] += total.eq(self._add(adder))
            self._timelines[adder] = Timeline(m, total, adder.depth // pace)

    def results(self, stage: int) -> list[Value]:
        return [self._value(node, stage, shift) for node, shift in self._results]

    def _value(self, node: Node, stage: int, shift: int = 0) -> Value:
        """A node, shifted right."""
        if isinstance(node, Constant):
            return Const(node.lowest, signed(node.width)).shift_right(shift)
        if isinstance(node, Padded):
            padded = Cat(Const(node.lower, node.shift), self._value(node.upper, stage))
            return padded.as_signed().shift_right(shift)
        if isinstance(node, Source) and node not in self._timelines:
            self._timelines[node] = Timeline(self._m, self._inputs[node.number], 0)
        built_from = self._unread[node] if isinstance(node, Adder) else 0
        return self._timelines[node].at(stage).shift_right(shift - built_from)

    def _add(self, adder: Adder) -> Value:
        stage, passing = (adder.depth - 1) // self._pace, adder.right.shift
        left, right = adder.left, self._value(adder.right.node, stage)
        # Slicing keeps synthesis from merging adders in series into a larger carry-save tree.
        upper = self._value(left.node, stage, passing - left.shift)
        upper = upper - right if adder.right.negative else upper + right
        if (kept := passing - self._unread[adder]) <= 0:
            return upper.shift_right(-kept)
        lower = self._value(left.node, stage, self._unread[adder])
        return Cat(lower[:kept], lower[-1].replicate(max(0, kept - len(lower))), upper).as_signed()


def _unread_bits(graph: AdderGraph, results: Sequence[tuple[Node, int]]) -> dict[Node, int]:
    """How many low bits of each node neither are in a result nor carry into one."""
    unread: dict[Node, int] = {}

    def read(node: Node, lowest: int) -> None:
        if isinstance(node, Padded):
            node, lowest = node.upper, 0
        unread[node] = max(0, min(lowest, unread.get(node, lowest)))

    for result in results:
        read(*result)
    for adder in reversed(graph.adders):
        read(adder.left.node, min(unread[adder], adder.right.shift))
        read(adder.right.node, 0)
    return unread
