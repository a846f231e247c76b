"""A pass that leaves a netlist's logic as it is, and makes its text shorter.

Amaranth builds an expression anew for each place that reads it, and folds no constant. Synthesis
mends both, but a reviewer would have to read every copy, and no bench could exercise a dead one.
"""

from collections.abc import Callable, Iterable, Sequence
from itertools import chain
from typing import Any

from amaranth.hdl import _nir as nir

from alssm_hdl.verilog.cells import Nets, outputs
from alssm_hdl.verilog.expressions import foregone

_LOW = nir.Net.from_const(0)
_HIGH = nir.Net.from_const(1)
# The bit that leaves the other operand as it is, and the one that settles the result.
_BITWISE = {"&": (_HIGH, _LOW), "|": (_LOW, _HIGH), "^": (_LOW, None)}

_Fold = Callable[[str, tuple[Nets, ...]], Nets | None]


class _Replacements(dict[Any, Any]):
    """Some nets, each with the net that takes its place. Cells call this as they do a netlist."""

    def resolve_net(self, net: Any) -> Any:
        while net in self:
            net = self[net]
        return net

    def resolve_value(self, nets: Iterable[Any]) -> Any:
        return nir.Value(map(self.resolve_net, nets))


def tidy(netlist: Any, *, joins_comparisons: bool) -> None:
    """Merges each module's equal operators, folds constants, and drops what nothing reads.

    A comparison in parts saves LUTs in Yosys, and a whole one is easier to read and to cover.
    """
    ports = chain(*(module.ports.values() for module in netlist.modules))
    at_ports = {*chain(*(nets for nets, _ in ports))}
    replacements = _Replacements()
    for module in netlist.modules:
        for fold in (_folded_bits, _folded):
            while _replace_operators(netlist, module, fold, replacements, at_ports):
                pass
            if joins_comparisons:
                _join_comparisons(netlist, module)
        while _drop_unread_operators(netlist, module, at_ports):
            pass
    for signal, nets in netlist.signals.items():
        netlist.signals[signal] = replacements.resolve_value(nets)


def _replace_operators(
    netlist: Any, module: Any, fold: _Fold, replacements: _Replacements, at_ports: set[Any]
) -> bool:
    """Returns whether it has replaced any."""
    count = len(replacements)
    known: dict[tuple[str, tuple[Nets, ...]], Nets] = {}
    for number in module.cells:
        cell = netlist.cells[number]
        cell.resolve_nets(replacements)
        if isinstance(cell, nir.Operator) and (nets := outputs(number, cell)):
            if nets[0] in replacements:
                continue
            operands = tuple(map(tuple, cell.inputs))
            equal = fold(cell.operator, operands) or known.setdefault(
                (cell.operator, operands), nets
            )
            if equal != nets and at_ports.isdisjoint(nets):
                replacements.update(zip(nets, equal, strict=True))
    return len(replacements) > count


def _folded(operator: str, operands: tuple[Nets, ...]) -> Nets | None:
    """Returns the nets that an operator's result equals, if its constants settle that."""
    if operator.startswith("u") and (result := foregone(operator[1:], *operands)) is not None:
        return (_HIGH if result else _LOW,)
    return _folded_bits(operator, operands)


def _folded_bits(operator: str, operands: tuple[Nets, ...]) -> Nets | None:
    """Returns the nets that a choice or a bitwise operator gives, if its constants settle that."""
    if operator == "m" and operands[0][0].is_const:
        return operands[1] if operands[0][0] == _HIGH else operands[2]
    if operator == "~" and all(net.is_const for net in operands[0]):
        return tuple(_LOW if net == _HIGH else _HIGH for net in operands[0])
    if operator in _BITWISE:
        neutral, settling = _BITWISE[operator]
        bits = []
        for pair in zip(*operands, strict=True):
            if settling in pair:
                bits.append(settling)
            elif neutral in pair:
                first, second = pair
                bits.append(second if first == neutral else first)
            else:
                return None
        return (*bits,)
    return None


def _join_comparisons(netlist: Any, module: Any) -> None:
    """Turns `a < c | a == c & b < d` into `{a, b} < {c, d}`."""
    local = {*module.cells}

    def operands(nets: Sequence[Any], operator: str) -> Sequence[Any]:
        cell = netlist.cells[nets[0].cell] if nets[0].is_cell and nets[0].cell in local else None
        return _operands_of(cell, operator)

    for number in module.cells:
        cell = netlist.cells[number]
        if either := _operands_of(cell, "|"):
            higher = operands(either[0], "u<")
            both = operands(either[1], "&")
            lower = both and operands(both[1], "u<")
            if higher and lower and operands(both[0], "==") == higher:
                cell.operator = "u<"
                cell.inputs = tuple(nir.Value((*a, *b)) for a, b in zip(lower, higher, strict=True))


def _operands_of(cell: Any, operator: str) -> Sequence[Any]:
    """Returns a cell's operands if it is this operator with a result of one bit, and else none."""
    matches = isinstance(cell, nir.Operator) and (cell.operator, cell.width) == (operator, 1)
    return cell.inputs if matches else ()


def _drop_unread_operators(netlist: Any, module: Any, at_ports: set[Any]) -> bool:
    read = at_ports.union(*(netlist.cells[number].input_nets() for number in module.cells))

    def is_needed(number: int) -> bool:
        cell = netlist.cells[number]
        return not isinstance(cell, nir.Operator) or not read.isdisjoint(cell.output_nets(number))

    count = len(module.cells)
    module.cells = [*filter(is_needed, module.cells)]
    return len(module.cells) < count
