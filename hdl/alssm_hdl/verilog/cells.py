"""Questions about a netlist's cells."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from itertools import product
from typing import Any

from amaranth.hdl import _nir as nir

Nets = tuple[Any, ...]


def outputs(number: int, cell: Any) -> Nets:
    return tuple(sorted(cell.output_nets(number)))


def readers(cells: Iterable[Any], ports: Iterable[Nets]) -> defaultdict[int, list[Nets | None]]:
    """For each cell, the operands in which it is read. None stands for one that needs a name."""
    found: defaultdict[int, list[Nets | None]] = defaultdict(list)

    def note(*operands: Sequence[Any], needs_name: bool = False) -> None:
        for nets in operands:
            for cell in {net.cell for net in nets if net.is_cell}:
                found[cell].append(None if needs_name else tuple(nets))

    note(*ports, needs_name=True)
    for cell in cells:
        if isinstance(cell, nir.Operator):
            note(*cell.inputs, needs_name=cell.operator == "*")
        elif isinstance(cell, nir.Matches):
            note(*([net for net, _ in tested(cell.value, pattern)] for pattern in cell.patterns))
        elif isinstance(cell, nir.PriorityMatch):
            note(*([net] for net in (cell.en, *cell.inputs)))
        elif isinstance(cell, nir.AssignmentList):
            values = [cell.default, *(assignment.value for assignment in cell.assignments)]
            note(*values, needs_name=len({*map(len, values)}) > 1)
            note(*([assignment.cond] for assignment in cell.assignments))
        elif isinstance(cell, nir.FlipFlop):
            note(cell.data)
            note([cell.clk, cell.arst], needs_name=True)
        else:
            note([*cell.input_nets()], needs_name=True)
    return found


def tested(nets: Sequence[Any], pattern: str) -> list[tuple[Any, str]]:
    """The nets that a pattern cares about, each with its bit."""
    return [(net, bit) for net, bit in zip(nets, reversed(pattern), strict=True) if bit != "-"]


def look_up(cells: Sequence[Any], cell: Any) -> tuple[Nets, dict[int, Nets]] | None:
    """The index and the entries, if a list of assignments is a table of constants."""
    indices = set()
    entries = {}
    for assignment in cell.assignments:
        switch = cells[assignment.cond.cell] if assignment.cond.is_cell else None
        if not isinstance(switch, nir.PriorityMatch) or switch.en != nir.Net.from_const(1):
            return None
        case = switch.inputs[assignment.cond.bit]
        patterns: Sequence[str] = () if case.is_const else cells[case.cell].patterns
        is_whole = assignment.value.is_const and len(assignment.value) == len(cell.default)
        if not is_whole or len(patterns) != 1 or not patterns[0].isdecimal():
            return None
        indices.add(tuple(cells[case.cell].value))
        entries[int(patterns[0], 2)] = tuple(assignment.value)
    is_table = len(indices) == 1 and len(entries) == len(cell.assignments) > 1
    return (indices.pop(), entries) if is_table and cell.default.is_const else None


def rivals(cells: Sequence[Any], switch: Any, position: int) -> list[Any]:
    """The earlier cases of a switch that could match together with one."""

    def exclude(*cases: Any) -> bool:
        return not any(net.is_const for net in cases) and all(
            any({a, b} == {"0", "1"} for a, b in zip(*patterns, strict=True))
            for patterns in product(*(cells[net.cell].patterns for net in cases))
        )

    return [net for net in switch.inputs[:position] if not exclude(net, switch.inputs[position])]
