"""The graph as a pipeline, with a module for each of its units."""

from collections.abc import Iterable
from itertools import chain

from amaranth import Const, Value

from alssm.graph.graph import BLENDER, Graph
from alssm.graph.nonlinear import Divide
from alssm.graph.windowed_recursion import WindowedRecursion
from alssm_hdl.arithmetic.adder_graph import shallowest_graph
from alssm_hdl.arithmetic.shift_add import ADDERS_BESIDE_DIVIDERS
from alssm_hdl.lib.network import Network, Part
from alssm_hdl.pipelined.circuits import CIRCUITS, Timing
from alssm_hdl.pipelined.sharing import node_groups

# Logarithms are narrow, so this many of the blender's adders fit in a cycle.
_ADDERS_ON_LOGARITHMS = 2


class Datapath(Network):
    """What both architectures offer the rest of a core. By itself, it takes a sample a clock.

                          ┌─▶ ξ ─┐
        y ─▶ delay lines ─┤      ├─▶ projection ─▶ cost ─▶ logarithm ─▶ blender
                          └─▶ κ ─┘

    With weights, W is summed beside ξ and κ, and a solver gives the costs.

    Ports: those of a `Network`. `i.valid` may be set in a cycle in which `ready` is.

    Attributes:
        cycles_per_recording: How long it is busy after a reset, and after a recording.
    """

    ready: Value = Const(1)
    cycles_per_sample = 1
    cycles_per_recording = 0


def pipelined_parts(graph: Graph, units: Iterable[str]) -> dict[str, Part]:
    """Some units of a graph, each as a `Network` of its nodes' circuits."""
    parts = {}
    for name in units:
        unit = graph.units[name]
        adders = _ADDERS_ON_LOGARITHMS if name == BLENDER else _adders_per_cycle(graph)
        circuits = {}
        for group in node_groups(unit):
            for part in CIRCUITS[type(group[0].operation)](group, Timing(graph.streams, adders)):
                circuits[f"to_{part.results[0].name}"] = part
        parts[name] = Part.of(Network(unit, circuits), unit)
    return parts


def _adders_per_cycle(graph: Graph) -> int:
    """Fewer than in the deepest loop, which sets the clock unless there are several streams."""
    if graph.nodes_of(Divide):
        return ADDERS_BESIDE_DIVIDERS
    sections = chain(*(recursion.sections for recursion in graph.operations(WindowedRecursion)))
    is_deep = any(shallowest_graph(section.update).depth > 2 for section in sections)
    return 2 if graph.streams == 1 and is_deep else 1
