"""One module of a netlist as Verilog: its ports, and a name for all that needs one."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import Any

from amaranth.hdl import _nir as nir

from alssm_hdl.lib.crossing import SYNCHRONISER
from alssm_hdl.verilog import statements
from alssm_hdl.verilog.cells import Nets, look_up, outputs, readers
from alssm_hdl.verilog.clock_gates import FEWEST_GATES_FOR_A_GATE, Enable, gate_module
from alssm_hdl.verilog.expressions import Expressions, constant, operand
from alssm_hdl.verilog.memories import Wrapper
from alssm_hdl.verilog.names import Scope, bit_range, module_name, plain
from alssm_hdl.verilog.naming import NetNames, pin_name
from alssm_hdl.verilog.ports import Port
from alssm_hdl.verilog.triple_redundancy import Voter

_WRAPPER = textwrap.TextWrapper(
    100, "    ", " " * 12, break_long_words=False, break_on_hyphens=False
)


@dataclass(frozen=True)
class Manner:
    """What all modules of a design are written with.

    Attributes:
        enables: Those of the registers that get a clock gate, by their cells' numbers.
        test_enable: The net that opens every clock gate, or a constant.
    """

    voter: Voter
    for_asic: bool
    gates_clocks: bool
    enables: Mapping[int, Enable]
    test_enable: Any


class ModuleWriter:
    """Writes a module once its `children` are known.

    Attributes:
        inputs: The nets of each input, by its name. `outputs` has the others.
        wrappers: The wrappers of the memories in this module, once it is written.
        hierarchy: The instances from the top down to it, once its parent is written.
        text: How it writes its nets.
    """

    def __init__(
        self,
        netlist: Any,
        module: Any,
        children: Sequence["ModuleWriter"],
        ports: Sequence[Port],
        names: NetNames,
        manner: Manner,
    ) -> None:
        self._gate_module = gate_module(module.name[0])
        self._manner = manner
        self.path = module.name
        self.hierarchy: tuple[str, ...] = ()
        self.name = "__".join(module.name)
        self.instance = plain(module.name[-1])
        self._cells = netlist.cells
        self._children = children
        self._local_cells = {
            n: self._cells[n] for n in module.cells if not isinstance(self._cells[n], nir.Top)
        }
        self._names = names
        self._scope = Scope()
        self.text = Expressions(self._cells)
        self.inputs: dict[str, Nets] = {}
        self.outputs: dict[str, Nets] = {}
        for wish, nets, is_input in ports:
            (self.inputs if is_input else self.outputs)[self._scope.new(wish)] = nets
        self.ports = dict(sorted((self.inputs | self.outputs).items(), key=_port_order))
        self.wrappers: list[Wrapper] = []
        self._declarations: dict[str, str] = {}
        self._unclaimed = {nets: name for name, nets in self.outputs.items()}
        registers = {n: c for n, c in self._local_cells.items() if isinstance(c, nir.FlipFlop)}
        voted = manner.voter.registers
        self._voted = {n for n in registers if nir.Net.from_cell(n, 0) in voted}
        self._register_inputs = {
            tuple(c.data) for n, c in registers.items() if n not in self._voted
        }
        self._gated_clocks: dict[Enable, str] = {}
        for number in sorted(self._voted):
            name = names.of(outputs(number, registers[number]))
            names.given.setdefault(registers[number].data[0], f"{name}_next")
        at_pins = chain(self.outputs.values(), *(child.inputs.values() for child in children))
        self._readers = readers(self._local_cells.values(), at_pins)

    @property
    def is_empty(self) -> bool:
        return not self._local_cells and not self._children

    def verilog(self) -> str:
        text = self.text
        for name, nets in self.inputs.items():
            text.declare(name, nets)
        written = [number for number in self._local_cells if self._name_output(number)]
        for child in self._children:
            for port, nets in child.outputs.items():
                wish = self._names.local.get(nets[0], pin_name(child.instance, port))
                self._declare(nets, "wire", wish)

        body = [*chain(*map(self._statements, written))]
        for child in self._children:
            driven = {port: text.target(nets) for port, nets in child.outputs.items()}
            name = self._scope.new(child.instance)
            child.hierarchy = (*self.hierarchy, name)
            body += statements.instance(text, child.name, name, child.ports | driven)
        for name, nets in self.outputs.items():
            if (source := text.of(nets)) != name:
                body.append(f"assign {name} = {source};")
        body += statements.unused_bits(text, self._scope.new("unused_bits"))
        header = ",\n".join(
            f"    {'input' if name in self.inputs else 'output'} "
            + self._declarations.pop(name, f"wire {bit_range(len(nets))}{name}")
            for name, nets in self.ports.items()
        )
        lines = [*(f"{declaration};" for declaration in self._declarations.values()), "", *body]
        inside = "".join(f"{_WRAPPER.fill(line)}\n" for line in lines)
        return f"module {module_name(self.name)} (\n{header}\n);\n{inside}endmodule\n"

    def _name_output(self, number: int) -> bool:
        """Declares it, unless it is written where it is read. Returns whether it has statements."""
        cell = self._cells[number]
        read_as = self._readers[number]
        nets = outputs(number, cell)
        if not nets or not read_as:
            return isinstance(cell, nir.Memory)
        is_lone = read_as == [nets] and nets[0] not in self._names.given
        if isinstance(cell, nir.PriorityMatch):
            # The conditions of a nested switch get names, so that they do not grow with its depth.
            for net in nets:
                is_repeated = read_as.count((net,)) > 1 and self._has_an_operator(cell, net.bit)
                if cell.en.is_const and None not in read_as and not is_repeated:
                    self.text.inlined.add((net,))
                elif (net,) in read_as or None in read_as:
                    self._declare((net,), "wire")
        elif isinstance(cell, nir.Matches) or self._is_written_in_place(number):
            self.text.inlined.add(nets)
            return False
        elif isinstance(cell, nir.AssignmentList) and is_lone and nets in self._register_inputs:
            return False
        elif isinstance(cell, nir.FlipFlop) and number not in self._voted:
            self._declare(nets, "reg")
        else:
            self._declare(nets, "wire")
        return not isinstance(cell, nir.SyncReadPort)

    def _has_an_operator(self, switch: Any, position: int) -> bool:
        """Returns whether the condition of a case is a bit that has no name."""
        case = switch.inputs[position]
        tested = [*getattr(self._cells[case.cell], "value", ())] if case.is_cell else []
        if len(tested) != 1 or tested[0].is_const:
            return False
        source = tested[0].cell
        return source in self._local_cells and self._is_written_in_place(source)

    def _is_written_in_place(self, number: int) -> bool:
        """An operator without a name is, if one place reads it or if it only inverts a bit."""
        cell = self._cells[number]
        nets = outputs(number, cell)
        read_as = self._readers[number]
        if getattr(cell, "operator", "*") == "*" or nets[0] in self._names.given or None in read_as:
            return False
        if len(nets) > 1:
            return read_as == [nets]
        source = cell.inputs[0][0] if cell.operator == "~" else None
        is_of_a_word = source and source.is_cell and source.bit > 0
        return len(read_as) == 1 or bool(is_of_a_word)

    def _declare(self, nets: Nets, kind: str, wish: str | None = None) -> None:
        """An output is the signal itself, unless that has a name of its own."""
        wish = wish or self._names.of(nets)
        port = self._unclaimed.get(nets)
        if port and self._names.local.get(nets[0], port) == port:
            name = self._unclaimed.pop(nets)
        else:
            name = self._scope.new(wish)
        if SYNCHRONISER in getattr(self._cells[nets[0].cell], "attributes", ()) and kind == "reg":
            kind = f'(* {SYNCHRONISER} = "true" *) {kind}'
        self._declarations[name] = f"{kind} {bit_range(len(nets))}{name}"
        self.text.declare(name, nets)

    def _statements(self, number: int) -> Iterator[str]:
        cell = self._cells[number]
        text = self.text
        nets = outputs(number, cell)
        if isinstance(cell, nir.Operator):
            yield from statements.operation(text, nets, cell)
        elif isinstance(cell, nir.PriorityMatch):
            for net in (each for each in nets if each in text.places):
                yield f"assign {text.target([net])} = {text.driver_of((net,))};"
        elif isinstance(cell, nir.AssignmentList) and (found := look_up(self._cells, cell)):
            function = self._scope.new(f"{text.target(nets)}_at")
            yield from statements.table(text, nets, function, cell.default, *found)
        elif isinstance(cell, nir.AssignmentList):
            yield from statements.selection(text, nets, cell)
        elif number in self._voted:
            name = self._scope.new(f"{text.target(nets)}_copies")
            yield from statements.voted_register(text, nets, cell, self._manner.voter, name)
        elif isinstance(cell, nir.FlipFlop):
            source = self._cells[cell.data[0].cell] if cell.data[0].is_cell else None
            is_inside = isinstance(source, nir.AssignmentList) and cell.data[0] not in text.places
            enable = self._manner.enables.get(number)
            if enable and enable not in self._gated_clocks:
                yield from self._gate(enable, text.target(nets))
            if not self._manner.for_asic:
                yield f"initial {text.target(nets)} = {constant(cell.init, len(nets))};"
            clock = self._gated_clocks[enable] if enable else None
            steps = source if is_inside else None
            shares = bool(enable and enable.is_shared)
            yield from statements.register(text, nets, cell, steps, clock, shares_its_gate=shares)
        elif isinstance(cell, nir.Instance):
            pins = {**cell.ports_i, "test_enable": [self._manner.test_enable]}
            pins |= dict.fromkeys(cell.ports_o, text.target(nets))
            yield from statements.instance(
                text, self._gate_module, self._scope.new(cell.name), pins
            )
        elif isinstance(cell, nir.Memory):
            yield from self._memory(number, cell)
        else:
            raise NotImplementedError(f"no core has a {type(cell).__name__}")

    def _gate(self, enable: Enable, register: str) -> Iterator[str]:
        """Many gates on one clock get that from a further gate, so that they too can rest."""
        local = (self._manner.enables.get(number) for number in self._local_cells)
        neighbours = {each: None for each in local if each and each.clock == enable.clock}
        source = self.text.of([enable.clock])
        if len(neighbours) >= FEWEST_GATES_FOR_A_GATE:
            conditions = dict.fromkeys(chain(*(each.conditions for each in neighbours)))
            common = Enable(enable.clock, (*conditions,))
            if common not in self._gated_clocks:
                yield from self._one_gate(common, source, "any_write")
            source = self._gated_clocks[common]
        if enable not in self._gated_clocks:
            yield from self._one_gate(enable, source, register)

    def _one_gate(self, enable: Enable, source: str, stem: str) -> Iterator[str]:
        clock = self._gated_clocks[enable] = self._scope.new(f"{stem}_clk")
        self._declarations[clock] = f"wire {clock}"
        condition = " | ".join(operand(self.text.of([net])) for net in enable.conditions)
        pins: dict[str, Sequence[Any]] = {"clk": source, "enable": condition}
        pins |= {"test_enable": [self._manner.test_enable], "gated_clk": clock}
        name = self._scope.new(f"{stem}_gate")
        yield from statements.instance(self.text, self._gate_module, name, pins)

    def _memory(self, number: int, cell: Any) -> Iterator[str]:
        ports = {n: c for n, c in self._local_cells.items() if getattr(c, "memory", None) == number}
        reads = {
            n: c for n, c in ports.items() if isinstance(c, nir.SyncReadPort) and self._readers[n]
        }
        writes = [port for port in ports.values() if isinstance(port, nir.SyncWritePort)]
        assert len(writes) <= 1 and not any(read.transparent_for for read in reads.values())
        module = f"{self.name}__{cell.name}"
        contents = None if writes else cell.init
        if not reads:
            return
        # Read ports that share their words take less silicon, but an FPGA's RAM has only one.
        groups = [[*reads]] if self._manner.gates_clocks and writes else [[n] for n in reads]
        sizes = cell.width, cell.depth, len(groups)
        wrapper = Wrapper(module, *sizes, contents, cell.attributes, len(groups[0]))
        self.wrappers.append(wrapper)
        for group in groups:
            pins: dict[str, Sequence[Any]] = {"clk": [reads[group[0]].clk]}
            for write in writes:
                pins |= {"write_enable": write.en[:1], "write_address": write.addr}
                pins |= {"write_data": write.data}
            for port, n in zip(wrapper.reads, group, strict=True):
                pins |= {f"{port}_enable": [reads[n].en], f"{port}_address": reads[n].addr}
                pins |= {f"{port}_data": self.text.target(outputs(n, reads[n]))}
            yield from statements.instance(self.text, module, self._scope.new(cell.name), pins)


def _port_order(port: tuple[str, Nets]) -> tuple[bool, str]:
    return not port[0].startswith(("clk", "rst")), port[0]
