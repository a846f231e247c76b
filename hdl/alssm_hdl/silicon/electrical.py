"""The load on each net of a netlist, and how fast it changes."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from alssm_hdl.silicon.liberty import Group
from alssm_hdl.silicon.library import Cell, Floats, Library
from alssm_hdl.silicon.netlist import LOW, Instance, Netlist

# That of the design's inputs, in ns.
INPUT_SLEW = 0.1
# A slew depends so little on the one before that a few rounds settle all.
_ROUNDS = 4


@dataclass(frozen=True)
class Alike:
    """All instances of one cell, which NumPy then takes together."""

    cell: Cell
    instances: Sequence[Instance]

    @cached_property
    def nets(self) -> dict[str, NDArray[np.intp]]:
        """For each pin that any of them uses, a row of nets for each instance."""
        widths: dict[str, int] = {}
        for instance in self.instances:
            widths |= {pin: len(nets) for pin, nets in instance.pins.items()}
        return {
            pin: np.array([instance.pins.get(pin, [LOW] * width) for instance in self.instances])
            for pin, width in widths.items()
        }

    @property
    def outputs(self) -> list[str]:
        return [pin for pin in self.cell.outputs if pin in self.nets]

    def related_nets(self, group: Group) -> NDArray[np.intp]:
        """The nets of the input that a table belongs to, or else a constant."""
        pin = group.text("related_pin").partition(" ")[0]
        return self.nets[pin][:, 0] if pin in self.nets else np.full(len(self.instances), LOW)


class Electrical:
    """Loads from the pins and the library's wire-load model, and slews from its tables.

    Attributes:
        loads: Of each net, in pF. `slews` are in ns, and `delays` are those of the nets' drivers.
            Both are means over a cell's arcs and the two edges.
    """

    def __init__(self, netlist: Netlist, library: Library) -> None:
        by_cell = defaultdict[Cell, list[Instance]](list)
        for instance in netlist.instances:
            by_cell[instance.cell].append(instance)
        self.groups = [Alike(*pair) for pair in by_cell.items()]

        fanouts = np.zeros(netlist.net_count, np.int64)
        self.loads = np.zeros(netlist.net_count)
        for net, sinks in netlist.sinks().items():
            fanouts[net] = len(sinks)
            self.loads[net] = sum(sink.instance.cell.capacitance(sink.pin) for sink in sinks)
        self.loads += library.wire_capacitance(fanouts, netlist.area)

        self.slews = np.full(netlist.net_count, INPUT_SLEW)
        for _ in range(_ROUNDS):
            for nets, slews in self._arcs("rise_transition", "fall_transition"):
                self.slews[nets] = slews
        self.delays = np.zeros(netlist.net_count)
        for nets, delays in self._arcs("cell_rise", "cell_fall"):
            self.delays[nets] = delays

    def _arcs(self, *kinds: str) -> Iterator[tuple[NDArray[np.intp], Floats]]:
        """The nets of each kind of output, and the mean of its tables of some kinds."""
        for alike in self.groups:
            cell = alike.cell
            for pin in () if cell.is_memory else alike.outputs:
                nets = alike.nets[pin][:, 0]
                values = []
                for arc in cell.pins[pin].all("timing"):
                    slews = self.slews[alike.related_nets(arc)]
                    values += [cell.looked_up(t, slews, self.loads[nets]) for t in arc.all(*kinds)]
                if values:
                    yield nets, np.mean(values, axis=0) * cell.units.time
