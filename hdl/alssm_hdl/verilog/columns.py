"""A pass that leaves a RAM only the bits of its words that are needed."""

from copy import copy
from itertools import chain
from typing import Any

from amaranth.hdl import _nir as nir

from alssm_hdl.verilog.cells import outputs

_LOW = nir.Net.from_const(0)


def drop_needless_columns(netlist: Any, replacements: dict[Any, Any]) -> None:
    """Drops the bits that are always 0, that repeat another, or that nothing reads.

    Each read port gives way to a narrower one, and `replacements` gains the nets that follow.
    """
    cells = netlist.cells
    numbers = chain(*(module.cells for module in netlist.modules))
    read = set[Any]().union(*(cells[number].input_nets() for number in numbers))
    for module in netlist.modules:
        for write in [cells[n] for n in module.cells if isinstance(cells[n], nir.SyncWritePort)]:
            ports = (n for n in module.cells if isinstance(cells[n], nir.SyncReadPort))
            readers = {n: outputs(n, cells[n]) for n in ports if cells[n].memory == write.memory}
            sources = [_source(cells, net) for net in write.data]
            needed: dict[object, Any] = {}
            for net, source, *bits in zip(write.data, sources, *readers.values(), strict=True):
                if source != _LOW and not read.isdisjoint(bits):
                    needed.setdefault(source, net)
            columns = {source: place for place, source in enumerate(needed)}
            if not 0 < len(columns) < len(write.data):
                continue
            for number, old_nets in readers.items():
                cells.append(narrower := copy(cells[number]))
                narrower.width = len(columns)
                module.cells[module.cells.index(number)] = len(cells) - 1
                new_nets = outputs(len(cells) - 1, narrower)
                for old, source in zip(old_nets, sources, strict=True):
                    replacements[old] = new_nets[columns[source]] if source in columns else _LOW
            write.data = nir.Value(needed.values())
            cells[write.memory].width = len(columns)


def _source(cells: list[Any], net: Any) -> object:
    """Returns something that is equal for two nets if one choice makes them of the same bits."""
    cell = cells[net.cell] if net.is_cell else None
    if not isinstance(cell, nir.AssignmentList):
        return net
    choices = [(None, cell.default[net.bit])]
    for each in cell.assignments:
        if 0 <= net.bit - each.start < len(each.value):
            choices.append((each.cond, each.value[net.bit - each.start]))
    return _LOW if all(bit == _LOW for _, bit in choices) else tuple(choices)
