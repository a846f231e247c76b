"""The logarithm unit."""

from typing import Any

import numpy as np
from amaranth import Cat, Const, Module, Mux, Value, signed
from amaranth.lib.memory import Memory

from alssm.compiler.graph.nonlinear import Logarithm
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.pipeline import delayed, looked_up, registered
from alssm_hdl.lib.style import Style

INTERPOLATION_LATENCY = 3
# A table of the whole mantissa, up to this many bits of it, takes a few block RAMs.
_MOST_BITS_OF_A_WHOLE_TABLE = 11


def has_whole_table(table: Logarithm, style: Style) -> bool:
    return style.uses_blocks and table.index_bits + table.step_bits <= _MOST_BITS_OF_A_WHOLE_TABLE


def normalising_shifts(table: Logarithm, lowest: int) -> list[int]:
    """The shifts that bring the leading one of any cost from `lowest` up to the top."""
    most = max(1, table.width - 1 - lowest.bit_length())
    return [1 << n for n in reversed(range(most.bit_length()))]


class LogarithmUnit(Circuit):
    """output₀ = ½ ln(input₀) + a constant, for a cost of `lowest` or more.

    The cost is shifted up to its leading one, which gives the octave. The bits after that one
    interpolate between the knots of a small table, or index a ROM of all that this can give.

    Latency: one cycle for each halving of the search for the leading one, and 3 more.
    """

    def __init__(self, table: Logarithm, lowest: int, style: Style) -> None:
        self.table = table
        self._style = style
        self._shifts = normalising_shifts(table, lowest)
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
        finish = _from_whole_table if has_whole_table(self.table, self._style) else interpolated
        m.d.comb += self.outputs[0].eq(finish(m, self.table, normal, zeros))
        return m


def interpolated(m: Module, table: Logarithm, normal: Value, zeros: Value) -> Value:
    """The logarithm of a cost whose leading one has been shifted up by `zeros` to the top."""
    mantissa = _mantissa(table, normal)
    index = mantissa[table.step_bits :]

    step = registered(m, mantissa[: table.step_bits], "step")
    octave = _octave(m, table, zeros)
    knot = looked_up(m, table.knots[:-1], index, "knot")
    rise = looked_up(m, table.rises, index, "rise")

    climb = registered(m, rise * step, "climb")
    base = registered(m, octave + knot, "base")

    total = Cat(Const(1 << (table.step_bits - 1), table.step_bits), base) + climb
    return registered(m, total[table.step_bits :], "total", signed(table.word.width))


def _from_whole_table(m: Module, table: Logarithm, normal: Value, zeros: Value) -> Value:
    """The same as `interpolated`, with no multiplier."""
    entries = table.interpolated(np.arange(1 << (table.index_bits + table.step_bits))).tolist()
    shape = range(max(entries) + 1)
    rom = Memory(shape=shape, depth=len(entries), init=entries, attrs={"rom_style": "block"})
    m.submodules.mantissas = rom
    read = rom.read_port()
    m.d.comb += read.addr.eq(_mantissa(table, normal))
    total = _octave(m, table, delayed(m, zeros, 1)) + registered(m, read.data, "within_octave")
    return registered(m, total, "total", signed(table.word.width))


def _mantissa(table: Logarithm, normal: Value) -> Value:
    bits = table.index_bits + table.step_bits
    return Cat(Const(0, bits), normal[:-1])[-bits:]


def _octave(m: Module, table: Logarithm, zeros: Value) -> Value:
    return looked_up(m, table.octaves[::-1][: 1 << len(zeros)], zeros, "octave")
