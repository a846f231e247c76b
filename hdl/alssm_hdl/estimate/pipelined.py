"""What the pipelined circuit of each operation needs."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

from alssm.compiler.graph.adjustable import Coefficient
from alssm.compiler.graph.graph import Graph
from alssm.compiler.graph.nonlinear import Clamp, Divide, Logarithm, Multiply, Saturate
from alssm.compiler.graph.operation import Operation
from alssm.compiler.graph.stateful import Accumulator, Delay
from alssm.compiler.graph.sum_of_products import SumOfProducts, WrappingSum
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm_hdl.arithmetic.adder_graph import shallowest_graph, smallest_graph
from alssm_hdl.arithmetic.carry_save import carry_save_luts
from alssm_hdl.arithmetic.digits import LUTS_PER_CHAIN
from alssm_hdl.arithmetic.multiplier import limb_pairs, partial_product_sum
from alssm_hdl.arithmetic.squarer import SquareLayout
from alssm_hdl.arithmetic.tiling import tiled
from alssm_hdl.estimate.fabric import Needs
from alssm_hdl.lib.delays import SHORTEST_RAM
from alssm_hdl.lib.network import Network
from alssm_hdl.lib.style import Style
from alssm_hdl.pipelined.sharing import (
    NodeGroup,
    adjustable_lines,
    node_groups,
    shared_lines,
    shared_sums,
)
from alssm_hdl.units.adjustable import ring_bits
from alssm_hdl.units.logarithm import has_whole_table
from alssm_hdl.units.loop import is_carry_save, lead, split_update
from alssm_hdl.units.w_xi_kappa import has_shadow

# Measured: the addresses of a ring.
_RING = Needs(logic=25, flip_flops=15)


def pipelined_needs(unit: Graph, style: Style) -> Needs:
    """The needs of one unit of a graph."""
    needs = (NEEDS[type(group[0].operation)](group, style) for group in node_groups(unit))
    return sum(needs, Needs())


def long_wait_needs(network: Network) -> Needs:
    """The RAMs in which values wait for their readers, also within the network's units."""
    needs = Needs()
    for width, cycles in network.long_waits():
        needs += _RING + Needs(flip_flops=width, memories=((width, cycles),))
    return needs


def waiting_needs(streams: int, bits: int) -> Needs:
    """What keeps some state for each further stream."""
    if streams - 2 < SHORTEST_RAM:
        return Needs(0, bits * (streams - 1))
    return Needs(30, 2 * bits, memories=((bits, streams - 3),))


def _registered(luts: int, products: Iterable[tuple[int, int]] = ()) -> Needs:
    """Nearly every adder has its register."""
    return Needs(luts, luts, tuple(products))


def _alone(needs: Callable[[Any], Needs]) -> Callable[[NodeGroup, Style], Needs]:
    return lambda group, _: needs(group[0].operation)


def _sums(sums: Iterable[SumOfProducts], style: Style) -> Needs:
    tiling = tiled(sums, style.hard_products, style.multiplier)
    products = ((len(t.bits), t.factor.bit_length() + t.is_signed) for t in tiling.multipliers)
    return _registered(tiling.luts, products)


def _shared_sums(group: NodeGroup, style: Style) -> Needs:
    return _sums(shared_sums(group)[1], style)


def _delays(group: NodeGroup, style: Style) -> Needs:
    needs = Needs()
    if isinstance(first := group[0].operation, Delay) and first.knot:
        for signal, delays in adjustable_lines(group).items():
            depth = 1 << (ring_bits(first) + (style.streams - 1).bit_length())
            ring = Needs(flip_flops=signal.width, memories=((signal.width, depth),))
            needs += _RING + len(delays) * (_RING + ring)
        return needs
    for signals, taps, _ in shared_lines(group):
        width = sum(signal.width for signal in signals)
        for near, far in pairwise(sorted({0, *taps})):
            length = (far - near) * style.streams
            if length >= SHORTEST_RAM:
                needs += _RING + Needs(flip_flops=width, memories=((width, length - 1),))
            else:
                needs += Needs(flip_flops=width * length)
    return needs


