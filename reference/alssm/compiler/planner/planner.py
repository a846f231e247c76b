"""From a spec to a plan whose errors are bounded for every input in range."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

from alssm.compiler.limits import WIDEST_READOUT
from alssm.compiler.plan.emitting.arithmetic import Output
from alssm.compiler.plan.emitting.emitter import lattice_graph
from alssm.compiler.plan.former.former_hash import former_hash_of
from alssm.compiler.plan.parts import LCR_PORT, ErrorBudget, RealisedSegment
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.validation import lcrs_fit_their_port
from alssm.compiler.planner.blending import blending_error, with_differences
from alssm.compiler.planner.datapath import CostDesign, DatapathDesigner
from alssm.compiler.planner.explained import ExplainedDesigner
from alssm.compiler.planner.logarithm import LogarithmDesign
from alssm.compiler.planner.merge import PlannedCost, merged
from alssm.compiler.planner.quantise import rounded_up
from alssm.compiler.planner.realise import realise_window
from alssm.compiler.planner.weighted import WeightedDesigner
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.conversion import estimate_accuracy_in_codes
from alssm.compiler.spec.costs import CostSet, cost_set, naming_the_cost
from alssm.compiler.spec.schema import Spec
from alssm.compiler.window.cuts import cut_error, with_cuts
from alssm.compiler.window.trimming import trimmed, whole_extents
from alssm.maths.precise import Real, mp
from alssm.system.errors import InputError

# Parts of the tolerances. The costs, whose bits are dearest, get all that is left.
_LOGARITHM_PART = 0.1
# Without κ, the costs are cheap.
_LOGARITHM_PART_WITHOUT_RESIDUAL = 0.5
_TRIMMING_PART = 0.05
# The errors of a small design add up to about this many shares.
_FEWEST_SOURCES = 9
# A design takes a few of these. Each lowers the errors by a sixth at least, or by up to 99%.
_MOST_ATTEMPTS = 50
# What a plan takes from the spec's costs as it is.
_INTERFACE = (
    *("bits", "channels", "weight_bits", "streams", "separate", "zero_edges", "cost_names"),
    *("detectors", "estimates", "labellings", "lattice"),
)


def make_plan(spec: Spec) -> Plan:
    """Derives every coefficient, width and delay of a spec by worst-case analysis.

    Raises an `InputError` for a spec that no core can carry out within its accuracy.
    """
    revision = spec.planner_revision or max(REVISIONS)
    if revision not in REVISIONS:
        raise InputError(
            f"planner_revision: {revision} is not known to this version, whose newest is "
            f"{max(REVISIONS)}; upgrade alssm-hdl, or remove the key"
        )
    costs = cost_set(spec)
    interface = {name: getattr(costs, name) for name in _INTERFACE}
    plan = Plan(
        name=spec.name,
        planner_revision=revision,
        unsigned=spec.input.unsigned,
        spec=spec,
        **interface,
        **REVISIONS[revision](spec, costs),
    )
    if not lcrs_fit_their_port(plan):
        highest = 1 << (LCR_PORT.width - LCR_PORT.fraction - 1)
        raise InputError(
            f"detectors: an LCR could pass {highest}, the most that its port holds; raise "
            "input.noise, or shrink the fixed states and the fits' reach into their holes"
        )
    return plan


def earlier_revisions(spec: Spec) -> list[Spec]:
    """Returns a spec that names no revision as each earlier one would plan it, the newest first."""
    earlier = [] if spec.planner_revision else sorted(REVISIONS, reverse=True)[1:]
    return [spec.model_copy(update={"planner_revision": revision}) for revision in earlier]


def _first_revision(spec: Spec, costs: CostSet) -> dict[str, Any]:
    if costs.lattice:
        return {
            "graph": lattice_graph(costs.bits, costs.lattice),
            "error": ErrorBudget(0.0, 0.0, 0.0, 0.0, 0.0),
            "former_hash_of": partial(former_hash_of, None),
        }
    planned = {}
    # One logarithm serves all costs, so all must allow for its error.
    has_residual = any(not cost.fullest for cost in costs.costs.values())
    part = _LOGARITHM_PART if has_residual else _LOGARITHM_PART_WITHOUT_RESIDUAL
    for name, cost in costs.costs.items():
        with naming_the_cost(name):
            planned[name] = _plan_of(cost, spec, part, is_blended=costs.is_blended)
    return merged(planned, costs)


# Each gives the graph, and what describes it. A released one must keep every bit for ever.
REVISIONS: dict[int, Callable[[Spec, CostSet], dict[str, Any]]] = {1: _first_revision}


def _plan_of(
    written: CompositeCost, spec: Spec, logarithm_part: float, *, is_blended: bool
) -> PlannedCost:
    _refuse_what_only_float_can(written)
    accuracy = spec.accuracy
    estimate_accuracy = estimate_accuracy_in_codes(spec)
    # With no LCR to bound, the costs' accuracy only has to keep a solver sound.
    allowed = accuracy.lcr if written.detectors else 1
    realised = realise_window(with_cuts(written), accuracy.window)
    geometry = realised.geometry
    cost = geometry.cost
    for_ends = _TRIMMING_PART * estimate_accuracy
    cut = trimmed(
        geometry,
        whole_extents(geometry),
        [segment.name for segment in cost.segments if segment.is_endless],
        lcr_allowance=accuracy.window if cost.detectors else _TRIMMING_PART,
        readout_allowance=for_ends,
    )
    ends = trimmed(
        geometry,
        cut.extents,
        cut.extents,
        lcr_allowance=_TRIMMING_PART * allowed,
        readout_allowance=for_ends,
    )
    if not any(ends.extents.values()) and cost.detectors:
        raise InputError(
            f"input.noise: {cost.noise:g} codes drown every {cost.bits}-bit signal, so the LCR is "
            "always zero; lower it"
        )
    segments = tuple(_as_cut(segment, cut.extents[segment.name]) for segment in realised.segments)
    offsets = [0, *chain(*((segment.first, segment.last) for segment in segments))]
    offsets += [readout.sample[1] for readout in cost.readouts.values() if readout.sample]

    logarithm = LogarithmDesign(logarithm_part * allowed)
    logarithm_error = logarithm.error + (blending_error(logarithm.fraction) if is_blended else 0)
    # J + ε ≥ ε, so errors of r·ε in all move an LCR by at most −½ ln(1 − r).
    relative_error = -mp.expm1(2 * (ends.lcr_error + logarithm_error - allowed))
    spent = {name: error + ends.readout_errors[name] for name, error in cut.readout_errors.items()}
    left = {name: estimate_accuracy * r.unit - spent[name] for name, r in geometry.readings.items()}
    designer = ExplainedDesigner if cost.fullest else DatapathDesigner
    designer = WeightedDesigner if cost.weight_bits else designer
    design = _coarsest_design(
        designer(geometry, ends.extents, max(offsets)), relative_error, left, estimate_accuracy
    )
    costs = design.arithmetic.costs
    readouts = tuple(_checked(each, spent.get(each.name, 0)) for each in costs.readouts)
    costs = with_differences(replace(costs, readouts=readouts), cost.differences)
    of_cuts = cut.lcr_error + cut_error(written)
    error = ErrorBudget(
        costs=rounded_up(-mp.log1p(-design.relative_error) / 2),
        logarithm=rounded_up(logarithm_error),
        light_ends=rounded_up(ends.lcr_error),
        allowed=float(allowed),
        window=rounded_up(realised.moved_weights + realised.moved_fits + of_cuts),
        cut=rounded_up(of_cuts),
        moved_fits=rounded_up(realised.moved_fits),
    )
    arithmetic = replace(design.arithmetic, costs=costs, logarithm_error=error.arithmetic)
    return PlannedCost(
        range(min(offsets), max(offsets) + 1), segments, error, logarithm, arithmetic
    )


def _refuse_what_only_float_can(cost: CompositeCost) -> None:
    for name in cost.beyond_the_solver:
        raise InputError(
            f"hypotheses.{name}.zeroed: with input.weights, a core's solver gives only least "
            'costs; use --engine float, or input.edges = "zero" in place of the weights'
        )
    for segment in cost.segments:
        if segment.has_constant_weight:
            raise InputError(
                f"segments.{segment.name}.constant_weight: such a window has no bound on its "
                "length, so no core can hold it; use --engine float, or remove the key"
            )


def _as_cut(segment: RealisedSegment, kept: range) -> RealisedSegment:
    """A segment of which nothing is kept shrinks to its finite end."""
    if kept:
        return replace(segment, first=kept[0], last=kept[-1])
    end = segment.last if segment.gamma > 1 else segment.first
    return replace(segment, first=end, last=end)


def _coarsest_design(
    designer: DatapathDesigner,
    relative_error: Real,
    readout_errors: Mapping[str, Real],
    readout_share: Real,
) -> CostDesign:
    """Shrink each rounding's share of the error until all of them together fit."""

    def shrunk(share: Real, excess: Real) -> Real:
        # The error is roughly proportional to the share: leap most of the way, then creep.
        return share * min(0.85, max(0.01, 1.1 / excess)) if excess > 1 else share

    cost_share = relative_error / _FEWEST_SOURCES
    readout_share = mp.mpf(readout_share)
    for _ in range(_MOST_ATTEMPTS if relative_error > 0 else 0):
        design = designer.design(cost_share, readout_share)
        bounded = [r for r in design.arithmetic.costs.readouts if r.name in readout_errors]
        in_costs = design.relative_error / relative_error
        in_readouts = max((r.error / readout_errors[r.name] for r in bounded), default=0)
        if max(in_costs, in_readouts) <= 1:
            return design
        cost_share = shrunk(cost_share, in_costs)
        readout_share = shrunk(readout_share, in_readouts)
    raise InputError(
        "accuracy: the planner finds no word lengths that keep the errors within it; "
        "raise accuracy.lcr and accuracy.estimate"
    )


def _checked(readout: Output, trimming: Real) -> Output:
    if readout.word.width > WIDEST_READOUT:
        raise InputError(
            f"accuracy.estimate: {readout.name!r} would need {readout.word.width} bits, past the "
            f"limit of {WIDEST_READOUT}; raise it, or read the fit nearer to the window's middle"
        )
    return replace(readout, error=rounded_up(readout.error + trimming))
