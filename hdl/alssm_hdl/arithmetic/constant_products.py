"""Sums of products with constants, on hard multipliers where the style says so."""

from collections.abc import Sequence
from typing import Any

from amaranth import Const, Module, Value, signed

from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm_hdl.arithmetic.multiplier import hard_product, multiplier_latency
from alssm_hdl.arithmetic.shift_add import ShiftAddNetwork
from alssm_hdl.arithmetic.tiling import Tile, Tiling, tiled
from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.pipeline import Timeline, drive, looked_up
from alssm_hdl.lib.style import Style


def sums_circuit(widths: Sequence[int], sums: Sequence[SumOfProducts], style: Style) -> Circuit:
    """The circuit for some sums over the same inputs."""
    tiling = tiled(sums, style.hard_products, style.multiplier)
    if tiling.multipliers:
        return TiledSums(widths, tiling, style)
    return ShiftAddNetwork(widths, sums, style.adders_per_cycle, values_stay=style.values_stay)


class TiledSums(Circuit):
    """The outputs of a `ShiftAddNetwork`, with multipliers for the tiles of its long products.

    Latency: that of a multiplier, and then of the adder trees.
    """

    def __init__(self, widths: Sequence[int], tiling: Tiling, style: Style) -> None:
        self._tiles = tiling.tiles
        self._style = style
        tile_widths = [tile.width for tile in tiling.tiles]
        self._adders = ShiftAddNetwork(tile_widths, tiling.sums, style.adders_per_cycle)
        outputs = [total.word.width for total in tiling.sums]
        super().__init__(widths, outputs, multiplier_latency(style) + self._adders.latency)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.adders = self._adders
        inputs = [Timeline(m, value, 0) for value in self.inputs]
        products = [self._product(m, t, inputs[t.source], n) for n, t in enumerate(self._tiles)]
        drive(m, self._adders.inputs, products)
        drive(m, self.outputs, self._adders.outputs)
        return m

    def _product(self, m: Module, tile: Tile, operand: Timeline, number: int) -> Value:
        name = f"tile_{number}"
        latency = multiplier_latency(self._style)

        def bits(cycle: int) -> Value:
            part = operand.at(cycle)[tile.bits.start : tile.bits.stop]
            return part.as_signed() if tile.is_signed else part

        if tile.is_multiplier:
            return hard_product(m, bits(0), Const(tile.factor), name, self._style)
        if not tile.is_table:
            return bits(latency)
        index = bits(latency - 1)
        codes = (Const(code, index.shape()).value for code in range(1 << len(index)))
        entries = [tile.factor * code for code in codes]
        return looked_up(m, entries, index.as_unsigned(), name, signed(tile.width))
