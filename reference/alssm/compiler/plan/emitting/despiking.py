"""The repair of spikes, from operations that all back ends have."""

from collections.abc import Mapping
from typing import NamedTuple

from alssm.compiler.graph.bounds import EXACT
from alssm.compiler.graph.graph import SOURCE, GraphBuilder, Value
from alssm.compiler.graph.nonlinear import Clamp
from alssm.compiler.graph.stateful import Knot
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.rules.watches import NEIGHBOURS
from alssm.maths.fixed_point import Word

# A factor for each value, and with None a constant.
Addends = Mapping[Value | None, int]


class ExactNodes(NamedTuple):
    """Adds exact sums of whole numbers to one unit of a graph."""

    builder: GraphBuilder
    unit: str

    def earlier(self, value: Value, steps: int, knot: Knot | None = None) -> Value:
        return self.builder.tap(f"{value.name}_delay_line", value, steps, knot)

    def total(self, role: str, addends: Addends, width: int) -> Value:
        """The caller knows that it fits the width."""
        operands = [value for value in addends if value]
        terms = tuple(Term(n, value.width, addends[value]) for n, value in enumerate(operands))
        operation = SumOfProducts(terms, addends.get(None, 0), 0, Word(width, 0))
        return self.builder.add(self.unit, role, operation, *operands, bounds=[EXACT])[0]

    def excesses(self, width: int, *sums: Addends) -> list[Value]:
        """Returns max(0, sum) of each. They stand side by side, which hides their latencies."""
        differences = [self.total("spread", addends, width) for addends in sums]
        clamp = Clamp(Word(width, 0), 0)
        return [self.builder.add(self.unit, "excess", clamp, each)[0] for each in differences]


def despiked(builder: GraphBuilder, sample: Value, width: int) -> Value:
    """Returns a sample, limited to the range of four neighbours and as much again on each side.

    A ramp, a step and any wave that is twice as wide as a spike stay as they are.
    """
    nodes = ExactNodes(builder, "despiking")
    centre, over, under = spike_excesses(nodes, sample, width)
    return nodes.total(SOURCE, {centre: 1, over: -1, under: 1}, sample.width)


def spike_excesses(nodes: ExactNodes, sample: Value, width: int) -> list[Value]:
    """Returns the sample between the neighbours, and how far it is over and under its limits."""
    bits = sample.width
    centre, first, second, third, fourth = (
        nodes.earlier(sample, (max(NEIGHBOURS) - number) * width) for number in (0, *NEIGHBOURS)
    )
    earlier, later = nodes.excesses(bits + 1, {first: 1, second: -1}, {third: 1, fourth: -1})
    # The higher of the first two is second + earlier, and the lower is first − earlier.
    above, below = nodes.excesses(
        bits + 1,
        {second: 1, earlier: 1, fourth: -1, later: -1},
        {first: 1, earlier: -1, third: -1, later: 1},
    )
    highest = nodes.total("neighbour", {fourth: 1, later: 1, above: 1}, bits)
    lowest = nodes.total("neighbour", {first: 1, earlier: -1, below: -1}, bits)
    over: Addends = {centre: 1, highest: -2, lowest: 1}
    under: Addends = {centre: -1, highest: -1, lowest: 2}
    return [centre, *nodes.excesses(bits + 2, over, under)]
