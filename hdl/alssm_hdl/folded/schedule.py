"""A graph as the program that the folded machine runs for each sample."""

from collections import Counter, deque
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from itertools import chain, groupby
from typing import Any

from alssm.compiler.graph.adjustable import Coefficient, knots_of
from alssm.compiler.graph.graph import SOURCE, Graph, Node, Value, by_name
from alssm.compiler.graph.nonlinear import Clamp, Divide, Logarithm, Multiply, Saturate
from alssm.compiler.graph.operation import Operation
from alssm.compiler.graph.stateful import Accumulator, Delay
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm_hdl.folded import operations
from alssm_hdl.folded.assembler import Assembler
from alssm_hdl.folded.microcode import (
    FROM_INPUT,
    FROM_SOURCE,
    LIMB_BITS,
    OPERAND_BITS,
    Program,
    Source,
    Stage,
    limb_count,
)
from alssm_hdl.folded.operations import DividerSize
from alssm_hdl.folded.partial_products import Limb, Number, Scaled, linear
from alssm_hdl.folded.recursion import RecursionStep
from alssm_hdl.units.logarithm import INTERPOLATION_LATENCY

COST_PORT = "cost"
SOURCE_PORT = "source"
_CYCLES_OF_A_COST = 12


@dataclass(frozen=True)
class Moved:
    """An age of so many `steps`, and the delay of the `knot` with this number."""

    knot: int
    steps: int

    def __add__(self, steps: int) -> "Moved":
        return Moved(self.knot, self.steps + steps)


Age = int | Moved


@lru_cache(maxsize=4)
def schedule(
    graph: Graph,
    *,
    heals: bool = True,
    saves_energy: bool = False,
    on_demand: frozenset[str] = frozenset(),
    has_hop: bool = False,
) -> Program:
    """The nodes one after another. Each logarithm and each other output goes to a port.

    The outputs `on_demand` come after a branch, and are those of the sample before. With a hop,
    all that follows the sums comes after the branch.
    """
    scheduler = Scheduler(graph, heals, saves_energy, on_demand)
    return scheduler.program_with_a_hop() if has_hop else scheduler.program()


def input_limbs(width: int) -> int:
    """An input's top limb may use all bits of an operand."""
    return 1 + limb_count(width - OPERAND_BITS)


def oldest_reads(graph: Graph) -> Counter[Value]:
    """Returns each value's greatest age at which it is needed, if delayed ones are formed again."""
    ages = Counter[Value]()
    for node in reversed(graph.nodes):
        age = 0 if node.role == SOURCE else max(ages[value] for value in node.results)
        age += node.operation.longest if isinstance(node.operation, Delay) else 0
        for value in node.operands:
            ages[value] = max(ages[value], age)
    return ages


def divider_size(graph: Graph) -> DividerSize:
    """The size that serves every division."""
    size = DividerSize(1, 1)
    for operation in graph.operations(Divide):
        quotients = (division.quotient.width for division in operation.divisions)
        divisor = operation.widths[0] - 1
        size = DividerSize(max(size.divisor, divisor), max(size.quotient, *quotients))
    return size


