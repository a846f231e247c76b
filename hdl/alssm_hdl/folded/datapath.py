"""The folded datapath: one serial unit, and then any blender."""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache

from amaranth import Value

from alssm.graph.graph import BLENDER, Graph, Node
from alssm.graph.stateful import FilterByLattice
from alssm_hdl.folded.serial_unit import SerialUnit
from alssm_hdl.lib.network import Part
from alssm_hdl.pipelined.datapath import Datapath, pipelined_parts
from alssm_hdl.pipelined.styles import NARROW
from alssm_hdl.units.lattice import LatticeUnit


@lru_cache(maxsize=4)
def serial_part(graph: Graph) -> Graph:
    """All of a graph that one serial unit computes, with all its inputs.

    The blender is left to a pipeline: its words are narrow, and its delay lines long.
    """
    return replace(graph.part(graph.units.keys() - {BLENDER}), inputs=graph.inputs)


class FoldedDatapath(Datapath):
    """A `SerialUnit`, or a `LatticeUnit` with any registers for its `coefficients`.

    Ports: those of every `Datapath`. After a result, it stays busy for `cycles_after` more.
    Latency: that of the serial unit, and of any blender.
    """

    def __init__(self, graph: Graph, coefficients: Sequence[Value], cycles_after: int) -> None:
        later = pipelined_parts(graph, graph.units.keys() & {BLENDER}, NARROW)
        cycles_after += sum(part.circuit.latency for part in later.values())
        serial = serial_part(graph)
        unit: LatticeUnit | SerialUnit
        match serial.nodes:
            case [Node(operation=FilterByLattice() as lattice)]:
                unit = LatticeUnit(lattice, coefficients, cycles_after)
            case _:
                unit = SerialUnit(serial, cycles_after)
        super().__init__(graph, {"serial": Part.of(unit, serial)} | later)
        self.ready = unit.ready
        self.cycles_per_sample = unit.cycles_per_sample
        self.cycles_per_recording = unit.cycles_per_recording
