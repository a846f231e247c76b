"""The results of cells that constants settle."""

import operator as arithmetic
from collections.abc import Sequence
from typing import Any

from amaranth.hdl import _nir as nir

from alssm_hdl.verilog.cells import Nets, outputs, tested
from alssm_hdl.verilog.expressions import foregone

_LOW = nir.Net.from_const(0)
_HIGH = nir.Net.from_const(1)
# The bit that leaves the other operand as it is, and the one that settles the result.
_BITWISE = {"&": (_HIGH, _LOW), "|": (_LOW, _HIGH), "^": (_LOW, None)}
_WORDS = {"+": arithmetic.add, "-": arithmetic.sub, "u>>": arithmetic.rshift}
_FLAGS = {"==": arithmetic.eq, "!=": arithmetic.ne}


def folded(operator: str, operands: tuple[Nets, ...]) -> Nets | None:
    """Returns the nets that an operator's result equals, if its constants settle that."""
    if operator.startswith("u") and (result := foregone(operator[1:], *operands)) is not None:
        return (_HIGH if result else _LOW,)
    constants = [_code(each) if nir.Value(each).is_const else None for each in operands]
    if len(operands) == 2 and None not in constants:
        if operator in _WORDS:
            return _constant(_WORDS[operator](*constants), len(operands[0]))
        if operator in _FLAGS:
            return _constant(_FLAGS[operator](*constants), 1)
    if operator == "-" and constants[1:] == [0]:
        return operands[0]
    if operator == "+" and 0 in constants:
        return operands[1 - constants.index(0)]
    return folded_bits(operator, operands)


def folded_bits(operator: str, operands: tuple[Nets, ...]) -> Nets | None:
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


def undone_sum(cells: Sequence[Any], cell: Any) -> Nets | None:
    """Returns the nets of x, if a cell computes (x + y) - y."""
    if getattr(cell, "operator", None) != "-" or not cell.inputs[0][0].is_cell:
        return None
    number = cell.inputs[0][0].cell
    total = cells[number]
    is_a_sum = getattr(total, "operator", None) == "+"
    if is_a_sum and (outputs(number, total), total.inputs[1]) == cell.inputs:
        return tuple(total.inputs[0])
    return None


def settled_top(cell: Any) -> Nets:
    """Returns the highest bits of a choice or a sum that it need not compute. One bit is left."""
    if getattr(cell, "operator", None) == "m":
        _, first, second = cell.inputs
        differing = (bit for bit in range(len(first)) if first[bit] != second[bit])
        return tuple(first[max(differing, default=0) + 1 :])
    if getattr(cell, "operator", None) == "+":
        pairs = enumerate(zip(*cell.inputs, strict=True))
        carry = max((bit for bit, pair in pairs if pair != (_LOW, _LOW)), default=0) + 1
        return _constant(0, max(0, cell.width - carry - 1))
    return ()


def settled_choice(cell: Any) -> Nets | None:
    """Returns the nets that a pattern, a switch or some assignments give, if none has a choice."""
    if isinstance(cell, nir.Matches) and cell.value.is_const:
        matches = (
            all(net.const == int(bit) for net, bit in tested(cell.value, pattern))
            for pattern in cell.patterns
        )
        return _constant(any(matches), 1)
    if isinstance(cell, nir.PriorityMatch) and cell.en.is_const and cell.inputs.is_const:
        cases = _code(cell.inputs) * cell.en.const
        return _constant(cases & -cases, len(cell.inputs))
    if isinstance(cell, nir.AssignmentList) and all(a.cond.is_const for a in cell.assignments):
        nets = [*cell.default]
        for each in (each for each in cell.assignments if each.cond == _HIGH):
            nets[each.start : each.start + len(each.value)] = each.value
        return tuple(nets[: len(cell.default)])
    return None


def _code(nets: Nets) -> int:
    return sum(net.const << bit for bit, net in enumerate(nets))


def _constant(code: int, width: int) -> Nets:
    return tuple(nir.Net.from_const((code >> bit) & 1) for bit in range(width))