class Scheduler:
    """Gives each value its limbs, and issues a node's work when it is first asked for.

    Only the inputs and the sources are delayed, in the ring. A delayed product is formed again at
    each tap.
    """

    def __init__(
        self, graph: Graph, heals: bool, saves_energy: bool, on_demand: frozenset[str]
    ) -> None:
        self.graph = graph
        self._heals = heals
        self.code = Assembler(saves_energy=saves_energy)
        self._on_demand = on_demand
        self._earlier_states: dict[Node, list[Number]] = {}
        self._numbers: dict[tuple[Value, Age], Number] = {}
        self._oldest_reads = oldest_reads(graph)
        self._ring_addresses: dict[Value, list[int]] = {}
        self._ring_limbs = {
            value: range(input_limbs(value.width)) for value in (*graph.inputs, *graph.sources)
        }
        for value in graph.inputs:
            self._put_in_ring(value, [FROM_INPUT for _ in self._ring_limbs[value]])
        self._stage = graph
        self.in_ram = cache(self._copied_to_ram)
        self._whole_product = cache(self._new_whole_product)
        self._shadows = deque[RecursionStep]()
        self._normalised_at = 0
        self._done_at = 0

    def _put_in_ring(self, value: Value, origins: Sequence[int]) -> None:
        longest = self._oldest_reads[value] + bool(self._on_demand)
        self._ring_addresses[value] = [self.code.take_input(longest, each) for each in origins]

    def _issue_sources(self) -> None:
        """Each source passes a register on its way into the ring."""
        for value in self.graph.sources:
            self._stage = self.graph.needed_for({value.name: value})
            self._issue_nodes(self._stage, delay=0)
            limbs = linear([Scaled(self.number(value))])
            self.code.wait_until(self.code.send(SOURCE_PORT, limbs, value.width))
            self._put_in_ring(value, [FROM_SOURCE + n for n in self._ring_limbs[value]])
        self._stage = self.graph

    def program(self) -> Program:
        self._issue_sources()
        outputs = self.graph.outputs
        later = {name: value for name, value in outputs.items() if name in self._on_demand}
        if later:
            self._advance_sums()
        self._issue({name: value for name, value in outputs.items() if name not in later}, delay=0)
        self._advance_shadows()
        if later:
            self.code.branch(self._done_at)
            self._issue(later, delay=1)
        return self.code.program(self._done_at)

    def program_with_a_hop(self) -> Program:
        self._issue_sources()
        self._advance_sums()
        self._advance_shadows()
        self.code.branch(self._done_at)
        self._issue(self.graph.outputs, delay=0)
        return self.code.program(self._done_at)

    def _advance_sums(self) -> None:
        for node in self.graph.nodes_of(WindowedRecursion, Accumulator):
            self.number(node.results[0])

    def _advance_shadows(self) -> None:
        while self._shadows:
            self._shadows.popleft().advance_shadow()

    def _issue_nodes(self, part: Graph, delay: Age) -> None:
        # Nodes that stand side by side hide each other's latency, so most keep the graph's order.
        deferred = self._deferred()
        for _, alike in groupby(part.nodes, lambda node: node.role):
            nodes = [node for node in alike if node not in deferred]
            for node in nodes:
                if isinstance(node.operation, Multiply):
                    self._whole_product(node, delay)
            for node in nodes:
                self.number(node.results[0], delay)

    def _issue(self, outputs: Mapping[str, Value], delay: Age) -> None:
        part = self.graph.needed_for(outputs)
        self._issue_nodes(part, delay)
        logarithms = by_name(*(node.results for node in part.nodes_of(Logarithm)))
        for name, value in outputs.items():
            if name not in logarithms:
                limbs = linear([Scaled(self.number(value, delay))])
                self._done_at = max(self._done_at, self.code.send(name, limbs, value.width))

    def number(self, value: Value, delay: Age = 0) -> Number:
        """Where a value lies, as it was `delay` samples ago."""
        if value in self._ring_addresses:
            knot, steps = (delay.knot, delay.steps) if isinstance(delay, Moved) else (0, delay)
            addresses = self._ring_addresses[value]
            return tuple(Limb(Source.RING, first + steps, knot=knot) for first in addresses)
        if (value, delay) not in self._numbers:
            node = self.graph.producers[value]
            self._keep(node, delay, STEPS[type(node.operation)](self, node.operation, node, delay))
        return self._numbers[value, delay]

    def operands(self, node: Node, delay: Age) -> list[Number]:
        self._copy_factors(node.operands, delay)
        return [self.number(value, delay) for value in node.operands]

    def _copy_factors(self, values: Iterable[Value], delay: Age) -> None:
        """Copies that are made together hide each other's latency."""
        for value in values:
            if (source := self.graph.producers.get(value)) and type(source.operation) is Multiply:
                self.in_ram(source.operands[1], delay)

    def _keep(self, node: Node, delay: Age, numbers: Sequence[Number]) -> None:
        for value, number in zip(node.results, numbers, strict=True):
            self._numbers[value, delay] = number

    def _copied_to_ram(self, value: Value, delay: Age) -> Number:
        node = self.graph.producers.get(value)
        if node and isinstance(node.operation, Delay):
            return self.in_ram(node.operands[0], self._older(delay, node.operation))
        return operations.in_ram(self.code, self.number(value, delay), value.width)

    def _deferred(self) -> set[Node]:
        """What recursions sum waits for its tap, and a limited sum is formed with its limit.

        What is in the ring already is not formed again.
        """
        summed = by_name(*(node.operands for node in self._stage.nodes_of(WindowedRecursion)))
        deferred = set(self.graph.needed_for(summed | by_name(self._ring_addresses)).nodes)
        for node in self.graph.nodes_of(Clamp, Saturate, Logarithm):
            source = self.graph.producers.get(node.operands[0])
            if source and isinstance(source.operation, SumOfProducts | Clamp):
                deferred.add(source)
        return deferred

    def _as_sum(self, value: Value, delay: Age) -> tuple[SumOfProducts, list[Number]]:
        """The sum that gives a value, with its operands."""
        node = self.graph.producers.get(value)
        if node and isinstance(node.operation, SumOfProducts):
            return node.operation, self.operands(node, delay)
        return SumOfProducts.plain([value.width], value.word), [self.number(value, delay)]

    def delayed(self, operation: Delay, node: Node, delay: Age) -> list[Number]:
        return [self.number(node.operands[0], self._older(delay, operation))]

    def _older(self, age: Age, delay: Delay) -> Age:
        if not delay.knot:
            return age + delay.steps
        assert isinstance(age, int), "no knot follows another"
        return Moved(1 + [*knots_of(self.graph)].index(delay.knot.name), age)

    def from_register(self, setting: Coefficient, node: Node, delay: Age) -> list[Number]:
        settings = self.graph.operations(Coefficient)
        first = sum(input_limbs(each.width) for each in settings[: settings.index(setting)])
        return [tuple(Limb(Source.SETTING, first + n) for n in range(input_limbs(setting.width)))]

    def summed(self, operation: SumOfProducts, node: Node, delay: Age) -> list[Number]:
        return [operations.sum_of_products(self.code, operation, self.operands(node, delay))]

    def multiplied(self, operation: Multiply, node: Node, delay: Age) -> list[Number]:
        return [operations.shifted_product(self.code, operation, self._whole_product(node, delay))]

    def _new_whole_product(self, node: Node, delay: Age) -> Number:
        assert isinstance(node.operation, Multiply)
        first, second = node.operands
        factors = self.number(first, delay), self.in_ram(second, delay)
        return operations.whole_product(self.code, node.operation, *factors)

    def clamped(self, operation: Clamp, node: Node, delay: Age) -> list[Number]:
        total = self._as_sum(node.operands[0], delay)
        floored = operations.floored(self.code, *total, operation.floor)
        return [self.code.compute(floored, operation.word.width)]

    def saturated(self, operation: Saturate, node: Node, delay: Age) -> list[Number]:
        total = self._as_sum(node.operands[0], delay)
        return [operations.saturated(self.code, *total, operation.word.width)]

    def divided(self, operation: Divide, node: Node, delay: Age) -> list[Number]:
        operands = self.operands(node, delay)
        return operations.divisions(self.code, operation, operands, divider_size(self.graph))

    def advanced(self, operation: WindowedRecursion, node: Node, delay: Age) -> list[Number]:
        """All recursions of a stage advance together, so those with like swaps share a counter."""
        if delay:
            assert delay == 1, "the machine keeps no longer history of a recursion"
            return self._outputs(operation, self._earlier_states[node])
        of_stage = (
            self._stage.nodes_of(WindowedRecursion),
            self._stage.operations(WindowedRecursion),
        )
        pairs = zip(*of_stage, strict=True)
        recursions = {n: each for n, each in pairs if (n.results[0], 0) not in self._numbers}
        nodes = [*recursions]
        # Each kind of work is done for all, so that they hide each other's latency.
        self._copy_factors(chain(*(member.operands for member in nodes)), 0)
        operands = {member: self.operands(member, 0) for member in nodes}
        steps = {
            member: RecursionStep(
                self.code, recursions[member], *operands[member], heals=self._heals
            )
            for member in sorted(nodes, key=lambda member: recursions[member].swap)
        }
        if self._on_demand:
            self._earlier_states |= {member: step.copy_of_live() for member, step in steps.items()}
        exact = [step for step in steps.values() if not step.has_shadow]
        for number in range(max((len(step.live) for step in exact), default=0)):
            for step in exact:
                if number < len(step.live):
                    step.advance_section(number)
        shadowed = [step for step in steps.values() if step.has_shadow]
        self._shadows += shadowed
        for step in shadowed:
            step.advance_live()
        for member, recursion in recursions.items():
            self._keep(member, 0, self._outputs(recursion, steps[member].live))
        return [self.number(value) for value in node.results]

    def accumulated(self, operation: Accumulator, node: Node, delay: Age) -> list[Number]:
        if delay:
            assert delay == 1, "the machine keeps no longer history of an accumulator"
            return self._earlier_states[node]
        code = self.code
        code.clears_ring = True
        width = operation.rise.word.width
        state = code.state(width)
        rise = operations.scaled_terms(operation.rise, self.operands(node, 0))
        if self._on_demand:
            self._earlier_states[node] = [code.compute(linear([Scaled(state)]), width)]
        code.assign(state, linear([Scaled(state), *rise]))
        return [state]

    def _outputs(self, recursion: WindowedRecursion, states: Sequence[Number]) -> list[Number]:
        outputs = (section.output for section in recursion.sections)
        return [operations.sum_of_products(self.code, total, states) for total in outputs]

    def sent_to_logarithm(self, table: Logarithm, node: Node, delay: Age) -> list[Number]:
        """The one logarithm unit keeps its results, so they have no limbs in the machine."""
        assert node.results[0].name in self.graph.outputs, "the machine cannot read a logarithm"
        # The unit is still busy with the cost before. The last shadows are kept for the last cost.
        if len(self._shadows) > 2 and self.code.now < self._normalised_at - _CYCLES_OF_A_COST:
            self._shadows.popleft().advance_shadow()
        (cost,) = node.operands
        source = self.graph.producers[cost]
        if isinstance(source.operation, Clamp):
            total = self._as_sum(source.operands[0], delay)
            limbs = operations.floored(self.code, *total, source.operation.floor)
        else:
            limbs = linear([Scaled(self.number(cost, delay))])
        self.code.wait_until(self._normalised_at - Stage.STORE)
        sent_at = self.code.send(COST_PORT, limbs, table.width - 1)
        if self.code.saves_energy:
            self._normalised_at = sent_at
            number = 1 + self.graph.nodes_of(Logarithm).index(node)
            self._done_at = self.code.keep_logarithm(number, sent_at)
            return [()]
        self._normalised_at = self.code.strobe("normalise", sent_at, LIMB_BITS - 1)
        interpolated_at = self._normalised_at + INTERPOLATION_LATENCY
        self._done_at = self.code.strobe("keep_logarithm", interpolated_at)
        return [()]


# A lattice has none: it is a serial unit of its own.
STEPS: dict[type[Operation], Callable[[Scheduler, Any, Node, Age], list[Number]]] = {
    SumOfProducts: Scheduler.summed,
    Delay: Scheduler.delayed,
    Coefficient: Scheduler.from_register,
    Accumulator: Scheduler.accumulated,
    Multiply: Scheduler.multiplied,
    WindowedRecursion: Scheduler.advanced,
    Clamp: Scheduler.clamped,
    Saturate: Scheduler.saturated,
    Divide: Scheduler.divided,
    Logarithm: Scheduler.sent_to_logarithm,
}
