"""The passes that give a netlist its buffers and its constants."""

import math
from collections.abc import Sequence

from alssm_hdl.silicon import special_cells
from alssm_hdl.silicon.library import Cell, Library
from alssm_hdl.silicon.netlist import HIGH, LOW, Instance, Netlist, Sink

CLOCK_TREE = "clock tree"
_MOST_SINKS = 24


def buffer_data(netlist: Netlist, library: Library) -> None:
    """Gives each net with many sinks a tree of buffers, and each constant any tie cells."""
    sinks = netlist.sinks()
    for value, net in enumerate((LOW, HIGH)):
        readers = sinks.pop(net, [])
        if tie := special_cells.tie(library, value):
            cell, pin = tie
            for group in _groups(readers, _MOST_SINKS):
                drive(netlist, cell, [], group, group[0].instance.block, pin)
    clocks = netlist.clock_nets()
    buffer = special_cells.buffer(library)
    for net, readers in sinks.items():
        if net not in clocks:
            _grow_tree(netlist, buffer, net, readers, _MOST_SINKS)


def buffer_clocks(netlist: Netlist, library: Library, most_sinks: int = _MOST_SINKS) -> None:
    """The same for the clocks. Their trees are not balanced, so hold times need mending."""
    sinks = netlist.sinks()
    buffer = special_cells.buffer(library)
    for net in sorted(netlist.clock_nets()):
        _grow_tree(netlist, buffer, net, sinks[net], most_sinks, CLOCK_TREE)


def drive(
    netlist: Netlist,
    cell: Cell,
    inputs: Sequence[int],
    sinks: Sequence[Sink],
    block: str,
    output_pin: str | None = None,
) -> Instance:
    """Adds a cell, whose only output or whose `output_pin` takes over some sinks."""
    output = netlist.new_net()
    outputs = [output_pin] if output_pin else cell.outputs
    nets = zip([*cell.inputs, *outputs], [*inputs, output], strict=True)
    netlist.instances.append(Instance(cell, block, {pin: [net] for pin, net in nets}))
    for instance, pin, bit in sinks:
        instance.pins[pin][bit] = output
    return netlist.instances[-1]


def _grow_tree(
    netlist: Netlist,
    buffer: Cell,
    net: int,
    sinks: Sequence[Sink],
    most: int,
    block: str | None = None,
) -> None:
    while len(sinks) > most:
        groups = _groups(sinks, most)
        added = (drive(netlist, buffer, [net], g, block or g[0].instance.block) for g in groups)
        sinks = [Sink(instance, buffer.inputs[0], 0) for instance in added]


def _groups(sinks: Sequence[Sink], most: int) -> list[Sequence[Sink]]:
    """Of about the same size. Those of one block stay together."""
    ordered = sorted(sinks, key=lambda sink: sink.instance.block)
    count = math.ceil(len(sinks) / most)
    return [ordered[len(sinks) * n // count : len(sinks) * (n + 1) // count] for n in range(count)]
