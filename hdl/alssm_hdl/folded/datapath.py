"""The folded datapath: one serial unit, and then any blends."""

from collections.abc import Mapping
from dataclasses import replace
from functools import lru_cache

from amaranth import Value

from alssm.compiler.graph.graph import BLENDS, Graph, Node, by_name
from alssm.compiler.graph.size import size_of
from alssm.compiler.graph.stateful import Delay, FilterByLattice
from alssm_hdl.folded.schedule import schedule
from alssm_hdl.folded.serial_unit import SerialUnit
from alssm_hdl.lib.network import Part
from alssm_hdl.pipelined.datapath import Datapath, pipelined_parts
from alssm_hdl.pipelined.styles import FOLDED_BLENDS, UNPIPELINED_STYLE
from alssm_hdl.units.lattice import LatticeUnit

# Of the samples of an ECG, about so many are peaks that a picker holds for a while.
_SHARE_IN_DEMAND = 1 / 16
_ADDERS_FOR_A_MACHINE = 2000
# The first machine stays busy until the second has started.
_HANDING_OVER = 2


@lru_cache(maxsize=4)
def serial_part(graph: Graph) -> Graph:
    """All of a graph that one serial unit computes, with all its inputs.

    The blends are left out, since the machine cannot read a logarithm.
    """
    return replace(graph.part(graph.units.keys() - {BLENDS}), inputs=graph.inputs)


@lru_cache(maxsize=4)
def serial_blends(graph: Graph) -> Graph | None:
    """Returns the blends if they are so many that a machine of their own is smaller than adders."""
    blends = graph.units.get(BLENDS)
    if not blends or size_of(blends) < _ADDERS_FOR_A_MACHINE or not blends.nodes_of(Delay):
        return None
    return blends


def serial_outputs_on_demand(graph: Graph) -> frozenset[str]:
    """Returns those of the serial part that only ports on demand need, if no other needs them."""
    serial = serial_part(graph)
    blends = graph.part({BLENDS})

    def needed_for(is_urgent: bool) -> set[str]:
        ports = {p: v for p, v in graph.outputs.items() if (p in graph.on_demand) != is_urgent}
        operands = (node.operands for node in blends.needed_for(ports).nodes)
        return by_name(ports.values(), *operands).keys() & serial.outputs.keys()

    later = needed_for(is_urgent=False)
    can_wait = later.isdisjoint(needed_for(is_urgent=True)) and not blends.nodes_of(Delay)
    return frozenset(later if can_wait else ())


class FoldedDatapath(Datapath):
    """A `SerialUnit`, or a `LatticeUnit`, with any registers for its `settings`.

    Any blends follow in a pipeline, or if they are many in a second `SerialUnit`.

    Ports: those of every `Datapath`. After a result, it stays busy for `cycles_after` more.
    The serial outputs `on_demand` are those of the sample before, and only if `is_demanded`.
    With a `hop`, all are computed only if `is_demanded`, unless blends look back at them.
    In both cases, `usual_cycles` are fewer than `cycles_per_sample`.
    Latency: that of the serial unit, and of any blends.
    """

    values_stay = True

    def __init__(
        self,
        graph: Graph,
        settings: Mapping[str, Value],
        cycles_after: int,
        *,
        heals: bool = True,
        saves_energy: bool = False,
        on_demand: frozenset[str] = frozenset(),
        hop: int = 1,
    ) -> None:
        style = UNPIPELINED_STYLE if saves_energy else FOLDED_BLENDS
        style = replace(style, settings=settings)
        second = None
        if blends := None if saves_energy else serial_blends(graph):
            second = SerialUnit(blends, schedule(blends), cycles_after, settings)
            later = {BLENDS: Part.of(second, blends)}
            cycles_after = _HANDING_OVER
        else:
            later = pipelined_parts(graph, graph.units.keys() & {BLENDS}, style)
            cycles_after += sum(part.circuit.latency for part in later.values())
        serial = serial_part(graph)
        unit: LatticeUnit | SerialUnit
        skipped = 0.0
        match serial.nodes:
            case [Node(operation=FilterByLattice() as lattice)]:
                unit = LatticeUnit(lattice, [*settings.values()], cycles_after)
            case _:
                has_hop = hop > 1 and not graph.part({BLENDS}).nodes_of(Delay)
                program = schedule(
                    serial,
                    heals=heals,
                    saves_energy=saves_energy,
                    on_demand=on_demand,
                    has_hop=has_hop,
                )
                unit = SerialUnit(serial, program, cycles_after, settings)
                if program.branch:
                    self.is_demanded = unit.is_demanded
                    share = 1 / hop if has_hop else _SHARE_IN_DEMAND
                    skipped = (1 - share) * (program.finish - program.branch)
        super().__init__(graph, {"serial": Part.of(unit, serial)} | later)
        self.ready = unit.ready
        self.cycles_per_sample = unit.cycles_per_sample
        if second is not None:
            self.ready &= second.ready
            until_second_rests = unit.latency + second.cycles_per_sample
            self.cycles_per_sample = max(self.cycles_per_sample, until_second_rests)
        self.usual_cycles = self.cycles_per_sample - skipped
        self.cycles_per_recording = unit.cycles_per_recording
