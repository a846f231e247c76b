"""A name for each net of a module: that of its signal, or else one after the signal it feeds."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from amaranth.hdl import _nir as nir

from alssm_hdl.verilog.names import plain
from alssm_hdl.verilog.ports import Port
from alssm_hdl.verilog.sources import Source

_ROLES = {"+": "sum", "-": "difference", "*": "product", "m": "choice", "~": "inverse"}
_ROLES |= dict.fromkeys(("<<", "u>>", "s>>"), "shifted")


def pin_name(instance: str, port: str) -> str:
    """Returns the name of a wire at a port of an instance, without the port's direction."""
    for direction in ("i_", "o_"):
        if port.startswith(direction):
            return f"{instance}_{'in' if direction == 'i_' else 'out'}_{port[2:]}"
    return f"{instance}_{port}"


class NetNames:
    """The names in one module, each for a signal's lowest net.

    Attributes:
        local: The names of the module's own signals. Of those that start alike, the widest counts.
        given: These, and the names of its ports and of its instances' inputs.
    """

    def __init__(
        self,
        netlist: Any,
        module: Any,
        sources: Mapping[tuple[str, ...], Source],
        ports: Mapping[tuple[str, ...], Sequence[Port]],
    ) -> None:
        self._cells = netlist.cells
        children = [netlist.modules[number].name for number in module.submodules]
        at_ports = set()
        for path in (module.name, *children):
            at_ports |= {id(member.signal) for member in sources[path].members}
        self.local: dict[Any, str] = {}
        for signal in sorted(module.signal_names, key=lambda signal: -len(signal)):
            nets = netlist.signals.get(signal)
            if nets and signal.name and id(signal) not in at_ports and not _is_generic(signal.name):
                self.local.setdefault(nets[0], plain(signal.name))
        pins = [(port.wish, port.nets) for port in ports[module.name] if not port.is_input]
        for path in children:
            inputs = (port for port in ports[path] if port.is_input)
            pins += [(pin_name(plain(path[-1]), port.wish), port.nets) for port in inputs]
        self.given = {nets[0]: name for name, nets in reversed(pins)} | self.local
        # A cell may drive all fields of a port at once.
        self._whole_ports: dict[tuple[Any, ...], str] = {}
        for path in (module.name, *children):
            for signal in (member.signal for member in sources[path].members):
                name = plain(signal.name)
                wish = name if path == module.name else pin_name(plain(path[-1]), name)
                self._whole_ports.setdefault(tuple(netlist.signals[signal]), wish)
        self._readers = _first_readers(self._cells, module.cells)
        for name, nets in pins:
            self._readers |= dict.fromkeys(nets, name)

    def of(self, nets: Sequence[Any]) -> str:
        """Returns a name for a cell's output, or for one case of a switch."""
        cell = self._cells[nets[0].cell]
        if name := self.local.get(nets[0]) or self._whole_ports.get(tuple(nets)):
            return name
        if name := self.given.get(nets[0]):
            return name
        destination = self._destination(nets)
        if isinstance(cell, nir.PriorityMatch):
            return f"writes_{destination}"
        if isinstance(cell, nir.FlipFlop):
            return f"{destination}_early"
        if isinstance(cell, nir.SyncReadPort):
            return f"{self._cells[cell.memory].name}_word"
        if len(nets) == 1:
            return f"{destination}_condition"
        return f"{destination}_{_ROLES.get(getattr(cell, 'operator', 'm'), 'bits')}"

    def _destination(self, nets: Sequence[Any]) -> str:
        """Returns the name of the first signal that the nets lead to."""
        seen = set()
        while reader := next((self._readers[n] for n in nets if n in self._readers), None):
            if isinstance(reader, str):
                return reader
            if reader in seen:
                break
            seen.add(reader)
            cell = self._cells[reader]
            if isinstance(cell, nir.SyncReadPort | nir.SyncWritePort):
                return str(self._cells[cell.memory].name)
            nets = sorted(cell.output_nets(reader))
            if nets and nets[0] in self.given:
                return self.given[nets[0]]
        return "unread"


def _is_generic(name: str) -> bool:
    """Amaranth calls a signal so if it cannot tell the variable that it goes to."""
    return name.startswith("$")


def _first_readers(cells: Sequence[Any], numbers: Iterable[int]) -> dict[Any, int | str]:
    """Returns, for each net, the first of some cells that reads it."""
    readers: dict[Any, int | str] = {}
    for number in sorted(numbers, reverse=True):
        readers |= dict.fromkeys(cells[number].input_nets(), number)
    return readers
