"""The comparison of two numbers."""

from amaranth import Cat, Const, Value, signed

_LUT_INPUTS = 4
_WIDEST_IN_LUTS = 20


def is_less(first: Value, second: Value) -> Value:
    """Only an unsigned `<` takes one carry chain, where Yosys gives any other comparison two."""
    if not (first.shape().signed or second.shape().signed):
        return _unsigned_less(first, second)
    if isinstance(second, Const) and second.value == 0:
        return first[-1]
    width = len(first | second)
    return _unsigned_less(_in_offset_binary(first, width), _in_offset_binary(second, width))


def _unsigned_less(first: Value, second: Value) -> Value:
    """A short comparison with a constant takes a few LUTs, and no carry chain."""
    width = max(len(first), len(second))
    has_constant = isinstance(first, Const) != isinstance(second, Const)
    if not (has_constant and _LUT_INPUTS < width <= _WIDEST_IN_LUTS):
        return first < second
    (low, high), (other_low, other_high) = (_split(each, width) for each in (first, second))
    is_lower = _unsigned_less(low, other_low)
    return _unsigned_less(high, other_high) | ((high == other_high) & is_lower)


def _split(value: Value, width: int) -> tuple[Value, Value]:
    """Returns the lower and the higher bits."""
    low_bits = -(-width // (2 * _LUT_INPUTS)) * _LUT_INPUTS
    if isinstance(value, Const):
        return Const(value.value, low_bits), Const(value.value >> low_bits, width - low_bits)
    padded = value if len(value) == width else Cat(value, Const(0, width - len(value)))
    return padded[:low_bits], padded[low_bits:]


def _in_offset_binary(value: Value, width: int) -> Value:
    if isinstance(value, Const):
        return Const(value.value + (1 << (width - 1)), width)
    bits = (value | Const(0, signed(width)))[:width]
    return Cat(bits[:-1], ~bits[-1])
