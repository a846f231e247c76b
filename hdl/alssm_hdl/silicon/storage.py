"""Each memory in silicon: a ROM as logic, and a RAM as flip-flops, latches or macros."""

import math
from collections.abc import Iterator, Sequence
from itertools import product
from typing import NamedTuple

from alssm_hdl.lib.pipeline import SINGLE_PORT
from alssm_hdl.silicon import special_cells
from alssm_hdl.silicon.library import Library
from alssm_hdl.silicon.macros import Macro, macros_in
from alssm_hdl.verilog.expressions import constant
from alssm_hdl.verilog.memories import Wrapper
from alssm_hdl.verilog.names import bit_range

# In NAND gates: reading a bit, holding a bit in a flip-flop, and selecting a word of latches.
_TO_READ = 1.2
_TO_HOLD = 2.5
_TO_SELECT = 6


class Realisation(NamedTuple):
    """What a memory is made of, in words, and its module."""

    kind: str
    verilog: str


def realise(memory: Wrapper, library: Library, clock_gate: str | None) -> Realisation:
    """The smallest. Latches need gated clocks, and so the module `clock_gate`."""
    if memory.contents is not None:
        return Realisation("logic", memory.with_body([*_rom(memory, memory.contents)]))
    nand = special_cells.nand_area(library)
    if clock_gate:
        bit = special_cells.latch(library).area + _TO_SELECT * nand / memory.width
    else:
        bit = special_cells.flip_flop_area(library) + _TO_HOLD * nand
    in_cells = memory.depth * memory.width * (bit + memory.read_ports * _TO_READ * nand)

    def area(macro: Macro) -> float:
        return _count(memory, macro) * macro.cell.area

    suitable = [macro for macro in macros_in(library) if _suits(macro, memory)]
    if (best := min(suitable, key=area, default=None)) and area(best) < in_cells:
        kind = f"{_count(memory, best) * memory.instances} × {best.cell.name}"
        return Realisation(kind, memory.with_body([*_macros(memory, best)], "wire"))
    if clock_gate:
        return Realisation("latches", memory.with_body([*_latches(memory, library, clock_gate)]))
    return Realisation("flip-flops", memory.verilog(for_asic=True))


def _suits(macro: Macro, memory: Wrapper) -> bool:
    has_ports = len(macro.ports) > 1 or SINGLE_PORT in memory.attributes
    return has_ports and macro.address_bits >= memory.address_bits


def _count(memory: Wrapper, macro: Macro) -> int:
    return memory.read_ports * math.ceil(memory.width / macro.width)


def _decoder(name: str, address: str, memory: Wrapper, enable: str = "1'b1") -> Iterator[str]:
    """A line for each word, from two halves of the address. Few of these gates ever switch."""
    low_bits = (memory.address_bits + 1) // 2
    columns = 1 << low_bits
    rows = math.ceil(memory.depth / columns)
    low = f"{address}[{low_bits - 1}:0]" if memory.address_bits > 1 else address
    high = f"({address} >> {low_bits})"
    yield f"wire [{columns - 1}:0] {name}_column;"
    yield f"wire [{rows - 1}:0] {name}_row;"
    yield f"wire [{memory.depth - 1}:0] {name};"
    for n in range(columns):
        yield f"assign {name}_column[{n}] = {low} == {constant(n, low_bits)};"
    for n in range(rows):
        yield f"assign {name}_row[{n}] = {enable} & ({high} == {constant(n, memory.address_bits)});"
    for n in range(memory.depth):
        yield f"assign {name}[{n}] = {name}_row[{n // columns}] & {name}_column[{n % columns}];"


def _rom(memory: Wrapper, contents: Sequence[int]) -> Iterator[str]:
    """Each bit is the OR of the lines of the words that have it set."""
    yield from _decoder("is_read", "read_address", memory)
    yield f"wire [{memory.width - 1}:0] word;"
    for bit in range(memory.width):
        mask = sum(((word >> bit) & 1) << n for n, word in enumerate(contents))
        yield f"assign word[{bit}] = |(is_read & {constant(mask, memory.depth)});"
    yield "always @(posedge clk) if (read_enable) read_data <= word;"


def _latches(memory: Wrapper, library: Library, clock_gate: str) -> Iterator[str]:
    """A register takes the data, and one word's latches are open while that clock is high."""
    latch = special_cells.latch(library)

    def gated(name: str, clock: str, enable: str) -> Iterator[str]:
        yield f"wire {name};"
        pins = f".clk({clock}), .enable({enable}), .test_enable(1'b0), .gated_clk({name})"
        yield f"{clock_gate} {name}_gate ({pins});"

    yield from gated("write_clk", "clk", "write_enable")
    yield f"reg [{memory.width - 1}:0] written;"
    yield "always @(posedge write_clk) written <= write_data;"
    yield from _decoder("is_written", "write_address", memory)
    for bit in range(memory.width):
        yield f"wire [{memory.depth - 1}:0] bits_{bit};"
    for n in range(memory.depth):
        yield from gated(f"opens_{n}", "write_clk", f"is_written[{n}]")
        for bit in range(memory.width):
            nets = f"opens_{n}", f"written[{bit}]", f"bits_{bit}[{n}]"
            yield special_cells.latch_instance(latch, f"latch_{n}_{bit}", *nets)
    for read in memory.reads:
        yield from _decoder(f"is_{read}", f"{read}_address", memory, f"{read}_enable")
        yield from gated(f"{read}_clk", "clk", f"{read}_enable")
        bits = (f"|(is_{read} & bits_{bit})" for bit in reversed(range(memory.width)))
        yield f"always @(posedge {read}_clk) {read}_data <= {{{', '.join(bits)}}};"


def _macros(memory: Wrapper, macro: Macro) -> Iterator[str]:
    """Side by side for a wide word, and again for each further read port."""
    columns = math.ceil(memory.width / macro.width)
    wide = bit_range(columns * macro.width)
    address = bit_range(macro.address_bits)
    yield f"wire {wide}written = write_data;"
    yield f"wire {address}written_at = write_address;"
    for read in memory.reads:
        yield f"wire {wide}{read}_word;"
        yield f"wire {address}{read}_at = {read}_address;"
        yield f"assign {read}_data = {read}_word[{memory.width - 1}:0];"
    for read, column in product(memory.reads, range(columns)):
        bits = f"[{(column + 1) * macro.width - 1}:{column * macro.width}]"
        writer = macro.ports[0]
        reader = macro.ports[-1]
        nets = {f"{port}_CLK": "clk" for port in macro.ports}
        nets |= {f"{writer}_WEN": "write_enable", f"{writer}_DIN": f"written{bits}"}
        nets |= {f"{reader}_REN": f"{read}_enable", f"{reader}_DOUT": f"{read}_word{bits}"}
        if writer == reader:
            nets[f"{writer}_MEN"] = f"write_enable | {read}_enable"
            nets[f"{writer}_ADDR"] = f"write_enable ? written_at : {read}_at"
        else:
            nets |= {f"{writer}_MEN": "write_enable", f"{writer}_ADDR": "written_at"}
            nets |= {f"{reader}_MEN": f"{read}_enable", f"{reader}_ADDR": f"{read}_at"}
        yield macro.instance(f"{read}_macro_{column}", nets)
