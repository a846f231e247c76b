"""Verilog models of cells, from what their Liberty file says, for a netlist's bench."""

from collections.abc import Iterable, Iterator

from alssm_hdl.silicon.library import Cell, Storage
from alssm_hdl.silicon.macros import Macro, macro_of
from alssm_hdl.verilog.names import bit_range

_HEADER = (
    "// The cells of the netlist, without delays. Every flip-flop, latch and word of a macro\n"
    "// powers up with a random value.\n"
)


def cell_models(cells: Iterable[Cell]) -> str:
    modules = []
    for cell in sorted(set(cells), key=lambda cell: cell.name):
        macro = macro_of(cell)
        modules.append(_module(cell, macro, _memory(macro) if macro else _logic(cell)))
    return "\n".join([_HEADER, *modules])


def ports_only(macro: Macro) -> str:
    return _module(macro.cell, macro, ())


def _module(cell: Cell, macro: Macro | None, body: Iterable[str]) -> str:
    ports = []
    for pin in (*cell.inputs, *cell.outputs):
        width = bit_range(macro.pin_width(pin) if macro else 1)
        ports.append(f"{'input' if pin in cell.inputs else 'output'} wire {width}{pin}")
    lines = [f"module {cell.name} ({', '.join(ports)});", *(f"    {line}" for line in body)]
    return "\n".join([*lines, "endmodule\n"])


def _logic(cell: Cell) -> Iterator[str]:
    if cell.storage:
        yield from _state(cell.storage)
    for output in cell.outputs:
        if function := cell.function(output):
            yield f"assign {output} = {function.verilog()};"


def _state(kept: Storage) -> Iterator[str]:
    state, inverse = kept.names
    yield f"reg {state};"
    yield f"wire {inverse} = !{state};"
    yield f"initial {state} = $random;"
    for name in ("clock", "data", "clear", "preset"):
        yield f"wire its_{name} = {getattr(kept, name).verilog()};"
    overrides = f"if (its_clear) {state} <= 0; else if (its_preset) {state} <= 1; else"
    if kept.is_latch:
        yield "always @(its_clock or its_data or its_clear or its_preset)"
        yield f"    {overrides} if (its_clock) {state} <= its_data;"
    else:
        yield "always @(posedge its_clock or posedge its_clear or posedge its_preset)"
        yield f"    {overrides} {state} <= its_data;"


def _memory(macro: Macro) -> Iterator[str]:
    depth = 1 << macro.address_bits
    random = f"{{{-(-macro.width // 32)}{{$random}}}}"
    yield f"reg {bit_range(macro.width)}words [0:{depth - 1}];"
    yield "integer n;"
    yield f"initial for (n = 0; n < {depth}; n = n + 1) words[n] = {random};"
    for port in macro.ports:
        yield f"reg {bit_range(macro.width)}{port}_word;"
        yield f"initial {port}_word = {random};"
        yield f"assign {port}_DOUT = {port}_word;"
        yield f"always @(posedge {port}_CLK) if ({port}_MEN) begin"
        yield f"    if ({port}_WEN) words[{port}_ADDR] <= {port}_DIN;"
        yield f"    if ({port}_REN) {port}_word <= {port}_WEN ? {port}_DIN : words[{port}_ADDR];"
        yield "end"
