"""The circuit of each operator of a program. Each result is cut to the width of its range."""

from collections.abc import Mapping, Sequence
from typing import Any

from amaranth import Const, Module, Mux, Shape, Signal, Value

from alssm.compiler.machines.expressions import ARITHMETIC, COMPARISONS, Expression, Field
from alssm_hdl.arithmetic.digits import digits
from alssm_hdl.lib.comparison import is_less
from alssm_hdl.lib.pipeline import named, table_entry


def shape_of(field: Field) -> Shape:
    return Shape(field.width, field.is_signed)


def shapes_of_fields(fields: Mapping[str, Field]) -> dict[str, Shape]:
    return {name: shape_of(field) for name, field in fields.items()}


def fitted(value: Value, field: Field) -> Value:
    """Returns a value without the bits that its range does not need."""
    if field.lowest >= 0 and value.shape().signed:
        return value[: max(1, min(field.width, len(value) - 1))]
    if len(value) <= field.width:
        return value
    return value[: field.width].as_signed() if field.is_signed else value[: field.width]


def operated(m: Module, expression: Expression, operands: Sequence[Value]) -> Value:
    """Returns the result for the values of those operands that are numbers or expressions."""
    first = operands[0]
    second = operands[-1]
    constant = expression.operands[-1]
    is_constant = isinstance(constant, int)
    match expression.symbol:
        case "not":
            return ~first
        case "has_run_out":
            return _compared("<", first, Const(0))
        case "and":
            return first & second
        case "or":
            return first | second
        case "select":
            return Mux(*operands)
        case "abs":
            return abs(named(m, first, "signed_value"))
        case "min":
            return Mux(_compared("<", first, second), first, second)
        case "max":
            return Mux(_compared("<", first, second), second, first)
        case "table":
            name, entries, _ = expression.operands
            return table_entry(m, entries, first, name.lower())
        case "bit_length":
            return bit_length_of(m, first)
        case "&":
            is_slice = constant.bit_count() == constant.bit_length() <= len(first)
            return first[: constant.bit_length()] if is_slice else first & second
        case "*" if is_constant:
            return _times(named(m, first, "factor"), constant)
        case "<<" if is_constant:
            return first.shift_left(constant)
        case ">>" if is_constant:
            return first.shift_right(constant)
        case symbol if symbol in COMPARISONS:
            return _compared(symbol, first, second)
    return ARITHMETIC[expression.symbol](first, second)


def _compared(symbol: str, first: Value, second: Value) -> Any:
    if symbol in ("==", "!="):
        return COMPARISONS[symbol](first, second)
    if symbol in (">", "<="):
        first, second = second, first
    return is_less(first, second) if symbol in ("<", ">") else ~is_less(first, second)


def _times(value: Value, factor: int) -> Value:
    """By shifts and adds, so that no multiplier is spent on it."""
    total: Value | None = None
    for sign, shift in sorted(digits(factor, ()), reverse=True):
        term = value.shift_left(shift)
        if total is None:
            total = term if sign > 0 else -term
        else:
            total = total + term if sign > 0 else total - term
    return total


def bit_length_of(m: Module, value: Value) -> Value:
    length = Signal(range(len(value) + 1), name="bit_length")
    for position, bit in enumerate(value):
        with m.If(bit):  # the last assignment wins
            m.d.comb += length.eq(position + 1)
    return length
