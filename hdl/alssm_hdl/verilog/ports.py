"""The ports of each module: just the nets that cross its edge, named as its component has them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from itertools import chain, groupby
from typing import Any, NamedTuple

from amaranth.hdl import _nir as nir

from alssm_hdl.verilog.cells import Nets
from alssm_hdl.verilog.names import plain
from alssm_hdl.verilog.sources import Source


class Port(NamedTuple):
    """A port, with the name that it would like."""

    wish: str
    nets: Nets
    is_input: bool


def ports_of(
    netlist: Any, sources: Mapping[tuple[str, ...], Source], further: Mapping[tuple[str, ...], Any]
) -> dict[tuple[str, ...], list[Port]]:
    """Returns each module's, by its path. Some modules read a `further` net beside their cells'."""
    top, *inner = netlist.modules
    ports = {top.name: [*_top_ports(netlist.top)]}
    crossing = _crossing_nets(netlist, further)
    everywhere = [*chain(*(_signals(netlist, module) for module in netlist.modules))]
    for module in inner:
        ports[module.name] = []
        for is_input in (True, False):
            nets = crossing[module.name, is_input]
            members = sources[module.name].members
            groups = [(each.name, each.nets) for each in members if each.is_input == is_input]
            for candidates in (groups, _signals(netlist, module), everywhere):
                ports[module.name] += _claimed(candidates, nets, is_input)
            for _, rest in groupby(sorted(nets), lambda net: net.cell):
                ports[module.name].append(Port("intermediate", tuple(rest), is_input))
    return ports


def _top_ports(top: Any) -> Iterator[Port]:
    for name, (start, width) in top.ports_i.items():
        if width:
            yield Port(name, tuple(nir.Net.from_cell(0, start + bit) for bit in range(width)), True)
    yield from (Port(name, tuple(nets), False) for name, nets in top.ports_o.items() if nets)


def _crossing_nets(
    netlist: Any, further: Mapping[tuple[str, ...], Any]
) -> defaultdict[tuple[tuple[str, ...], bool], set[Any]]:
    """Returns the nets that enter and that leave each module, by its path and that direction."""
    crossing = defaultdict[tuple[tuple[str, ...], bool], set[Any]](set)
    for module in netlist.modules:
        read = {further[module.name]} if module.name in further else set()
        read.update(*(netlist.cells[number].input_nets() for number in module.cells))
        for net in (each for each in read if each.is_cell):
            reader = module.name
            driver = netlist.modules[netlist.cells[net.cell].module_idx].name
            while reader != driver:
                if len(reader) >= len(driver):
                    crossing[reader, True].add(net)
                    reader = reader[:-1]
                else:
                    crossing[driver, False].add(net)
                    driver = driver[:-1]
    return crossing


def _signals(netlist: Any, module: Any) -> list[tuple[str, Nets]]:
    """Returns the signals that a module names, the widest first."""
    named = (each for each in module.signal_names if each.name and each in netlist.signals)
    widest_first = sorted(named, key=lambda signal: -len(signal))
    return [(plain(signal.name), tuple(netlist.signals[signal])) for signal in widest_first]


def _claimed(groups: Iterable[tuple[str, Nets]], nets: set[Any], is_input: bool) -> Iterator[Port]:
    """Yields a port for each group that has some of the `nets`, and takes those out."""
    for name, group in groups:
        if not nets:
            return
        if taken := tuple(net for net in dict.fromkeys(group) if net in nets):
            nets.difference_update(taken)
            lowest = group.index(taken[0])
            yield Port(f"{name}_from_bit_{lowest}" if lowest else name, taken, is_input)
