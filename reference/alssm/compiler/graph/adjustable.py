"""The pass that turns marked constants into settings. With their present values, no bit changes.

A product with such a constant becomes a product with a `Coefficient`. A window whose ends are knots
becomes a cascade of plain accumulators, as a shadow would need a counter for each length.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from alssm.compiler.graph.codes import Codes, code_type
from alssm.compiler.graph.combs import RUNNING_SUM, cleared
from alssm.compiler.graph.graph import Graph, Node, Value, results_of
from alssm.compiler.graph.nonlinear import Clamp, Multiply
from alssm.compiler.graph.operation import Operation, Progress, ValueType, require
from alssm.compiler.graph.stateful import Accumulator, Delay
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.maths.fixed_point import Word, code_range

# C holds a setting in 64 bits. A wider one is cut where three hard multipliers end.
_WIDEST = 63
_PART_BITS = 51


@dataclass(frozen=True)
class Coefficient(Operation):
    """The `code` that the register of this `name` holds. No plan stores one."""

    name: str
    width: int
    code: int

    @property
    def widths(self) -> tuple[()]:
        return ()

    def result_types(self, operands: Sequence[ValueType]) -> list[ValueType]:
        lowest, highest = code_range(self.width)
        require(lowest <= self.code <= highest, f"{self.name} does not fit its register")
        return [ValueType.of(Word(self.width, 0))]

    def evaluate(self, operands: Sequence[Codes], progress: Progress) -> list[Codes]:
        return [np.full(len(progress.steps), self.code, code_type(1 << self.width))]

    def formula(self, operands: Sequence[str]) -> str:
        return f"a setting, now {self.code}"


def knots_of(graph: Graph) -> dict[str, Delay]:
    """Returns one of the delays of each knot, by the name of its setting."""
    return {delay.knot.name: delay for delay in graph.operations(Delay) if delay.knot}


def without_codes(graph: Graph) -> Graph:
    """Returns the graph with all settings at zero, which is the same for a whole family."""

    def blank(operation: Operation) -> Operation:
        if isinstance(operation, Coefficient):
            return replace(operation, code=0)
        if isinstance(operation, Delay) and operation.knot:
            return replace(operation, steps=0)
        return operation

    nodes = (replace(node, operation=blank(node.operation)) for node in graph.nodes)
    return replace(graph, nodes=tuple(nodes))


def with_registers(graph: Graph) -> Graph:
    """Raises a `GraphError` if a constant does not fit the format that is marked for it."""
    rewriter = _Rewriter(graph)
    has_knots = bool(knots_of(graph))
    for node in graph.nodes:
        rewriter.add(cleared(node) if has_knots else node)
    outputs = {port: rewriter.values[value] for port, value in graph.outputs.items()}
    return replace(graph, nodes=tuple(rewriter.nodes)).needed_for(outputs)


# A value and its constant factor.
_Addend = tuple[Value, int]


class _Rewriter:
    """The values keep their names. Their ranges are those for any settings."""

    def __init__(self, graph: Graph) -> None:
        self.values = {value: value for value in graph.inputs}
        self.nodes: list[Node] = []
        self._has_knots = bool(knots_of(graph))

    def add(self, node: Node) -> None:
        operands = [self.values[value] for value in node.operands]
        first = node.results[0]
        match node.operation:
            case SumOfProducts() as total:
                results = [self._sum(node, first.name, total, operands)]
            case Clamp(word, floor, Word() as setting):
                addends = [*self._setting(node, f"floor_of_{first.name}", floor, setting)]
                less = [(operands[0], 1), *((value, -factor) for value, factor in addends)]
                wider = Word(word.width + 1, word.fraction)
                excess = self._exact(node, f"excess_of_{first.name}", less, wider)
                (kept,) = self._node(node, [f"kept_of_{first.name}"], Clamp(wider, 0), [excess])
                floored = self._exact(node, first.name, [(kept, 1), *addends], word)
                # A logarithm takes only what is known to be positive.
                results = self._node(node, [f"positive_{first.name}"], Clamp(word, 1), [floored])
            case WindowedRecursion() as recursion if self._has_knots:
                results = self._accumulators(node, recursion, operands)
            case operation:
                results = self._node(
                    node, [each.name for each in node.results], operation, operands
                )
        self.values |= zip(node.results, results, strict=True)

    def _node(
        self,
        origin: Node,
        names: Sequence[str],
        operation: Operation,
        operands: Sequence[Value],
        role: str | None = None,
    ) -> list[Value]:
        bounds = {value.name: value.bound for value in origin.results}
        pairs = zip(names, results_of(operation, operands), strict=True)
        results = tuple(Value(name, *result, bounds.get(name)) for name, result in pairs)
        self.nodes.append(
            Node(operation, (*operands,), results, origin.unit, role or origin.role, origin.label)
        )
        return [*results]

    def _exact(self, origin: Node, name: str, addends: Sequence[_Addend], word: Word) -> Value:
        total = SumOfProducts.exact(((value.width, factor) for value, factor in addends), word)
        return self._node(origin, [name], total, [value for value, _ in addends])[0]

    def _setting(self, origin: Node, name: str, constant: int, word: Word) -> Iterator[_Addend]:
        """Yields the registers whose sum is a constant. Its word has no fraction bits to spare."""
        unit = 1 << -word.fraction
        code, rest = divmod(constant, unit)
        require(not rest, f"{name} is finer than its register")
        width = word.width
        while width > _WIDEST:
            code, low = divmod(code, 1 << _PART_BITS)
            yield self._coefficient(origin, f"{name}_below_{width}", _PART_BITS + 1, low), unit
            unit <<= _PART_BITS
            width -= _PART_BITS
        yield self._coefficient(origin, name, width, code), unit

    def _coefficient(self, origin: Node, name: str, width: int, code: int) -> Value:
        return self._node(origin, [name], Coefficient(name, width, code), [], "setting")[0]

    def _addends(
        self, origin: Node, name: str, total: SumOfProducts, operands: Sequence[Value]
    ) -> Iterator[_Addend]:
        for number, term in enumerate(total.terms):
            operand = operands[term.source]
            if not term.setting:
                yield operand, term.coefficient
                continue
            label = f"factor_{number}_of_{name}"
            for factor, unit in [*self._setting(origin, label, term.coefficient, term.setting)]:
                # A serial core wants the second factor in its RAM, where a setting is not.
                product = Multiply((factor.width, term.width), Word(factor.width + term.width, 0))
                names = [factor.name.replace("factor", "product", 1)]
                yield self._node(origin, names, product, [factor, operand], "product")[0], unit
        if total.offset_setting:
            yield from self._setting(
                origin, f"offset_of_{name}", total.offset, total.offset_setting
            )

    def _sum(self, origin: Node, name: str, total: SumOfProducts, operands: list[Value]) -> Value:
        addends = [*self._addends(origin, name, total, operands)]
        terms = tuple(Term(n, value.width, factor) for n, (value, factor) in enumerate(addends))
        offset = 0 if total.offset_setting else total.offset
        plain = SumOfProducts(terms, offset, total.shift, total.word)
        return self._node(origin, [name], plain, [value for value, _ in addends])[0]

    def _accumulators(
        self, origin: Node, recursion: WindowedRecursion, operands: Sequence[Value]
    ) -> list[Value]:
        require(recursion.is_exact, "a window with a knot rounds its sums")
        entering, leaving = operands
        states: list[Value] = []
        for section, result in zip(recursion.sections, origin.results, strict=True):
            addends = [
                *self._addends(origin, result.name, section.entering, [entering]),
                *self._addends(origin, result.name, section.leaving, [leaving]),
                *((feed, 1) for feed in states[-1:]),
            ]
            rise = SumOfProducts.exact(((v.width, f) for v, f in addends), section.update.word)
            summed = [value for value, _ in addends]
            states += self._node(origin, [result.name], Accumulator(rise), summed, RUNNING_SUM)
        return states
