"""A pass that leaves a netlist's logic as it is, and makes its text shorter.

Amaranth builds an expression anew for each place that reads it, and folds no constant. Synthesis
mends both, but a reviewer would have to read every copy, and no bench could exercise a dead one.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

from amaranth.hdl import _nir as nir

from alssm_hdl.verilog.cells import Nets, outputs
from alssm_hdl.verilog.columns import drop_needless_columns
from alssm_hdl.verilog.folding import folded, folded_bits, settled_choice, settled_top, undone_sum
from alssm_hdl.verilog.pruning import narrow, prune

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
    replacements = _Replacements()
    for fold in (folded_bits, folded):
        # A constant may reach any other module, so every round takes them all.
        known = -1
        while known < len(replacements):
            known = len(replacements)
            for module in netlist.modules:
                _replace_cells(netlist, module, fold, replacements)
        for module in netlist.modules if joins_comparisons else ():
            _join_comparisons(netlist, module)
        # Narrower cells may fold in further ways.
        prune(netlist)
        if fold is folded_bits:
            drop_needless_columns(netlist, replacements)
    for signal, nets in netlist.signals.items():
        netlist.signals[signal] = replacements.resolve_value(nets)


def _replace_cells(netlist: Any, module: Any, fold: _Fold, replacements: _Replacements) -> None:
    known: dict[tuple[str, tuple[Nets, ...]], Nets] = {}
    for number in module.cells:
        cell = netlist.cells[number]
        cell.resolve_nets(replacements)
        nets = outputs(number, cell)
        if not nets or nets[0] in replacements:
            continue
        if top := settled_top(cell):
            replacements.update(zip(nets[-len(top) :], top, strict=True))
            nets = nets[: -len(top)]
            narrow(cell, len(nets))
        equal = settled_choice(cell)
        if isinstance(cell, nir.Operator):
            key = cell.operator, tuple(map(tuple, cell.inputs))
            equal = fold(*key) or undone_sum(netlist.cells, cell) or known.setdefault(key, nets)
        if equal and equal != nets:
            replacements.update(zip(nets, equal, strict=True))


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
