"""One module of a netlist as Verilog: its ports, and a name for all that needs one."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from itertools import chain
from typing import Any

from amaranth.hdl import _nir as nir

from alssm_hdl.verilog import statements
from alssm_hdl.verilog.cells import Nets, look_up, outputs, readers, signal_names
from alssm_hdl.verilog.clock_gates import Enable, enables_of, gate_module
from alssm_hdl.verilog.expressions import Expressions, constant, operand
from alssm_hdl.verilog.memories import Wrapper
from alssm_hdl.verilog.names import Scope, bit_range, module_name, plain
from alssm_hdl.verilog.triple_redundancy import Voter

_KINDS = {"+": "sum", "-": "difference", "*": "multiplied", "m": "choice"}
_WRAPPER = textwrap.TextWrapper(
    100, "    ", " " * 12, break_long_words=False, break_on_hyphens=False
)


class ModuleWriter:
    """Writes a module once its `children` are known. `names` are those that other modules give.

    Attributes:
        inputs: The nets of each input, by its name. `outputs` has the others.
        wrappers: The wrappers of the memories in this module, once it is written.
    """

    def __init__(
        self,
        netlist: Any,
        module: Any,
        children: Sequence["ModuleWriter"],
        names: Mapping[Any, str],
        voter: Voter,
        *,
        for_asic: bool,
        gates_clocks: bool,
    ) -> None:
        self._gate_module = gate_module(module.name[0])
        self._gates_clocks = gates_clocks
        self.name = "__".join(module.name)
        self.instance = plain(module.name[-1])
        self._cells = netlist.cells
        self._children = children
        self._for_asic = for_asic
        self._local_cells = {
            n: self._cells[n] for n in module.cells if not isinstance(self._cells[n], nir.Top)
        }
        self._names = dict(names) | signal_names(netlist, module)
        self._scope = Scope()
        self._text = Expressions(self._cells)
        self.inputs: dict[str, Nets] = {}
        self.outputs: dict[str, Nets] = {}
        for given, (nets, flow) in module.ports.items():
            if nets:
                wish = (
                    self._names.get(nets[0], "signal")
                    if given.startswith(("port$", "$"))
                    else plain(given)
                )
                side = self.inputs if flow == nir.ModuleNetFlow.Input else self.outputs
                side[self._scope.new(given if module.parent is None else wish)] = tuple(nets)
        self.ports = dict(sorted((self.inputs | self.outputs).items(), key=_port_order))
        self.wrappers: list[Wrapper] = []
        self._declarations: dict[str, str] = {}
        self._unclaimed = {nets: name for name, nets in self.outputs.items()}
        registers = {n: c for n, c in self._local_cells.items() if isinstance(c, nir.FlipFlop)}
        self._voter = voter
        self._voted = {n for n in registers if nir.Net.from_cell(n, 0) in voter.registers}
        self._register_inputs = {
            tuple(c.data) for n, c in registers.items() if n not in self._voted
        }
        plain_registers = {n: c for n, c in registers.items() if n not in self._voted}
        self._enables = enables_of(self._cells, plain_registers) if gates_clocks else {}
        self._gated_clocks: dict[Enable, str] = {}
        for number in sorted(self._voted):
            name = self._names.get(nir.Net.from_cell(number, 0), "register")
            self._names.setdefault(registers[number].data[0], f"{name}_next")
        ports = chain(self.outputs.values(), *(child.inputs.values() for child in children))
        self._readers = readers(self._local_cells.values(), ports)

    @property
    def is_empty(self) -> bool:
        return not self._local_cells and not self._children

    def verilog(self) -> str:
        text = self._text
        for name, nets in self.inputs.items():
            text.declare(name, nets)
        written = [number for number in self._local_cells if self._name_output(number)]
        for child in self._children:
            for port, nets in child.outputs.items():
                self._declare(nets, "wire", f"{child.instance}_{port}")

        body = [*chain(*map(self._statements, written))]
        for child in self._children:
            body += statements.instance(
                text, child.name, self._scope.new(child.instance), child.ports
            )
        body += [
            f"assign {n} = {text.of(nets)};"
            for n, nets in self.outputs.items()
            if text.of(nets) != n
        ]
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
        is_lone = read_as == [nets] and nets[0] not in self._names
        if isinstance(cell, nir.PriorityMatch):
            # The conditions of a nested switch get names, so that they do not grow with its depth.
            for net in nets:
                if cell.en.is_const and None not in read_as:
                    self._text.inlined.add((net,))
                elif (net,) in read_as or None in read_as:
                    self._declare((net,), "wire", "when")
        elif isinstance(cell, nir.Matches) or (is_lone and getattr(cell, "operator", "*") != "*"):
            self._text.inlined.add(nets)
            return False
        elif isinstance(cell, nir.AssignmentList) and is_lone and nets in self._register_inputs:
            return False
        elif number in self._voted:
            self._declare(nets, "wire", "register")
        elif isinstance(cell, nir.FlipFlop):
            initial = "" if self._for_asic else f" = {constant(cell.init, len(nets))}"
            self._declare(nets, "reg", "register", initial)
        elif isinstance(cell, nir.SyncReadPort):
            self._declare(nets, "wire", f"from_{self._cells[cell.memory].name}")
            return False
        else:
            self._declare(nets, "wire", _KINDS.get(getattr(cell, "operator", ""), "value"))
        return True

    def _declare(self, nets: Nets, kind: str, fallback: str, initial: str = "") -> None:
        name = self._unclaimed.pop(nets, None) or self._scope.new(
            self._names.get(nets[0], fallback)
        )
        self._declarations[name] = f"{kind} {bit_range(len(nets))}{name}{initial}"
        self._text.declare(name, nets)

    def _statements(self, number: int) -> Iterator[str]:
        cell = self._cells[number]
        text = self._text
        nets = outputs(number, cell)
        if isinstance(cell, nir.Operator):
            yield f"assign {text.of(nets)} = {text.driver_of(nets)};"
        elif isinstance(cell, nir.PriorityMatch):
            named = (net for net in nets if net in text.places)
            yield from (f"assign {text.of([net])} = {text.driver_of((net,))};" for net in named)
        elif isinstance(cell, nir.AssignmentList) and (found := look_up(self._cells, cell)):
            function = self._scope.new(f"{text.of(nets)}_at")
            yield from statements.table(text, nets, function, cell.default, *found)
        elif isinstance(cell, nir.AssignmentList):
            yield from statements.selection(text, nets, cell)
        elif number in self._voted:
            name = self._scope.new(f"{text.of(nets)}_copies")
            yield from statements.voted_register(text, nets, cell, self._voter.module, name)
        elif isinstance(cell, nir.FlipFlop):
            source = self._cells[cell.data[0].cell] if cell.data[0].is_cell else None
            is_inside = isinstance(source, nir.AssignmentList) and cell.data[0] not in text.places
            enable = self._enables.get(number)
            if enable and enable not in self._gated_clocks:
                yield from self._gate(enable, text.of(nets))
            clock = self._gated_clocks[enable] if enable else None
            yield from statements.register(text, nets, cell, source if is_inside else None, clock)
        elif isinstance(cell, nir.Instance):
            pins = {**cell.ports_i, **dict.fromkeys(cell.ports_o, nets)}
            yield from statements.instance(
                text, self._gate_module, self._scope.new(cell.name), pins
            )
        elif isinstance(cell, nir.Memory):
            yield from self._memory(number, cell)
        else:
            raise NotImplementedError(f"no core has a {type(cell).__name__}")

    def _gate(self, enable: Enable, register: str) -> Iterator[str]:
        clock = self._gated_clocks[enable] = self._scope.new(f"{register}_clk")
        self._declarations[clock] = f"wire {clock}"
        condition = " | ".join(operand(self._text.of([net])) for net in enable.conditions)
        pins = {"clk": [enable.clock], "enable": condition, "gated_clk": clock}
        name = self._scope.new(f"{register}_gate")
        yield from statements.instance(self._text, self._gate_module, name, pins)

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
        groups = [[*reads]] if self._gates_clocks and writes else [[n] for n in reads]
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
                pins |= {f"{port}_data": outputs(n, reads[n])}
            yield from statements.instance(self._text, module, self._scope.new(cell.name), pins)


def _port_order(port: tuple[str, Nets]) -> tuple[bool, str]:
    return not port[0].startswith(("clk", "rst")), port[0]
