"""The graph as a pipeline, with a module for each of its units."""

from collections.abc import Iterable, Iterator

from amaranth import Const, Value

from alssm.compiler.graph.graph import Graph
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.network import Network, Part
from alssm_hdl.lib.style import Style
from alssm_hdl.lib.unpipelined import Unpipelined
from alssm_hdl.pipelined.circuits import CIRCUITS
from alssm_hdl.pipelined.sharing import node_groups


class Datapath(Network):
    """What every architecture offers the rest of a core. By itself, it takes a sample a clock.

                          ┌─▶ ξ ─┐
        y ─▶ delay lines ─┤      ├─▶ projection ─▶ cost ─▶ logarithm ─▶ blends
                          └─▶ κ ─┘

    With weights, W is summed beside ξ and κ, and a solver gives the costs.

    Ports: those of a `Network`. `i.valid` may be set in a cycle in which `ready` is.

    Attributes:
        cycles_per_recording: How long it is busy after a reset, and after a recording.
        usual_cycles: The cycles of a folded core's mean sample.
        is_demanded: The input by which a picker asks for outputs that are computed on demand.
    """

    ready: Value = Const(1)
    is_demanded: Value | None = None
    cycles_per_sample = 1
    usual_cycles = 1.0
    cycles_per_recording = 0


def pipelined_parts(graph: Graph, units: Iterable[str], style: Style) -> dict[str, Part]:
    """Some units of a graph, each as a `Network` of its nodes' circuits."""
    return {
        name: unit_part(graph, name, circuits_of(graph.units[name], style), style) for name in units
    }


def circuits_of(unit: Graph, style: Style) -> Iterator[Part]:
    """Yields the circuits of a unit's nodes, in their order."""
    for group in node_groups(unit):
        for part in CIRCUITS[type(group[0].operation)](group, style):
            is_unpipelined = style.is_unpipelined and isinstance(part.circuit, Circuit)
            yield part._replace(circuit=Unpipelined(part.circuit)) if is_unpipelined else part


def unit_part(graph: Graph, name: str, circuits: Iterable[Part], style: Style) -> Part:
    """Returns the `Network` of a unit's circuits."""
    unit = graph.units[name]
    network = Network(unit, {f"to_{part.results[0].name}": part for part in circuits})
    network.job = f"The unit {name}, with an instance for each of its operations."
    network.values_stay = style.values_stay
    return Part.of(network, unit)
