"""A flat netlist of a library's cells."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any, NamedTuple

from alssm_hdl.silicon.library import Cell, Library
from alssm_hdl.verilog.names import bit_range, module_name

# Nets are numbers. These two are the constants.
LOW, HIGH = 0, 1
CLOCK = "clk"
_SPI_CLOCK = "spi_sclk"


@dataclass(eq=False)
class Instance:
    """A cell, the `block` of the design that it serves, and each pin's nets, the lowest first."""

    cell: Cell
    block: str
    pins: dict[str, list[int]]

    def nets(self, pins: Sequence[str]) -> list[int]:
        return [*chain(*(self.pins.get(pin, ()) for pin in pins))]


class Sink(NamedTuple):
    """An input that a net drives."""

    instance: Instance
    pin: str
    bit: int


@dataclass
class Netlist:
    """`names` are those of the registers' nets, and `net_count` is above every net's number."""

    name: str
    inputs: dict[str, list[int]]
    outputs: dict[str, list[int]]
    instances: list[Instance]
    net_count: int
    names: dict[int, str] = field(default_factory=dict)

    @classmethod
    def from_yosys(cls, name: str, module: Mapping[str, Any], library: Library) -> "Netlist":
        """From a module of Yosys's JSON, whose cells have the attribute `block`."""
        numbers: dict[int | str, int] = {"0": LOW, "1": HIGH}

        def nets(bits: Sequence[int | str]) -> list[int]:
            return [
                LOW if bit in ("x", "z") else numbers.setdefault(bit, len(numbers)) for bit in bits
            ]

        ports: dict[str, dict[str, list[int]]] = {"input": {}, "output": {}}
        for port, entry in module["ports"].items():
            ports[entry["direction"]][port] = nets(entry["bits"])
        instances = [
            Instance(
                library.cells[cell["type"]],
                cell["attributes"]["block"].strip(),
                {pin: nets(bits) for pin, bits in cell["connections"].items() if bits},
            )
            for cell in module["cells"].values()
        ]
        netlist = cls(name, ports["input"], ports["output"], instances, len(numbers))
        stored = {*chain(*(i.nets(i.cell.outputs) for i in instances if i.cell.storage))}
        for label, entry in module["netnames"].items():
            for position, bit in enumerate(entry["bits"]):
                if not entry["hide_name"] and numbers.get(bit) in stored:
                    suffix = f"[{position}]" if len(entry["bits"]) > 1 else ""
                    netlist.names.setdefault(numbers[bit], label + suffix)
        return netlist

    @property
    def area(self) -> float:
        return sum(instance.cell.area for instance in self.instances)

    def new_net(self) -> int:
        self.net_count += 1
        return self.net_count - 1

    def sinks(self) -> defaultdict[int, list[Sink]]:
        found = defaultdict[int, list[Sink]](list)
        for instance in self.instances:
            for pin in instance.cell.inputs:
                for bit, net in enumerate(instance.pins.get(pin, ())):
                    found[net].append(Sink(instance, pin, bit))
        return found

    def clock_nets(self) -> set[int]:
        """The clocks, and all that gates, buffers and inverters make of them."""
        sinks = self.sinks()
        found = [*self.inputs.get(CLOCK, ()), *self.inputs.get(_SPI_CLOCK, ())]
        for net in found:
            for instance, _, _ in sinks[net]:
                cell = instance.cell
                if cell.is_clock_gate or not (cell.storage or cell.is_memory):
                    found += instance.nets(cell.outputs)
        return set(found)

    def verilog(self, *, name: str | None = None, with_names: bool = True) -> str:
        """Without names, nets have only numbers, which suits older tools."""
        return "".join(f"{line}\n" for line in self._lines(name or self.name, with_names))

    def _lines(self, name: str, with_names: bool) -> Iterator[str]:
        ports = self.inputs | self.outputs
        texts = {LOW: "1'b0", HIGH: "1'b1"}
        assignments = []
        for port, nets in ports.items():
            for position, net in enumerate(nets):
                bit = f"{port}[{position}]" if len(nets) > 1 else port
                if texts.setdefault(net, bit) != bit:
                    assignments.append(f"  assign {bit} = {texts[net]};")
        yield f"module {module_name(name)} ({', '.join(ports)});"
        for port, nets in ports.items():
            yield f"  {'input' if port in self.inputs else 'output'} {bit_range(len(nets))}{port};"
        used = {*chain(*(i.nets([*i.pins]) for i in self.instances))}
        for net in sorted(used - texts.keys()):
            is_named = with_names and net in self.names
            texts[net] = f"\\{self.names[net]} " if is_named else f"n{net}"
            yield f"  wire {texts[net]};"
        yield from assignments
        for number, instance in enumerate(self.instances):
            pins = []
            for pin, nets in instance.pins.items():
                joined = ", ".join(texts[net] for net in reversed(nets))
                pins.append(f".{pin}({{{joined}}})" if len(nets) > 1 else f".{pin}({joined})")
            yield f"  {instance.cell.name} u{number} ({', '.join(pins)});"
        yield "endmodule"
