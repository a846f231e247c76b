"""The cells of a library that synthesis does not choose by itself."""

import math
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, permutations, product

from alssm.system.errors import InputError
from alssm_hdl.silicon.functions import function
from alssm_hdl.silicon.library import Cell, Library

# A buffer is judged on a load of some sixteen pins, in pF, and on a slew in ns.
_BUFFER_LOAD = 0.1
_BUFFER_SLEW = 0.2
# Of a NAND gate, in µW. That of sky130 is ten times less, and that of SG13G2 four times more.
_LITTLE_LEAKAGE = 2e-5
_MAJORITY = "(a & b) | (a & c) | (b & c)"


def instance(cell: Cell, name: str, pins: Mapping[str, str]) -> str:
    return f"{cell.name} {name} ({', '.join(f'.{pin}({net})' for pin, net in pins.items())});"


def gates(library: Library, formula: str) -> list[Cell]:
    """The cells whose one output is a function of the inputs a, b, …, the smallest first."""

    def matches(cell: Cell) -> bool:
        return len(cell.outputs) == 1 and _computes(cell, cell.outputs[0], formula)

    return _smallest_first(library, matches)


def _computes(cell: Cell, output: str, formula: str) -> bool:
    wanted = function(formula)
    if cell.storage or len(cell.inputs) != len(wanted.names):
        return False
    given = cell.function(output)
    if given is None or given.names != sorted(cell.inputs):
        return False
    return all(
        given.value(dict(zip(cell.inputs, bits, strict=True)))
        == wanted.value(dict(zip(wanted.names, bits, strict=True)))
        for bits in product((0, 1), repeat=len(cell.inputs))
    )


def full_adder(library: Library) -> tuple[Cell, str, str] | None:
    """The smallest, with the outputs of its sum and its carry."""
    for cell in _smallest_first(library, lambda cell: len(cell.outputs) == 2):
        for total, carry in permutations(cell.outputs):
            if _computes(cell, total, "a ^ b ^ c") and _computes(cell, carry, _MAJORITY):
                return cell, total, carry
    return None


def gate(library: Library, formula: str, name: str) -> Cell:
    if not (found := gates(library, formula)):
        raise InputError(
            f"the library {library.name} has no {name}; give all its files, and bar fewer cells"
        )
    return found[0]


def tie(library: Library, value: int) -> tuple[Cell, str] | None:
    """The smallest cell with an output that is always 0 or 1, and that output. Some have both."""

    def outputs(cell: Cell) -> list[str]:
        return [pin for pin in cell.outputs if cell.function(pin) == function(str(value))]

    found = _smallest_first(library, lambda cell: not cell.inputs and bool(outputs(cell)))
    return (found[0], outputs(found[0])[0]) if found else None


def nand_area(library: Library) -> float:
    return gate(library, "!(a & b)", "NAND gate of two inputs").area


def leaks_little(library: Library) -> bool:
    """Whether, at some hundred samples a second, a core's switching outweighs its leakage."""
    nand = gate(library, "!(a & b)", "NAND gate of two inputs")
    return 0 < nand.group.number("cell_leakage_power") * nand.units.leakage < _LITTLE_LEAKAGE


def buffer(library: Library) -> Cell:
    """The one with the least product of area and delay."""

    def cost(cell: Cell) -> float:
        arcs = cell.pins[cell.outputs[0]].all("timing")
        tables = chain(*(arc.all("cell_rise", "cell_fall") for arc in arcs))
        return cell.area * sum(float(cell.looked_up(t, _BUFFER_SLEW, _BUFFER_LOAD)) for t in tables)

    smallest = gate(library, "a", "buffer")
    return min((cell for cell in gates(library, "a") if cell.area), key=cost, default=smallest)


def flip_flop_area(library: Library) -> float:
    flip_flops = _smallest_first(library, lambda c: bool(c.storage and not c.storage.is_latch))
    return flip_flops[0].area if flip_flops else 0.0


def latch(library: Library) -> Cell:
    """The smallest that is open while a pin is high, and that shows its data as it is."""

    def is_plain(cell: Cell) -> bool:
        kept = cell.storage
        if not kept or not kept.is_latch or kept.clock.operands or kept.data.operands:
            return False
        return function(kept.names[0]) in map(cell.function, cell.outputs)

    if not (found := _smallest_first(library, is_plain)):
        raise InputError(
            f"the library {library.name} has no latch to gate a clock with; give one that has, or "
            "leave out --optimise energy"
        )
    return found[0]


def latch_instance(cell: Cell, name: str, opens: str, data: str, output: str) -> str:
    """Any clear and preset are tied off."""
    kept = cell.storage
    assert kept, "a latch has a state"
    pins = {kept.clock.symbol: opens, kept.data.symbol: data}
    for override in (kept.clear, kept.preset):
        pins |= {pin: f"1'b{override.value({pin: 0})}" for pin in override.names}
    shown = next(pin for pin in cell.outputs if cell.function(pin) == function(kept.names[0]))
    return instance(cell, name, pins | {shown: output})


def clock_gate_body(library: Library) -> Iterator[str]:
    """The library's own cell, or else its latch and an AND gate."""
    # Libraries mark their clock gates as not for synthesis.
    integrated = [cell for cell in library.allowed_cells if cell.is_clock_gate]
    if integrated:
        cell = min(integrated, key=lambda cell: cell.area or math.inf)
        roles = {"clock": "clk", "enable": "enable", "test": "test_enable", "out": "gated_clk"}
        if not cell.gate_pins("test"):
            roles["enable"] = "enable | test_enable"
        pins: dict[str, str] = {}
        for role, net in roles.items():
            pins |= dict.fromkeys(cell.gate_pins(role), net)
        yield instance(cell, "gate", pins)
        return
    inverter = gate(library, "!a", "inverter")
    both = gate(library, "a & b", "AND gate of two inputs")
    yield "wire is_low, is_open;"
    yield instance(inverter, "inverter", {inverter.inputs[0]: "clk", inverter.outputs[0]: "is_low"})
    yield latch_instance(latch(library), "keeper", "is_low", "enable | test_enable", "is_open")
    nets = "clk", "is_open", "gated_clk"
    yield instance(both, "gate", dict(zip([*both.inputs, *both.outputs], nets, strict=True)))


def _smallest_first(library: Library, suits: Callable[[Cell], bool]) -> list[Cell]:
    def is_usable(cell: Cell) -> bool:
        is_tristate = any(pin.text("three_state") for pin in cell.pins.values())
        is_barred = cell.group.text("dont_use") == "true" or cell.group.text("pad_cell") == "true"
        return not (is_tristate or is_barred or cell.is_clock_gate)

    found = (cell for cell in library.allowed_cells if is_usable(cell) and suits(cell))
    return sorted(found, key=lambda cell: cell.area or math.inf)
