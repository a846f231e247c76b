"""What the pipelined datapath needs."""

from collections.abc import Sequence
from itertools import pairwise, product

from alssm.plan.plan import Plan, Recursion, Solver, SumOfProducts, taps_of
from alssm_hdl.arithmetic.adder_graph import shallowest_graph, smallest_graph
from alssm_hdl.arithmetic.multiplier import limbs, partial_product_sum
from alssm_hdl.arithmetic.squarer import SquareLayout
from alssm_hdl.beat_delay import SHORTEST_RAM
from alssm_hdl.size.fabric import Needs
from alssm_hdl.units.delay_line import delay_lines
from alssm_hdl.units.weighting import weighting_factors
from alssm_hdl.units.window_sums import sample_square


def pipelined_logic(plan: Plan) -> dict[str, int]:
    """The LUTs of each part."""
    costs, table = plan.costs, plan.logarithm
    # The floor, the search for the leading one, and the tables.
    per_hypothesis = 5 * table.width + table.word.width * (4 + len(table.knots) // 8)
    edges = (
        ([s.entering for s in r.sections], [s.leaving for s in r.sections]) for r in plan.recursions
    )
    return {
        "loops, live and shadow": sum(map(_loop_luts, plan.recursions)),
        "entering and leaving samples": sum(_sum_luts(*both) for both in edges),
        "projections": _sum_luts(costs.subtotals, costs.entries),
        "costs": _sum_luts([h.cost for h in costs.hypotheses]) + _nonlinear(plan)[0],
        "logarithms": len(costs.hypotheses) * per_hypothesis,
    }


def pipelined_needs(plan: Plan) -> Needs:
    costs, table = plan.costs, plan.logarithm
    logic, (_, pairs) = sum(pipelined_logic(plan).values()), _nonlinear(plan)
    products = [(len(a) + 1, len(b) + 1) for a, b in pairs]
    products += [(max(table.rises).bit_length(), table.step_bits)] * len(costs.hypotheses)
    rings = (
        (width, (far - near) * plan.streams - 1)
        for _, width, taps in delay_lines(plan)
        for near, far in pairwise(sorted({0, *taps}))
        if (far - near) * plan.streams >= SHORTEST_RAM
    )
    # Nearly every adder has its register.
    needs = Needs(logic, logic, tuple(products), tuple(rings))
    states = (
        2 * r.parts * s.update.word.width for r in plan.recursions for s in r.sections[:: r.parts]
    )
    return sum((waiting_needs(plan, bits) for bits in states), needs)


def waiting_needs(plan: Plan, bits: int) -> Needs:
    """What keeps some state for each further stream."""
    if plan.streams - 2 < SHORTEST_RAM:
        return Needs(0, bits * (plan.streams - 1))
    return Needs(30, 2 * bits, memories=((bits, plan.streams - 3),))


def _nonlinear(plan: Plan) -> tuple[int, list[tuple[range, range]]]:
    return _with_weights(plan, plan.costs.solver) if plan.costs.solver else _without_weights(plan)


def _without_weights(plan: Plan) -> tuple[int, list[tuple[range, range]]]:
    """The LUTs of the squarers, and the limbs that they multiply."""
    squares = [sample_square(plan)] * len(taps_of(plan.energy)) * plan.channels
    layouts = [SquareLayout(square) for square in (*squares, *plan.costs.squares)]
    luts = _sum_luts(*([layout.total] for layout in layouts))
    return luts, [pair for layout in layouts for pair in layout.pairs]


def _with_weights(plan: Plan, solver: Solver) -> tuple[int, list[tuple[range, range]]]:
    """Those of the weighting and the solver."""
    luts, widths = 0, [entry.word.width for entry in plan.costs.entries]
    factors = weighting_factors(plan) * plan.channels
    for pivot in solver.pivots:
        quotient_bits = sum(division.quotient.width + 1 for division in pivot.divisions)
        luts += 2 * quotient_bits * (widths[pivot.divisor] + 1)  # to subtract, and to select
        luts += _sum_luts(*([update.total] for update in pivot.updates))
        widths += pivot.appended_widths
        factors += [(widths[a], widths[b]) for update in pivot.updates for a, b in update.products]
    luts += _sum_luts(*([partial_product_sum(*pair)] for pair in factors))
    return luts, [pair for both in factors for pair in product(limbs(both[0]), limbs(both[1]))]


def _sum_luts(*groups: Sequence[SumOfProducts]) -> int:
    return sum(smallest_graph((*operations,)).luts for operations in groups)


def _loop_luts(recursion: Recursion) -> int:
    sections = recursion.sections
    loops = sum(2 * shallowest_graph(s.update).luts + s.update.word.width for s in sections)
    return loops + _sum_luts([s.output for s in sections]) + 3 * recursion.length.bit_length()
