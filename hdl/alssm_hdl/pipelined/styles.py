"""The style of a graph's pipeline, from what it is optimised for."""

from dataclasses import replace
from functools import lru_cache
from itertools import chain

from alssm.compiler.graph.graph import Graph
from alssm.compiler.graph.nonlinear import Divide
from alssm.compiler.graph.stateful import Accumulator
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm_hdl.arithmetic.adder_graph import shallowest_graph
from alssm_hdl.arithmetic.tiling import Multiplier, best_hard_products
from alssm_hdl.lib.style import Style

SPEED, AREA, ENERGY = GOALS = "speed", "area", "energy"
UNPIPELINED_STYLE = Style(is_unpipelined=True)
# For the narrow words of blends, beside a datapath that takes many cycles.
NARROW = Style(adders_per_cycle=2)
FOLDED_BLENDS = replace(NARROW, values_stay=True)
# With more registers, a solver is slow to route. This is fast enough for the boards' own clocks.
_SPARSE = Style(adders_per_cycle=3, quotient_bits_per_cycle=4)


@lru_cache(maxsize=16)
def style_for(
    graph: Graph,
    goal: str | None = None,
    spare_multipliers: int | None = None,
    multiplier: Multiplier = None,
) -> Style:
    """With a goal, constants take up to `spare_multipliers`, or as many as save logic."""
    if goal is None and graph.nodes_of(Divide):
        return replace(_SPARSE, streams=graph.streams)
    if goal is None:
        return Style(graph.streams, _adders_per_cycle(graph))
    hard_products = best_hard_products(_pipelined_terms(graph), spare_multipliers, multiplier)
    style = Style(
        graph.streams,
        uses_blocks=spare_multipliers != 0,
        hard_products=hard_products,
        multiplier=multiplier,
    )
    if goal == SPEED:
        return replace(style, is_fast=True)
    return replace(style, adders_per_cycle=_adders_per_cycle(graph))


def _adders_per_cycle(graph: Graph) -> int:
    """Fewer than in the deepest loop, which sets the clock unless there are several streams."""
    sections = chain(*(recursion.sections for recursion in graph.operations(WindowedRecursion)))
    is_deep = any(shallowest_graph(section.update).depth > 2 for section in sections)
    return 2 if graph.streams == 1 and is_deep else 1


def _pipelined_terms(graph: Graph) -> list[Term]:
    """The terms of all sums outside the loops."""
    sums = graph.operations(SumOfProducts)
    sums += (accumulator.rise for accumulator in graph.operations(Accumulator))
    for recursion in graph.operations(WindowedRecursion):
        for section in recursion.sections:
            sums += [section.entering, section.leaving]
    return [*chain(*(total.terms for total in sums))]
