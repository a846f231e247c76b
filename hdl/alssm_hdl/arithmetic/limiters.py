"""The circuits that keep a value within limits."""

from typing import Any

from amaranth import Cat, Module, Mux

from alssm.compiler.graph.nonlinear import Clamp, Saturate
from alssm.maths.fixed_point import code_range
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.pipeline import drive, registered


class Clamper(Circuit):
    """output₀ = max(input₀, floor). Only the floor's own bits need a comparison.

    Latency: 1.
    """

    def __init__(self, operation: Clamp) -> None:
        self._floor = operation.floor
        super().__init__(operation.widths, operation.widths, latency=1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        (value,) = self.inputs
        low = value[: max(1, self._floor.bit_length())]
        high = value[len(low) : -1]
        is_negative = value[-1]
        is_below = is_negative | (~high.any() & (low < self._floor)) if self._floor else is_negative
        floored = Cat(Mux(is_below, self._floor, low), Mux(is_negative, 0, high))
        drive(m, self.outputs, [registered(m, floored, "floored", value.shape())])
        return m


class Saturator(Circuit):
    """output₀ is the code of its word that is nearest to input₀.

    Latency: 1.
    """

    def __init__(self, operation: Saturate) -> None:
        super().__init__(operation.widths, [operation.word.width], latency=1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        (value,) = self.inputs
        (output,) = self.outputs
        signs = value[len(output) - 1 :]
        lowest, highest = code_range(len(output))
        saturated = Mux(signs.all() | ~signs.any(), value, Mux(value[-1], lowest, highest))
        m.d.comb += output.eq(registered(m, saturated, "saturated", output.shape()))
        return m
