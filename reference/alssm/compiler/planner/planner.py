"""From a spec to a plan whose errors are bounded for every input in range."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import chain

from alssm.compiler.graph.nonlinear import Logarithm
from alssm.compiler.limits import WIDEST_READOUT
from alssm.compiler.plan.parts import LCR_PORT, Costs, ErrorBudget, Output, RealisedSegment
from alssm.compiler.plan.plan import PLAN_FORMAT, Plan
from alssm.compiler.plan.validation import lcrs_fit_their_port
from alssm.compiler.planner.blending import blending_error, blending_of, with_differences
from alssm.compiler.planner.datapath import CostDesign, DatapathDesigner, rounded_up
from alssm.compiler.planner.explained import ExplainedDesigner
from alssm.compiler.planner.logarithm import LogarithmDesign
from alssm.compiler.planner.merge import merged
from alssm.compiler.planner.realise import realise_window
from alssm.compiler.planner.weighted import WeightedDesigner
from alssm.compiler.rules.lattice import LatticeRule
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.conversion import estimate_accuracy_in_codes
from alssm.compiler.spec.costs import CostSet, cost_set, naming_the_cost
from alssm.compiler.spec.schema import Spec
from alssm.compiler.window.cuts import cut_error, with_cuts
from alssm.compiler.window.trimming import trimmed, whole_extents
from alssm.maths.fixed_point import Word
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


def make_plan(spec: Spec) -> Plan:
    """Derives every coefficient, width and delay of a spec by worst-case analysis.

    Raises an `InputError` for a spec that no core can carry out within its accuracy.
    """
    costs = cost_set(spec)
    if costs.lattice:
        plan = _lattice_plan(spec.name, costs.bits, costs.lattice)
    else:
        plan = _merged_plan(spec, costs)
    plan = replace(plan, unsigned=spec.input.unsigned)
    if not lcrs_fit_their_port(plan):
        highest = 1 << (LCR_PORT.width - LCR_PORT.fraction - 1)
        raise InputError(
            f"detectors: an LCR could pass {highest}, the most that its port holds; raise "
            "input.noise, or shrink the fixed states and the fits' reach into their holes"
        )
    return plan


def _merged_plan(spec: Spec, costs: CostSet) -> Plan:
    plans = {}
    # One logarithm serves all costs, so all must allow for its error.
    has_residual = any(not cost.fullest for cost in costs.costs.values())
    part = _LOGARITHM_PART if has_residual else _LOGARITHM_PART_WITHOUT_RESIDUAL
    for name, cost in costs.costs.items():
        with naming_the_cost(name):
            plans[name] = _plan_of(cost, spec, part, is_blended=costs.is_blended)
    plan = merged(plans, costs)
    return replace(plan, blending=blending_of(plan, costs)) if costs.is_blended else plan


def _lattice_plan(name: str, bits: int, rule: LatticeRule) -> Plan:
    """Its integers are its definition, so there is no error to bound."""
    word = Word(rule.word_bits, 0)
    nothing = Word(2, 0)
    return Plan(
        format=PLAN_FORMAT,
        name=name,
        bits=bits,
        samples_before=0,
        samples_after=0,
        segments=(),
        error=ErrorBudget(0, 0, 0, 0, 0),
        cross_correlation=(),
        energy=(),
        costs=Costs((), (), (), (Output(rule.column, 0, word, 0),), nothing),
        logarithm=Logarithm(nothing.width, 0, 0, (), (), nothing),
        detectors=(),
        estimates=(rule.column,),
        cost_names=(),
        lattice=rule,
    )


def _plan_of(
    written: CompositeCost, spec: Spec, logarithm_part: float, *, is_blended: bool
) -> Plan:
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
    datapath = _coarsest_datapath(
        designer(geometry, ends.extents, max(offsets)), relative_error, left, estimate_accuracy
    )
    readouts = tuple(_checked(r, spent.get(r.name, 0)) for r in datapath.costs.readouts)
    costs = with_differences(replace(datapath.costs, readouts=readouts), cost.differences)
    cross_correlation, energy, gram = datapath.recursions
    of_cuts = cut.lcr_error + cut_error(written)
    return Plan(
        format=PLAN_FORMAT,
        name=spec.name,
        bits=cost.bits,
        samples_before=-min(offsets),
        samples_after=max(offsets),
        segments=segments,
        error=ErrorBudget(
            costs=rounded_up(-mp.log1p(-datapath.relative_error) / 2),
            logarithm=rounded_up(logarithm_error),
            light_ends=rounded_up(ends.lcr_error),
            allowed=allowed,
            window=rounded_up(realised.moved_weights + realised.moved_fits + of_cuts),
            cut=rounded_up(of_cuts),
            moved_fits=rounded_up(realised.moved_fits),
        ),
        cross_correlation=cross_correlation,
        energy=energy,
        costs=costs,
        logarithm=logarithm.tables(costs.word.width),
        detectors=cost.detectors,
        weight_bits=cost.weight_bits,
        gram=gram,
        channels=cost.channels,
        estimates=cost.estimates,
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


def _coarsest_datapath(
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
        datapath = designer.design(cost_share, readout_share)
        bounded = [r for r in datapath.costs.readouts if r.name in readout_errors]
        in_costs = datapath.relative_error / relative_error
        in_readouts = max((r.error / readout_errors[r.name] for r in bounded), default=0)
        if max(in_costs, in_readouts) <= 1:
            return datapath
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
