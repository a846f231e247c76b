"""An estimate of a core's size, made from its plan in a moment, without synthesis."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

from amaranth import Fragment

from alssm.plan.plan import Plan, Recursion, Solver, SumOfProducts, taps_of
from alssm_hdl.arithmetic.adder_graph import AdderGraph, shallowest_graph
from alssm_hdl.arithmetic.multiplier import partial_product_sum
from alssm_hdl.arithmetic.squarer import SquareLayout
from alssm_hdl.beats import estimate_layout
from alssm_hdl.core import Core
from alssm_hdl.units.delay_line import SHORTEST_RAM, delay_lines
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
        sum(map(_recursion_luts, plan.recursions))
        + _sum_luts(costs.entries, [h.cost for h in costs.hypotheses])
        + len(costs.hypotheses) * per_hypothesis
        + len(plan.detectors) * _LUTS_PER_DETECTOR
        + _LUTS_OF_STREAMS
    )
    queues = len(plan.detectors) * _RAMS_OF_EVENT_QUEUE
    queues += -(-estimate_layout(plan).size // _RAM_SHAPES[-1][0]) if plan.estimates else 0
    rams = queues + sum(_rams(width, taps) for _, width, taps in delay_lines(plan))
    own_luts, own_multipliers = (
        _with_weights(plan, costs.solver) if costs.solver else _without_weights(plan)
    )
    return Resources(luts + own_luts, len(costs.hypotheses) + own_multipliers, rams)


def _without_weights(plan: Plan) -> tuple[int, int]:
    """The LUTs and multipliers of the squarers."""
    squares = [sample_square(plan)] * len(taps_of(plan.energy)) * plan.channels + list(
        plan.costs.squares
    )
    layouts = [SquareLayout(square) for square in squares]
    luts = _sum_luts(*([layout.total] for layout in layouts))
    return luts, sum(len(layout.pairs) for layout in layouts)


def _with_weights(plan: Plan, solver: Solver) -> tuple[int, int]:
    """Those of the weighting and the solver."""
    luts, widths = 0, [entry.word.width for entry in plan.costs.entries]
    factors = weighting_factors(plan) * plan.channels
    for pivot in solver.pivots:
        quotient_bits = sum(division.quotient.width + 1 for division in pivot.divisions)
        luts += 2 * quotient_bits * (widths[pivot.divisor] + 1)  # to subtract, and to select
        luts += _sum_luts(*([update.total] for update in pivot.updates))
        widths += [word.width for d in pivot.divisions for word in (d.quotient, d.remainder)]
        widths += [update.total.word.width for update in pivot.updates]
        factors += [(widths[a], widths[b]) for update in pivot.updates for a, b in update.products]
    products = [partial_product_sum(*pair) for pair in factors]
    luts += _sum_luts(*([product] for product in products))
    return luts, sum(len(product.terms) for product in products)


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


def _rams(width: int, taps: Sequence[int]) -> int:
    """For one delay line."""
    gaps = (far - near for near, far in pairwise(sorted({0, *taps})))
    return sum(
        min(-(-width // columns) * -(-(gap - 1) // rows) for columns, rows in _RAM_SHAPES)
        for gap in gaps
        if gap >= SHORTEST_RAM
    )
