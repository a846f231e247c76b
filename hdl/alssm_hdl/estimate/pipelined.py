"""What the pipelined circuit of each operation needs."""

from collections.abc import Callable, Iterable
from itertools import pairwise
from typing import Any

from alssm.graph.graph import Graph
from alssm.graph.nonlinear import Clamp, Divide, Logarithm, Multiply, Saturate
from alssm.graph.operation import Operation
from alssm.graph.stateful import Delay
from alssm.graph.sum_of_products import SumOfProducts
from alssm.graph.windowed_recursion import WindowedRecursion
from alssm_hdl.arithmetic.adder_graph import shallowest_graph, smallest_graph
from alssm_hdl.arithmetic.multiplier import limb_pairs, partial_product_sum
from alssm_hdl.arithmetic.squarer import SquareLayout
from alssm_hdl.estimate.fabric import Needs
from alssm_hdl.lib.delays import SHORTEST_RAM
from alssm_hdl.pipelined.sharing import NodeGroup, node_groups, shared_lines, shared_sums

# Measured: the addresses of a ring.
_RING = Needs(logic=25, flip_flops=15)


def pipelined_needs(unit: Graph) -> Needs:
    """The needs of one unit of a graph."""
    needs = (NEEDS[type(group[0].operation)](group, unit.streams) for group in node_groups(unit))
    return sum(needs, Needs())


def waiting_needs(streams: int, bits: int) -> Needs:
    """What keeps some state for each further stream."""
    if streams - 2 < SHORTEST_RAM:
        return Needs(0, bits * (streams - 1))
    return Needs(30, 2 * bits, memories=((bits, streams - 3),))


def _registered(luts: int, products: Iterable[tuple[int, int]] = ()) -> Needs:
    """Nearly every adder has its register."""
    return Needs(luts, luts, tuple(products))


def _alone(needs: Callable[[Any], Needs]) -> Callable[[NodeGroup, int], Needs]:
    return lambda group, _: needs(group[0].operation)


def _adder_luts(sums: Iterable[SumOfProducts]) -> int:
    return smallest_graph(tuple(sums)).luts


def _delays(group: NodeGroup, streams: int) -> Needs:
    needs = Needs()
    for signals, taps, _ in shared_lines(group):
        width = sum(signal.width for signal in signals)
        for near, far in pairwise(sorted({0, *taps})):
            length = (far - near) * streams
            if length >= SHORTEST_RAM:
                needs += _RING + Needs(flip_flops=width, memories=((width, length - 1),))
            else:
                needs += Needs(flip_flops=width * length)
    return needs


def _product(group: NodeGroup, streams: int) -> Needs:
    (node,) = group
    assert isinstance(node.operation, Multiply)
    if node.operands[0] is node.operands[1]:
        layout = SquareLayout(node.operation)
        total = layout.total
        pairs = layout.pairs
    else:
        total = partial_product_sum(node.operation)
        pairs = limb_pairs(node.operation)
    return _registered(_adder_luts([total]), [(len(a) + 1, len(b) + 1) for a, b in pairs])


def _recursion(group: NodeGroup, streams: int) -> Needs:
    recursion = group[0].operation
    assert isinstance(recursion, WindowedRecursion)
    sections = recursion.sections
    luts = sum(2 * shallowest_graph(s.update).luts + s.update.word.width for s in sections)
    luts += _adder_luts(s.entering for s in sections) + _adder_luts(s.leaving for s in sections)
    luts += _adder_luts(s.output for s in sections) + 3 * recursion.length.bit_length()
    states = (2 * recursion.parts * s.update.word.width for s in sections[:: recursion.parts])
    return sum((waiting_needs(streams, bits) for bits in states), _registered(luts))


def _divider(operation: Divide) -> Needs:
    """Each bit of a quotient subtracts, and selects."""
    quotient_bits = sum(division.quotient.width + 1 for division in operation.divisions)
    return _registered(2 * quotient_bits * (operation.widths[0] + 1))


def _logarithm(table: Logarithm) -> Needs:
    """The search for the leading one, and the tables."""
    luts = 4 * table.width + table.word.width * (4 + len(table.knots) // 8)
    return _registered(luts, [(max(table.rises).bit_length(), table.step_bits)])


NEEDS: dict[type[Operation], Callable[[NodeGroup, int], Needs]] = {
    SumOfProducts: lambda group, _: _registered(_adder_luts(shared_sums(group)[1])),
    Delay: _delays,
    Multiply: _product,
    WindowedRecursion: _recursion,
    Clamp: _alone(lambda clamp: _registered(clamp.word.width)),
    Saturate: _alone(lambda saturate: Needs(flip_flops=saturate.word.width)),
    Divide: _alone(_divider),
    Logarithm: _alone(_logarithm),
}
