"""The graph with a circuit for each operation, and no pipeline registers."""

from dataclasses import replace
from itertools import chain, groupby
from typing import Any

from amaranth import Module, Signal

from alssm.compiler.graph.graph import Graph, by_name
from alssm.compiler.graph.nonlinear import Logarithm, Multiply
from alssm.compiler.graph.size import sums_of_cascade
from alssm.compiler.graph.stateful import Delay
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.maths.fixed_point import digit_count
from alssm_hdl.lib.network import Part
from alssm_hdl.lib.style import Style
from alssm_hdl.pipelined.datapath import Datapath, circuits_of, pipelined_parts, unit_part
from alssm_hdl.pipelined.guards import Guarded, OnDemand
from alssm_hdl.units.w_xi_kappa import has_shadow

_ADDERS_FOR_A_BIT_OF_A_LOGARITHM = 3
# Both were found on 130 nm cells: for a whole graph, and for one of its nodes.
_FEWEST_ADDERS_FOR_GUARDS = 3000
_FEWEST_GUARDED_ADDERS = 120
_ON_DEMAND = "on_demand"


class UnpipelinedDatapath(Datapath):
    """One sample at a time passes the delay lines, the recursions, and then all other logic.

    Nothing switches between samples. No value is stored but the states, unless it `has_guards`:
    registers at the inputs of its large circuits, in which glitches would take most of the energy.

    Ports: those of every `Datapath`. After a result, it stays busy for `cycles_after` more.
    The ports `on_demand` are those of the sample before, and only if `is_demanded`.
    Latency: 2, and 1 more for delay lines in the blends and for each of those registers on a path.
    A sample without a demand is through earlier.
    """

    def __init__(
        self,
        graph: Graph,
        style: Style,
        cycles_after: int,
        on_demand: frozenset[str],
        *,
        has_guards: bool,
    ) -> None:
        if not has_guards:
            parts = pipelined_parts(graph, graph.units, style)
        else:
            self.values_stay = True
            style = replace(style, values_stay=True)
            urgent, late = _split(graph) if on_demand else (graph, None)
            parts = _guarded_parts(urgent, style)
            if late:
                graph, parts[_ON_DEMAND] = _with_late_part(graph, late, style)
                self.is_demanded = parts[_ON_DEMAND].circuit.is_demanded
        super().__init__(graph, parts)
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
        if self.is_demanded is not None:
            with m.If(self.o.valid):
                m.d.sync += cycles_left.eq(self.cycles_per_sample - self.latency - 1)
        return m


def suits_guards(graph: Graph, style: Style) -> bool:
    """Returns whether it is large, and all of its values hold still until the next sample."""
    for node in graph.nodes:
        is_plain_delay = isinstance(node.operation, Delay) and not node.operation.knot
        holds = is_plain_delay or isinstance(node.operation, WindowedRecursion)
        if node.operation.has_state and not holds:
            return False
        if not is_plain_delay and not {*node.operands}.isdisjoint(graph.inputs):
            return False
    shows_an_input = not {*graph.outputs.values()}.isdisjoint(graph.inputs)
    return not shows_an_input and full_adders(graph, style) > _FEWEST_ADDERS_FOR_GUARDS


def _guarded_parts(graph: Graph, style: Style, *, shares: bool = False) -> dict[str, Part]:
    """Returns each unit's part.

    A graph that is seldom computed `shares`: equal operations take turns at one circuit, and no
    other has a guard, which would leak more than it saves.
    """

    def operation_of(part: Part) -> object:
        node = graph.producers[part.results[0]]
        is_shared = shares and isinstance(node.operation, Multiply | Logarithm)
        return (node.operation, len(part.operands), node.role) if is_shared else node

    parts = {}
    for name, unit in graph.units.items():
        circuits: list[Part] = []
        for _, run in groupby(circuits_of(unit, style), operation_of):
            equals = [*run]
            is_wanted = len(equals) > 1 or not shares
            if is_wanted and _is_worth_a_guard(equals, graph, style):
                circuits.append(_behind_a_guard(equals))
            else:
                circuits += equals
        parts[name] = unit_part(graph, name, circuits, style)
    return parts


def _is_worth_a_guard(equals: list[Part], graph: Graph, style: Style) -> bool:
    """A lone circuit is not, if it is small or if all of its operands are states."""
    operands = {*chain(*(part.operands for part in equals))}
    results = {*chain(*(part.results for part in equals))}
    nodes = tuple({graph.producers[value] for value in results})
    if nodes[0].operation.has_state or not operands.isdisjoint(results):
        return False
    sources = (graph.producers.get(value) for value in operands)
    may_glitch = any(source and not source.operation.has_state for source in sources)
    is_large = full_adders(replace(graph, nodes=nodes), style) > _FEWEST_GUARDED_ADDERS
    return is_large and (len(equals) > 1 or may_glitch)


def _behind_a_guard(equals: list[Part]) -> Part:
    # A logarithm's circuit is built for the lowest cost that it can get.
    widest = min(equals, key=lambda part: part.operands[0].type.lowest)
    operands = [*chain(*(part.operands for part in equals))]
    results = [*chain(*(part.results for part in equals))]
    return Part(Guarded(widest.circuit, len(equals)), operands, results)


def _split(graph: Graph) -> tuple[Graph, Graph]:
    """Returns the graph that every sample needs, and that of the ports on demand."""
    late_nodes = tuple(node for node in graph.nodes if node in graph.nodes_on_demand)
    late_outputs = {port: value for port, value in graph.outputs.items() if port in graph.on_demand}
    made = {*chain(*(node.results for node in late_nodes))}
    read = by_name(late_outputs.values(), *(node.operands for node in late_nodes))
    shared = {name: value for name, value in read.items() if value not in made}
    urgent_outputs = {p: value for p, value in graph.outputs.items() if p not in late_outputs}
    urgent = graph.needed_for(urgent_outputs | shared)
    return urgent, Graph((*shared.values(),), late_nodes, late_outputs)


def _with_late_part(graph: Graph, late: Graph, style: Style) -> tuple[Graph, Part]:
    """Returns the graph with the late results at its ports, and the part that gives them.

    The part waits for the other outputs, since the picker's demand follows from them.
    """
    unit = Datapath(late, _guarded_parts(late, style, shares=True))
    unit.values_stay = True
    unit.job = "The values that a detector needs only at its candidates."
    awaited = [value for port, value in graph.outputs.items() if port not in late.outputs]
    results = {port: replace(value, name=f"late_{port}") for port, value in late.outputs.items()}
    circuit = OnDemand(unit, (value.width for value in awaited))
    part = Part(circuit, [*late.inputs, *awaited], [*results.values()])
    return replace(graph, outputs={**graph.outputs, **results}), part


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
