"""The logarithm unit."""

from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value, signed

from alssm.graph.nonlinear import Logarithm
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.pipeline import registered

INTERPOLATION_LATENCY = 3


class LogarithmUnit(Circuit):
    """output₀ = ½ ln(input₀) + a constant, for a positive cost.

    The cost is shifted up to its leading one, which gives the octave. The bits after that one
    interpolate between the knots of a small table.

    Latency: one cycle for each halving of the search for the leading one, and 3 more.
    """

    def __init__(self, table: Logarithm) -> None:
        self._table = table
        self._shifts = [1 << n for n in reversed(range((table.width - 2).bit_length()))]
        latency = len(self._shifts) + INTERPOLATION_LATENCY
        super().__init__(table.widths, [table.word.width], latency)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        normal = self.inputs[0][:-1]
        zeros = Cat()
        for shift in self._shifts:
            is_low = normal[-shift:] == 0
            shifted = Cat(Const(0, shift), normal[:-shift])
            normal = registered(m, Mux(is_low, shifted, normal), f"shifted_{shift}")
            zeros = registered(m, Cat(is_low, zeros), f"zeros_{shift}")
        m.d.comb += self.outputs[0].eq(interpolated(m, self._table, normal, zeros))
        return m


def interpolated(m: Module, table: Logarithm, normal: Value, zeros: Value) -> Value:
    """The logarithm of a cost whose leading one has been shifted up by `zeros` to the top."""
    mantissa_bits = table.index_bits + table.step_bits
    mantissa = Cat(Const(0, mantissa_bits), normal[:-1])[-mantissa_bits:]
    index = mantissa[table.step_bits :]

    step = registered(m, mantissa[: table.step_bits], "step")
    octave = _look_up(m, table.octaves[::-1], zeros, "octave")
    knot = _look_up(m, table.knots[:-1], index, "knot")
    rise = _look_up(m, table.rises, index, "rise")

    climb = registered(m, rise * step, "climb")
    base = registered(m, octave + knot, "base")

    total = Cat(Const(1 << (table.step_bits - 1), table.step_bits), base) + climb
    return registered(m, total[table.step_bits :], "total", signed(table.word.width))


def _look_up(m: Module, entries: Sequence[int], index: Value, name: str) -> Value:
    """A table in logic, with a register after it."""
    entry = Signal(range(max(1, *entries) + 1), name=f"{name}_entry")
    with m.Switch(index):
        for position, value in enumerate(entries):
            with m.Case(position):
                m.d.comb += entry.eq(value)
    return registered(m, entry, name)
