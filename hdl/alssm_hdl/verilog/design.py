"""A whole design as Verilog."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from importlib import metadata
from itertools import chain
from typing import Any, NamedTuple

from amaranth.hdl import Fragment, Value, _ir
from amaranth.hdl import _nir as nir
from amaranth.lib import wiring

from alssm_hdl.lib.clock_gate import TEST_ENABLE
from alssm_hdl.verilog.clock_gates import Enable, enables_of, gate_module, gate_verilog
from alssm_hdl.verilog.comments import module_comment
from alssm_hdl.verilog.memories import Wrapper
from alssm_hdl.verilog.module import Manner, ModuleWriter
from alssm_hdl.verilog.naming import NetNames
from alssm_hdl.verilog.ports import ports_of
from alssm_hdl.verilog.sources import sources_of
from alssm_hdl.verilog.triple_redundancy import Voter, with_reset

# Verilator says this once for a file, at the first module that is not named after it.
_NOT_THE_FILES_NAME = "// verilator lint_{} DECLFILENAME\n"


class Written(NamedTuple):
    """The component that a module is made of, and how the module writes each of its ports."""

    component: Any
    signals: Mapping[str, str]


@dataclass(frozen=True)
class Verilog:
    """A design as a `header`, and the text of each of its `modules` by their names."""

    header: str
    modules: Mapping[str, str]
    memories: tuple[Wrapper, ...]
    components: Mapping[str, Written]

    @property
    def text(self) -> str:
        top, *others = self.modules.values()
        if others:
            head, _, rest = others[0].partition(" (\n    ")
            before, _, opening = head.rpartition("\n")
            off, on = map(_NOT_THE_FILES_NAME.format, ("off", "on"))
            others[0] = f"{before}\n{off}{opening} (\n{on}    {rest}".lstrip()
        return "\n".join([self.header, top, *others])


def to_verilog(
    component: wiring.Component,
    name: str,
    *,
    for_asic: bool = False,
    voting: bool = True,
    gates_clocks: bool = False,
    passes: Iterable[Callable[[Any], None]] = (),
) -> Verilog:
    """Module `name`, and its submodules as `name__…`.

    `for_asic` leaves out all initial values. With `voting`, each register with a reset is three.
    With `gates_clocks`, a register gets a clock only in the cycles in which it is written.
    If the component has the input `test_enable`, that opens all those gates.
    The `passes` change the netlist before it is written.
    """
    ports = {
        "__".join(map(str, path)): (
            Value.cast(value),
            _ir.PortDirection.Input if member.flow == wiring.In else _ir.PortDirection.Output,
        )
        for path, member, value in component.signature.flatten(component)
    }
    fragment = Fragment.get(component, None)
    prepared = fragment.prepare(ports=ports, hierarchy=(name,))
    netlist = _ir.build_netlist(prepared)
    for change in passes:
        change(netlist)
    voted = [netlist.signals[s][0] for s in with_reset(fragment) if voting and len(s)]
    kept = {*chain(*(module.cells for module in netlist.modules))}
    voted = [net for net in voted if net.cell in kept]
    is_async = any(not netlist.cells[net.cell].arst.is_const for net in voted)
    voter = Voter(f"{name}__voted", frozenset(voted), is_async)
    test_enable = nir.Net.from_const(0)
    if TEST_ENABLE in ports:
        (test_enable,) = netlist.signals[ports[TEST_ENABLE][0]]
    enables = _enables(netlist, voter) if gates_clocks else {}
    manner = Manner(voter, for_asic, gates_clocks, enables, test_enable)
    sources = sources_of(prepared, netlist)
    gating = (netlist.modules[netlist.cells[number].module_idx].name for number in enables)
    module_ports = ports_of(netlist, sources, dict.fromkeys(gating, test_enable))
    writers: list[ModuleWriter] = []

    def visit(module: Any) -> ModuleWriter:
        children = (visit(netlist.modules[number]) for number in module.submodules)
        inside = [child for child in children if not child.is_empty]
        names = NetNames(netlist, module, sources, module_ports)
        writer = ModuleWriter(netlist, module, inside, module_ports[module.name], names, manner)
        writers.extend([] if writer.is_empty and module.parent is not None else [writer])
        return writer

    visit(netlist.modules[0])
    modules = {}
    components = {}
    for writer in reversed(writers):
        source = sources[writer.path]
        modules[writer.name] = module_comment(source) + writer.verilog()
        signals = {
            member.name: writer.text.of(member.nets)
            for member in source.members
            if all(net.is_const or net in writer.text.places for net in member.nets)
        }
        signals |= {port: port for port in writer.inputs}
        components[writer.name] = Written(source.origins[0], signals)
    memories = tuple(chain(*(writer.wrappers for writer in writers)))
    modules |= {wrapper.module: wrapper.verilog(for_asic=for_asic) for wrapper in memories}
    if voted:
        modules[voter.module] = voter.verilog(for_asic=for_asic)
    if gates_clocks:
        modules[gate_module(name)] = gate_verilog(name)
    header = f"// {name}: generated by alssm-hdl {metadata.version('alssm-hdl')}. Do not edit.\n"
    return Verilog(header, modules, memories, components)


def _enables(netlist: Any, voter: Voter) -> dict[int, Enable]:
    """A register that votes is written in every cycle, and so gets no gate."""
    voted = {net.cell for net in voter.registers}
    enables: dict[int, Enable] = {}
    for module in netlist.modules:
        registers = {}
        for number in module.cells:
            if isinstance(netlist.cells[number], nir.FlipFlop) and number not in voted:
                registers[number] = netlist.cells[number]
        enables |= enables_of(netlist.cells, registers)
    return enables
