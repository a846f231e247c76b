"""The graph with a circuit for each operation, and no pipeline registers."""

from itertools import chain
from typing import Any

from amaranth import Module, Signal

from alssm.compiler.graph.graph import Graph
from alssm.compiler.graph.nonlinear import Logarithm, Multiply
from alssm.compiler.graph.size import sums_of_cascade
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.maths.fixed_point import digit_count
from alssm_hdl.lib.style import Style
from alssm_hdl.pipelined.datapath import Datapath, pipelined_parts
from alssm_hdl.units.w_xi_kappa import has_shadow

_ADDERS_FOR_A_BIT_OF_A_LOGARITHM = 3


class UnpipelinedDatapath(Datapath):
    """One sample at a time passes the delay lines, the recursions, and then all other logic.

    Nothing switches between samples, and no value is stored but the states.

    Ports: those of every `Datapath`. After a result, it stays busy for `cycles_after` more.
    Latency: 2, and 1 more with delay lines in the blends.
    """

    def __init__(self, graph: Graph, style: Style, cycles_after: int) -> None:
        super().__init__(graph, pipelined_parts(graph, graph.units, style))
        self.cycles_per_sample = self.latency + cycles_after
        self.ready = Signal()

    def elaborate(self, platform: Any) -> Module:
        m = super().elaborate(platform)
        cycles_left = Signal(range(self.cycles_per_sample))
        m.d.comb += self.ready.eq(cycles_left == 0)
        with m.If(self.i.valid):
            m.d.sync += cycles_left.eq(self.cycles_per_sample - 1)
        with m.Elif(~self.ready):
            m.d.sync += cycles_left.eq(cycles_left - 1)
        return m


def full_adders(graph: Graph, style: Style) -> int:
    """Roughly how many one-bit adders an `UnpipelinedDatapath` has."""
    sums = graph.operations(SumOfProducts)
    for recursion in graph.operations(WindowedRecursion):
        sums += sums_of_cascade(recursion.sections, has_shadow=has_shadow(recursion, style))
    terms = chain(*(total.terms for total in sums))
    adders = sum(term.width * digit_count(term.coefficient) for term in terms)
    for node in graph.nodes_of(Multiply):
        first, second = node.operands
        adders += first.width * second.width // (1 + (first is second))
    widths = (table.width for table in graph.operations(Logarithm))
    return adders + _ADDERS_FOR_A_BIT_OF_A_LOGARITHM * sum(widths)
