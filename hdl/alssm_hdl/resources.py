"""An estimate of a core's size, made from its plan in a moment, without synthesis."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from amaranth import Fragment

from alssm.plan.plan import Plan, Recursion, Solver, SumOfProducts
from alssm_hdl.arithmetic.adder_graph import AdderGraph, shallowest_graph
from alssm_hdl.arithmetic.multiplier import partial_product_sum
from alssm_hdl.arithmetic.squarer import SquareLayout
from alssm_hdl.core import Core
from alssm_hdl.units.delay_line import SHORTEST_RAM
from alssm_hdl.units.weighting import weighting_factors
from alssm_hdl.units.window_sums import sample_square

# Measured on the ECP5: the ends of a carry chain, and the logic that every core has.
_LUTS_PER_CHAIN = 4
_LUTS_OF_STREAMS = 250
_LUTS_PER_DETECTOR = 150
# The shapes of an 18 kbit block RAM, as (width, depth).
_RAM_SHAPES = ((1, 16384), (2, 8192), (4, 4096), (9, 2048), (18, 1024), (36, 512))
_RAMS_OF_EVENT_QUEUE = 2


@dataclass(frozen=True)
class Resources:
    """4-input LUTs with carry cells, 18 × 18 multipliers, and 18 kbit block RAMs."""

    luts: int
    multipliers: int
    block_rams: int


def estimate_resources(plan: Plan) -> Resources:
    """For the core without its trace stream, on an ECP5."""
    costs, table = plan.costs, plan.logarithm
    # The floor, the search for the leading one, and the tables.
    per_hypothesis = 6 * table.width + table.word.width * (4 + len(table.knots) // 8)
    luts = (
        sum(map(_recursion_luts, (*plan.cross_correlation, *plan.energy, *plan.gram)))
        + _sum_luts(costs.projections, [costs.energy], [h.cost for h in costs.hypotheses])
        + len(costs.hypotheses) * per_hypothesis
        + len(plan.detectors) * _LUTS_PER_DETECTOR
        + _LUTS_OF_STREAMS
    )
    own = _with_weights(plan, costs.solver) if costs.solver else _without_weights(plan)
    return Resources(
        luts + own.luts,
        len(costs.hypotheses) + own.multipliers,
        len(plan.detectors) * _RAMS_OF_EVENT_QUEUE + own.block_rams,
    )


def _without_weights(plan: Plan) -> Resources:
    """The squarers and the delay line."""
    squares = [sample_square(plan)] * len(plan.taps) + list(plan.costs.squares)
    layouts = [SquareLayout(square) for square in squares]
    luts = _sum_luts(*([layout.total] for layout in layouts))
    return Resources(luts, sum(len(layout.pairs) for layout in layouts), _rams(plan, plan.bits))


def _with_weights(plan: Plan, solver: Solver) -> Resources:
    """The weighting, three delay lines, G and the solver."""
    luts = _sum_luts([*solver.gram, solver.presence])
    widths, factors = [entry.word.width for entry in plan.costs.entries], weighting_factors(plan)
    for pivot in solver.pivots:
        quotient_bits = sum(division.quotient.width + 1 for division in pivot.divisions)
        luts += 2 * quotient_bits * (widths[pivot.divisor] + 1)  # to subtract, and to select
        luts += _sum_luts(*([update.total] for update in pivot.updates))
        widths += [word.width for d in pivot.divisions for word in (d.quotient, d.remainder)]
        widths += [update.total.word.width for update in pivot.updates]
        factors += [(widths[a], widths[b]) for update in pivot.updates for a, b in update.products]
    products = [partial_product_sum(*pair) for pair in factors]
    luts += _sum_luts(*([product] for product in products))
    delayed = plan.gram[0].width, plan.bits + plan.weight_bits, plan.energy[0].width
    rams = sum(_rams(plan, width) for width in delayed)
    return Resources(luts, sum(len(product.terms) for product in products), rams)


def core_latency(plan: Plan) -> int:
    """Clock cycles from the sample that settles an event to the event's beat."""
    core = Core(plan)
    Fragment.get(core, None)  # Amaranth warns of a design that is never elaborated
    return core.latency


def _adder_luts(graph: AdderGraph) -> int:
    return graph.adder_bits + _LUTS_PER_CHAIN * len(graph.adders)


def _sum_luts(*groups: Sequence[SumOfProducts]) -> int:
    return sum(_adder_luts(AdderGraph(operations)) for operations in groups)


def _recursion_luts(recursion: Recursion) -> int:
    sections = recursion.sections
    loops = sum(2 * _adder_luts(shallowest_graph(s.update)) + s.update.word.width for s in sections)
    around = _sum_luts([s.leaving for s in sections], [s.output for s in sections])
    return loops + around + 3 * recursion.length.bit_length()


def _rams(plan: Plan, width: int) -> int:
    """For one delay line."""
    gaps = (far - near for near, far in pairwise(sorted({0, *plan.taps})))
    return sum(
        min(-(-width // columns) * -(-(gap - 1) // rows) for columns, rows in _RAM_SHAPES)
        for gap in gaps
        if gap >= SHORTEST_RAM
    )
