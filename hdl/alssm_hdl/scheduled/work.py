"""A graph as jobs. Each operation gives the golden model's bits."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import lru_cache
from itertools import chain, product
from typing import Any

from alssm.compiler.graph.expansion import (
    AtSwap,
    Origin,
    SectionUpdate,
    live_updates,
    shadow_updates,
)
from alssm.compiler.graph.graph import Graph, Node, Value
from alssm.compiler.graph.nonlinear import Clamp, Divide, Logarithm, Multiply, Saturate
from alssm.compiler.graph.operation import Operation
from alssm.compiler.graph.stateful import Accumulator
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.maths.fixed_point import code_range
from alssm_hdl.scheduled.jobs import HALF_COLUMN, JobList, Operand, Step, Variable

Terms = list[tuple[Operand, int]]


class Work:
    """All that the units do for a sample. Dividers and logarithms stand outside them.

    Attributes:
        outside: The nodes that do so, each with the variables that are its operands.
        outputs: The variables of the graph's outputs that are no logarithms, by their ports.
    """

    def __init__(self, graph: Graph) -> None:
        self.graph = graph
        self._list = JobList()
        self._variables: dict[Value, Variable] = {}
        self.outside: dict[Node, list[Variable]] = {}
        # A sum that is only limited is formed with its limit, and not by itself.
        limited = {node.operands[0] for node in graph.nodes_of(Clamp, Saturate)}
        for node in graph.nodes:
            if not (isinstance(node.operation, SumOfProducts) and node.results[0] in limited):
                self._carry_out(node)
        logarithms = set(chain(*(node.results for node in graph.nodes_of(Logarithm))))
        self.outputs = {
            port: self.variable(value)
            for port, value in graph.outputs.items()
            if value not in logarithms
        }
        self.jobs = self._list.jobs
        self.steps = [*chain(*(job.steps for job in self.jobs))]

    def variable(self, value: Value) -> Variable:
        """Where a value lies. One from outside is copied in when it is first asked for."""
        if value not in self._variables:
            node = self.graph.producers.get(value)
            if node and node not in self.outside:
                self._carry_out(node)
            else:
                self._variables[value] = self._list.compute([(Operand(value), 1)], value.width)
        return self._variables[value]

    def _carry_out(self, node: Node) -> None:
        results = JOBS[type(node.operation)](self, node.operation, node)
        self._variables |= zip(node.results, results, strict=False)

    def _operands(self, node: Node) -> list[Variable]:
        return [self.variable(value) for value in node.operands]

    def _sum(self, operation: SumOfProducts, inputs: Sequence[Variable]) -> Variable:
        terms = _terms(operation, inputs)
        is_copy = [term.coefficient for term in operation.terms] == [1 << operation.shift]
        if is_copy and (operation.offset >> operation.shift) == 0:
            return inputs[operation.terms[0].source]
        return self._list.compute(terms, operation.word.width, operation.offset, operation.shift)

    def _excess(self, value: Value, limit: int, width: int) -> Operand:
        """max(value − limit, 0)."""
        node = self.graph.producers.get(value)
        if node and isinstance(node.operation, SumOfProducts):
            total = node.operation
            inputs = self._operands(node)
        else:
            total = SumOfProducts.plain([value.width], value.word)
            inputs = [self.variable(value)]
        offset = total.offset - (limit << total.shift)
        excess = self._list.compute(_terms(total, inputs), width, offset, total.shift)
        return Operand(excess, is_rectified=True)

    def summed(self, operation: SumOfProducts, node: Node) -> list[Variable]:
        return [self._sum(operation, self._operands(node))]

    def multiplied(self, operation: Multiply, node: Node) -> list[Variable]:
        first, second = self._operands(node)
        width = operation.word.width
        return [self._list.multiply(first, second, width, operation.offset, operation.shift)]

    def clamped(self, operation: Clamp, node: Node) -> list[Variable]:
        width = operation.word.width
        excess = self._excess(node.operands[0], operation.floor, width + 1)
        return [self._list.compute([(excess, 1)], width, operation.floor)]

    def saturated(self, operation: Saturate, node: Node) -> list[Variable]:
        width = operation.word.width
        lowest, highest = code_range(width)
        roomy = max(operation.width, width) + 1
        excess = self._excess(node.operands[0], lowest, roomy)
        room = self._list.compute([(excess, -1)], roomy, highest - lowest)
        return [self._list.compute([(Operand(room, is_rectified=True), -1)], width, highest)]

    def sent_outside(self, operation: Divide | Logarithm, node: Node) -> list[Variable]:
        self.outside[node] = self._operands(node)
        return []

    def accumulated(self, operation: Accumulator, node: Node) -> list[Variable]:
        state = Variable(operation.rise.word.width)
        terms = [*_terms(operation.rise, self._operands(node)), (Operand(state, is_old=True), 1)]
        self._list.add(self._list.sum(state, terms, 0, 0))
        return [state]

    def advanced(self, recursion: WindowedRecursion, node: Node) -> list[Variable]:
        """One step of both copies. A full shadow steps into the live one's place."""
        entered, left = self._operands(node)
        sections = recursion.sections
        shadows = [Variable(section.update.word.width) for section in sections]
        lives = [Variable(shadow.width, twin=shadow) for shadow in shadows]
        edges = {
            Origin.ENTERING: [self._edge(section.entering, entered) for section in sections],
            Origin.LEAVING: [self._edge(section.leaving, left) for section in sections],
        }

        def steps(update: SectionUpdate, states: Sequence[Variable]) -> list[Step]:
            section, total, selections = update
            terms = []
            for term, (origin, source, at_swap) in zip(total.terms, selections, strict=True):
                state = Operand(states[source], is_old=origin is Origin.OLD_STATE)
                swap = None if at_swap is AtSwap.STAYS else recursion.swap
                for operand, factor in edges[origin][source] if origin in edges else [(state, 1)]:
                    selected = replace(
                        operand, swap=swap, reads_twin=at_swap is AtSwap.READS_SHADOW
                    )
                    terms.append((selected, factor * term.coefficient))
            return self._list.sum(states[section], terms, total.offset, total.shift)

        copies = (
            (live_updates(recursion, has_shadow=True), lives),
            (shadow_updates(recursion), shadows),
        )
        # States that read each other's old values are one job, so none is a sample late.
        together = len(sections) if recursion.feeds_late else recursion.parts
        for first in range(0, len(sections), together):
            members = product(range(first, first + together), copies)
            self._list.add(*[steps(updates[n], states) for n, (updates, states) in members])
        return [self._sum(section.output, lives) for section in sections]

    def _edge(self, total: SumOfProducts, sample: Variable) -> Terms:
        """A short and exact term is left to the update."""
        is_short = all(abs(term.coefficient) < HALF_COLUMN for term in total.terms)
        if is_short and not (total.shift or total.offset):
            return _terms(total, [sample])
        return [(Operand(self._sum(total, [sample])), 1)]


def _terms(operation: SumOfProducts, inputs: Sequence[Variable]) -> Terms:
    return [(Operand(inputs[term.source]), term.coefficient) for term in operation.terms]


@lru_cache(maxsize=4)
def work_of(graph: Graph) -> Work:
    return Work(graph)


# Delays have none, as the pipeline's delay lines stand before the units. Nor has a lattice.
JOBS: dict[type[Operation], Callable[[Work, Any, Node], list[Variable]]] = {
    SumOfProducts: Work.summed,
    Multiply: Work.multiplied,
    Accumulator: Work.accumulated,
    WindowedRecursion: Work.advanced,
    Clamp: Work.clamped,
    Saturate: Work.saturated,
    Divide: Work.sent_outside,
    Logarithm: Work.sent_outside,
}
