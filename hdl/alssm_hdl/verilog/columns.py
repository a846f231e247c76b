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
            needed = (
                net
                for net, *bits in zip(write.data, *readers.values(), strict=True)
                if net != _LOW and not read.isdisjoint(bits)
            )
            columns = {net: place for place, net in enumerate(dict.fromkeys(needed))}
            if not 0 < len(columns) < len(write.data):
                continue
            for number, old_nets in readers.items():
                cells.append(narrower := copy(cells[number]))
                narrower.width = len(columns)
                module.cells[module.cells.index(number)] = len(cells) - 1
                new_nets = outputs(len(cells) - 1, narrower)
                for old, written in zip(old_nets, write.data, strict=True):
                    replacements[old] = new_nets[columns[written]] if written in columns else _LOW
            write.data = nir.Value(columns)
            cells[write.memory].width = len(columns)
