"""An estimate of a core's size, made from its plan in a moment, without synthesis."""

from dataclasses import dataclass
from itertools import pairwise

from amaranth import Fragment

from alssm.plan.plan import Plan, Recursion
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
    sums = [costs.projections, [costs.energy], [hypothesis.cost for hypothesis in costs.hypotheses]]
    # The floor, the search for the leading one, and the tables.
    per_hypothesis = 6 * table.width + table.word.width * (4 + len(table.knots) // 8)
    luts = len(costs.hypotheses) * per_hypothesis + _LUTS_OF_STREAMS
    luts += len(plan.detectors) * _LUTS_PER_DETECTOR
    luts += sum(map(_recursion_luts, (*plan.cross_correlation, *plan.energy, *plan.gram)))
    multipliers = len(costs.hypotheses)

    if solver := costs.solver:
        delayed = [plan.gram[0].width, plan.bits + plan.weight_bits, plan.energy[0].width]
        sums += [[*solver.gram, solver.presence]]
        widths, factors = [entry.word.width for entry in costs.entries], weighting_factors(plan)
        for pivot in solver.pivots:
            # Each bit of a quotient takes a subtraction and a selection.
            luts += sum(
                2 * (d.quotient.width + 1) * (widths[pivot.divisor] + 1) for d in pivot.divisions
            )
            widths += [word.width for d in pivot.divisions for word in (d.quotient, d.remainder)]
            widths += [update.total.word.width for update in pivot.updates]
            factors += [
                (widths[a], widths[b]) for update in pivot.updates for a, b in update.products
            ]
            sums += [[update.total] for update in pivot.updates]
        products = [partial_product_sum(*pair) for pair in factors]
        multipliers += sum(len(product.terms) for product in products)
    else:
        delayed = [plan.bits]
        squares = [
            SquareLayout(s) for s in (*[sample_square(plan)] * len(plan.taps), *costs.squares)
        ]
        products = [square.total for square in squares]
        multipliers += sum(len(square.pairs) for square in squares)

    sums += [[product] for product in products]
    luts += sum(_adder_luts(AdderGraph(operations)) for operations in sums)
    gaps = [far - near for near, far in pairwise(sorted({0, *plan.taps}))]
    rams = sum(_rams(width, gap - 1) for gap in gaps if gap >= SHORTEST_RAM for width in delayed)
    return Resources(luts, multipliers, rams + _RAMS_OF_EVENT_QUEUE * len(plan.detectors))


def core_latency(plan: Plan) -> int:
    """Clock cycles from the sample that settles an event to the event's beat."""
    core = Core(plan)
    Fragment.get(core, None)  # Amaranth warns of a design that is never elaborated
    return core.latency


def _adder_luts(graph: AdderGraph) -> int:
    return graph.adder_bits + _LUTS_PER_CHAIN * len(graph.adders)


def _recursion_luts(recursion: Recursion) -> int:
    sections = recursion.sections
    loops = sum(2 * _adder_luts(shallowest_graph(s.update)) + s.update.word.width for s in sections)
    leaving, rounding = (
        AdderGraph([s.leaving for s in sections]),
        AdderGraph([s.output for s in sections]),
    )
    return loops + _adder_luts(leaving) + _adder_luts(rounding) + 3 * recursion.length.bit_length()


def _rams(width: int, depth: int) -> int:
    return min(-(-width // columns) * -(-depth // rows) for columns, rows in _RAM_SHAPES)