def _product(group: NodeGroup, style: Style) -> Needs:
    (node,) = group
    assert isinstance(node.operation, Multiply)
    if node.operands[0] is node.operands[1]:
        layout = SquareLayout(node.operation, style)
        total = layout.total
        pairs = layout.pairs
    else:
        total = partial_product_sum(node.operation)
        pairs = limb_pairs(node.operation)
    return _registered(smallest_graph((total,)).luts, [(len(a) + 1, len(b) + 1) for a, b in pairs])


def _recursion(group: NodeGroup, style: Style) -> Needs:
    recursion = group[0].operation
    assert isinstance(recursion, WindowedRecursion)
    sections = recursion.sections
    copies = 1 + has_shadow(recursion, style)
    loops = sum(_loop_luts(section.update, style) for section in sections)
    selectors = sum(section.update.word.width for section in sections) * (copies - 1)
    needs = _registered(copies * loops + selectors + 3 * recursion.length.bit_length())
    needs += _sums((section.entering for section in sections), style)
    needs += _sums((section.leaving for section in sections), style)
    needs += _sums((section.output for section in sections), style)
    for section in sections[:: recursion.parts]:
        needs += waiting_needs(style.streams, copies * recursion.parts * section.update.word.width)
    return needs


def _running_sum(group: NodeGroup, style: Style) -> Needs:
    assert isinstance(group[0].operation, Accumulator)
    rise = group[0].operation.rise
    width = rise.word.width
    loop = Needs(width + LUTS_PER_CHAIN, 2 * width) + waiting_needs(style.streams, width)
    return _sums([rise], style) + loop


def _loop_luts(update: SumOfProducts, style: Style) -> int:
    if not lead(style):
        return shallowest_graph(update).luts
    drive, loop = split_update(update)
    in_loop = carry_save_luts(loop) if is_carry_save(loop.terms) else shallowest_graph(loop).luts
    return shallowest_graph(drive).luts + in_loop


def _divider(group: NodeGroup, style: Style) -> Needs:
    """Each bit of a quotient has an adder, and registers for the remainder and the divisor."""
    operation = group[0].operation
    assert isinstance(operation, Divide)
    width = operation.widths[0]
    quotients = [division.quotient.width for division in operation.divisions]
    adders = sum(bits + 3 for bits in quotients)
    flip_flops = sum(bits * (width + bits // 2) for bits in quotients) + max(quotients) * width
    flip_flops //= style.quotient_bits_per_cycle
    return Needs(adders * (width + LUTS_PER_CHAIN), flip_flops, negations=sum(quotients) * width)


def logarithm_needs(table: Logarithm, style: Style) -> Needs:
    """The search for the leading one, and the tables."""
    if has_whole_table(table, style):
        rom = table.knots[-1].bit_length(), 1 << (table.index_bits + table.step_bits)
        return _registered(3 * table.width + 3 * table.word.width) + Needs(roms=(rom,))
    luts = 4 * table.width + table.word.width * (4 + len(table.knots) // 8)
    return _registered(luts, [(max(table.rises).bit_length(), table.step_bits)])


def _logarithm(group: NodeGroup, style: Style) -> Needs:
    assert isinstance(group[0].operation, Logarithm)
    return logarithm_needs(group[0].operation, style)


NEEDS: dict[type[Operation], Callable[[NodeGroup, Style], Needs]] = {
    SumOfProducts: _shared_sums,
    WrappingSum: _shared_sums,
    Delay: _delays,
    Coefficient: lambda group, style: Needs(),
    Accumulator: _running_sum,
    Multiply: _product,
    WindowedRecursion: _recursion,
    Clamp: _alone(lambda clamp: _registered(clamp.word.width)),
    Saturate: _alone(lambda saturate: Needs(flip_flops=saturate.word.width)),
    Divide: _divider,
    Logarithm: _logarithm,
}
