"""The comparison of two numbers."""

from amaranth import Cat, Const, Value, signed


def is_less(first: Value, second: Value) -> Value:
    """Only an unsigned `<` takes one carry chain, where Yosys gives any other comparison two."""
    if not (first.shape().signed or second.shape().signed):
        return first < second
    if isinstance(second, Const) and second.value == 0:
        return first[-1]
    width = len(first | second)
    return _in_offset_binary(first, width) < _in_offset_binary(second, width)


def _in_offset_binary(value: Value, width: int) -> Value:
    bits = (value | Const(0, signed(width)))[:width]
    return Cat(bits[:-1], ~bits[-1])
