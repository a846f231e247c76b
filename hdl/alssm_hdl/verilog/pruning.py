"""A pass that drops the cells that no output depends on, and the high bits that nothing reads."""

from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from amaranth.hdl import _nir as nir

# The cell that reads the outputs.
_TOP = 0
# No bit of their results depends on a higher bit of an operand.
_UPWARD_OPERATORS = "+", "-", "&", "|", "^", "~"


def prune(netlist: Any) -> None:
    cells = netlist.cells
    widths = _needed_widths(cells)
    for module in netlist.modules:
        module.cells = [number for number in module.cells if number in widths]
    for number, width in widths.items():
        narrow(cells[number], width)


def _needed_widths(cells: list[Any]) -> dict[int, int]:
    """Returns, for each cell that is needed, how many of its lowest bits are."""
    writers = defaultdict[int, list[int]](list)
    for number, cell in enumerate(cells):
        if isinstance(cell, nir.SyncWritePort):
            writers[cell.memory].append(number)
    widths = {_TOP: 0}
    waiting = [_TOP]
    while waiting:
        number = waiting.pop()
        cell = cells[number]
        needs = [(net.cell, net.bit + 1) for net in _read(cell, widths[number]) if net.is_cell]
        if isinstance(cell, nir.SyncReadPort):
            needs += [(each, 0) for each in (cell.memory, *writers[cell.memory])]
        grown = set()
        for driver, width in needs:
            if width > widths.get(driver, -1):
                widths[driver] = width
                grown.add(driver)
        waiting += grown
    return widths


def _read(cell: Any, width: int) -> Iterable[Any]:
    """Returns the nets that the lowest bits of a cell's output depend on."""
    nets: list[Any] = []
    if isinstance(cell, nir.Operator):
        for operand in _operands(cell, width):
            nets += operand
    elif isinstance(cell, nir.FlipFlop):
        nets += [*cell.data[:width], cell.clk, cell.arst]
    elif isinstance(cell, nir.AssignmentList):
        nets += cell.default[:width]
        for assignment in _assignments(cell, width):
            nets += [assignment.cond, *assignment.value]
    elif isinstance(cell, nir.PriorityMatch):
        nets += [cell.en, *cell.inputs[:width]]
    else:
        nets += cell.input_nets()
    return nets


def narrow(cell: Any, width: int) -> None:
    """Leaves a cell only its lowest bits, if it is of a kind that can do without the others."""
    if isinstance(cell, nir.Operator):
        cell.inputs = _operands(cell, width)
    elif isinstance(cell, nir.FlipFlop):
        cell.data = cell.data[:width]
        cell.init %= 1 << width
    elif isinstance(cell, nir.AssignmentList):
        cell.assignments = _assignments(cell, width)
        cell.default = cell.default[:width]
    elif isinstance(cell, nir.PriorityMatch):
        cell.inputs = cell.inputs[:width]


def _operands(cell: Any, width: int) -> tuple[Any, ...]:
    if cell.operator in _UPWARD_OPERATORS:
        return tuple(operand[:width] for operand in cell.inputs)
    if cell.operator == "m":
        select, *choices = cell.inputs
        return (select, *(choice[:width] for choice in choices))
    return tuple(cell.inputs)


def _assignments(cell: Any, width: int) -> tuple[Any, ...]:
    return tuple(
        nir.Assignment(
            cond=each.cond,
            start=each.start,
            value=each.value[: width - each.start],
            src_loc=each.src_loc,
        )
        for each in cell.assignments
        if each.start < width
    )
