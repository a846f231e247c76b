"""One cost by itself: its realised window, the form of its sums, and its error budget."""

from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import chain

from alssm.compiler.graph.size import adder_bits, sums_of_cascade
from alssm.compiler.limits import WIDEST_READOUT
from alssm.compiler.plan.emitting.arithmetic import Minor, Output
from alssm.compiler.plan.parts import ErrorBudget, RealisedSegment
from alssm.compiler.planner.blending import blending_error, with_differences
from alssm.compiler.planner.datapath import CostDesign, DatapathDesigner, Form
from alssm.compiler.planner.determinants import (
    determinant_design,
    logarithms_in_a_cost,
    suits_determinants,
)
from alssm.compiler.planner.explained import ExplainedDesigner
from alssm.compiler.planner.logarithm import LogarithmDesign
from alssm.compiler.planner.merge import PlannedCost
from alssm.compiler.planner.polynomial_window import polynomial_window
from alssm.compiler.planner.quantise import rounded_up
from alssm.compiler.planner.realise import RealisedWindow, realise_window
from alssm.compiler.planner.weighted import WeightedDesigner
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.conversion import estimate_accuracy_in_codes
from alssm.compiler.spec.schema import Spec
from alssm.compiler.window.cuts import cut_error, with_cuts
from alssm.compiler.window.geometry import Geometry
from alssm.compiler.window.trimming import Trimming, trimmed, untrimmed, whole_extents
from alssm.maths.precise import Real, mp
from alssm.system.errors import InputError

# A part of the tolerances.
_TRIMMING_PART = 0.05
# The errors of a small design add up to about this many shares.
_FEWEST_SOURCES = 9
# A design takes a few of these. Each lowers the errors by a sixth at least, or by up to 99%.
_MOST_ATTEMPTS = 50
# The size is rough, and exact sums take more memory.
_CLEARLY_SMALLER = 0.95
# Without their shadows, exact sums shrink by about this factor.
_WORTH_OF_NO_SHADOWS = 1.5
# A section is several times as wide as a sample, and so are the constants that it meets.
_TAPS_FOR_A_SECTION = 4
# Fitted to the estimates of whole cores, in which taps gain less than their digits suggest.
_MARGIN_FOR_TAPS = 1.25
# The adders between a product's hard multipliers grow with the square of its width.
_SQUARED_BITS_FOR_A_LUT = 24


class CostPlanner:
    """Plans a cost as it is written, with a part of its LCRs' tolerance for the logarithm."""

    def __init__(
        self, written: CompositeCost, spec: Spec, logarithm_part: float, *, is_blended: bool
    ) -> None:
        _refuse_what_only_float_can(written)
        self._written = written
        self._is_blended = is_blended
        self._has_shadows = not spec.optimise
        self._window_accuracy = spec.accuracy.window
        self._estimate_accuracy = estimate_accuracy_in_codes(spec)
        # With no LCR to bound, the costs' accuracy only has to keep a solver sound.
        self.allowed = spec.accuracy.lcr if written.parts else 1
        self._logarithm = LogarithmDesign(logarithm_part * self.allowed)
        self.logarithm_error = self._logarithm.error
        if is_blended:
            self.logarithm_error += blending_error(self._logarithm.fraction)

    def cheapest(self) -> PlannedCost:
        """Returns a plan in another form if even a core that heals is smaller in that."""
        rounded = self.with_recursions()
        others = chain(self.with_exact_sums(), self.with_taps(rounded))
        other = min(others, key=_size, default=rounded)
        margin = _CLEARLY_SMALLER if self._has_shadows else _WORTH_OF_NO_SHADOWS
        return other if _size(other) < margin * _size(rounded) else rounded

    def with_taps(self, rounded: PlannedCost) -> Iterator[PlannedCost]:
        """Yields the plan with ξ as an FIR filter, if that has few taps beside the sections."""
        sections = sum(len(each.sections) for each in rounded.arithmetic.cross_correlation)
        taps = len(rounded.offsets) * self._written.channels
        if not self._written.weight_bits and taps <= _TAPS_FOR_A_SECTION * sections:
            yield self.with_recursions(Form.TAPS)

    def with_exact_sums(self) -> Iterator[PlannedCost]:
        """Yields any such plan: with weights, one with dividers, and perhaps one without."""
        if any(state.function.table for state in self._written.states):
            return
        realised = polynomial_window(with_cuts(self._written), self._window_accuracy)
        if not realised:
            return
        geometry = realised.geometry
        whole = untrimmed(geometry)
        yield self._planned(realised, whole, whole, Form.EXACT)
        if suits_determinants(geometry):
            in_logarithms = logarithms_in_a_cost(geometry) * self.logarithm_error
            left = -mp.expm1(2 * (in_logarithms - self.allowed))
            newest = offsets_read(realised)[-1]
            design = determinant_design(geometry, newest, left, is_blended=self._is_blended)
            if design:
                yield self.with_its_errors(design, realised, whole, whole, in_logarithms)

    def with_recursions(self, form: Form = Form.RECURSIONS) -> PlannedCost:
        """Returns the plan whose window has the asked form, and whose recursions may round."""
        realised = realise_window(with_cuts(self._written), self._window_accuracy)
        geometry = realised.geometry
        cost = geometry.cost
        for_ends = _TRIMMING_PART * self._estimate_accuracy
        cut = self.endless_cut(geometry)
        ends = trimmed(
            geometry,
            cut.extents,
            cut.extents,
            lcr_allowance=_TRIMMING_PART * self.allowed,
            readout_allowance=for_ends,
        )
        if not any(ends.extents.values()) and cost.parts:
            raise InputError(
                f"input.noise: {cost.noise:g} codes drown every {cost.bits}-bit signal, so the LCR "
                "is always zero; lower it"
            )
        segments = tuple(as_cut(each, cut.extents[each.name]) for each in realised.segments)
        return self._planned(replace(realised, segments=segments), cut, ends, form)

    def endless_cut(self, geometry: Geometry) -> Trimming:
        """Returns where the endless segments end."""
        cost = geometry.cost
        return trimmed(
            geometry,
            whole_extents(geometry),
            [segment.name for segment in cost.segments if segment.is_endless],
            lcr_allowance=self._window_accuracy if cost.parts else _TRIMMING_PART,
            readout_allowance=_TRIMMING_PART * self._estimate_accuracy,
        )

    def _planned(
        self, realised: RealisedWindow, cut: Trimming, ends: Trimming, form: Form
    ) -> PlannedCost:
        """`cut` has ended the endless segments, and `ends` has then left out the light tails."""
        geometry = realised.geometry
        cost = geometry.cost
        accuracy = self._estimate_accuracy

        # J + ε ≥ ε, so errors of r·ε in all move an LCR by at most −½ ln(1 − r).
        relative_error = -mp.expm1(2 * (ends.lcr_error + self.logarithm_error - self.allowed))
        spent = {name: ends.readout_errors[name] + e for name, e in cut.readout_errors.items()}
        left = {name: accuracy * r.unit - spent[name] for name, r in geometry.readings.items()}
        kind = ExplainedDesigner if cost.fullest else DatapathDesigner
        kind = WeightedDesigner if cost.weight_bits else kind
        designer = kind(geometry, ends.extents, offsets_read(realised)[-1], form)
        design = _coarsest_design(designer, relative_error, left, accuracy)
        costs = design.arithmetic.costs
        readouts = tuple(checked_readout(each, spent.get(each.name, 0)) for each in costs.readouts)
        costs = with_differences(replace(costs, readouts=readouts), cost.differences)
        design = replace(design, arithmetic=replace(design.arithmetic, costs=costs))
        return self.with_its_errors(design, realised, cut, ends, self.logarithm_error)

    def with_its_errors(
        self,
        design: CostDesign,
        realised: RealisedWindow,
        cut: Trimming,
        ends: Trimming,
        logarithm_error: Real,
    ) -> PlannedCost:
        of_cuts = cut.lcr_error + cut_error(self._written)
        error = ErrorBudget(
            costs=rounded_up(-mp.log1p(-design.relative_error) / 2),
            logarithm=rounded_up(logarithm_error),
            light_ends=rounded_up(ends.lcr_error),
            allowed=float(self.allowed),
            window=rounded_up(realised.moved_weights + realised.moved_fits + of_cuts),
            cut=rounded_up(of_cuts),
            moved_fits=rounded_up(realised.moved_fits),
        )
        arithmetic = replace(design.arithmetic, logarithm_error=error.arithmetic)
        return PlannedCost(
            offsets_read(realised), realised.segments, error, self._logarithm, arithmetic
        )


def offsets_read(realised: RealisedWindow) -> range:
    """Returns the offsets of the samples that a cost reads, with 0 among them."""
    offsets = [0, *chain(*((segment.first, segment.last) for segment in realised.segments))]
    readouts = realised.geometry.cost.readouts.values()
    offsets += (readout.sample[1] for readout in readouts if readout.sample)
    return range(min(offsets), max(offsets) + 1)


def _size(planned: PlannedCost) -> int:
    """Returns about how many LUTs the sums with their shadows take, and any solver."""
    arithmetic = planned.arithmetic
    costs = arithmetic.costs
    sums = [*costs.subtotals, *costs.entries]
    for recursion in (*arithmetic.cross_correlation, *arithmetic.energy, *arithmetic.gram):
        sums += sums_of_cascade(recursion.sections, has_shadow=True)
    size = adder_bits(sums)
    if not all(recursion.sections for recursion in arithmetic.cross_correlation):
        size = round(size * _MARGIN_FOR_TAPS)
    product_widths: list[int] = []
    for pivot in costs.solver.pivots if costs.solver else ():
        for division in pivot.divisions:
            size += division.quotient.width * (division.remainder.width + division.remainder_shift)
        for update in pivot.updates:
            product_widths += update.total.widths[1:]
    for step in arithmetic.determinants.steps if arithmetic.determinants else ():
        if isinstance(step, Minor):
            product_widths += [step.word.width] * 2
    return size + sum(width**2 for width in product_widths) // _SQUARED_BITS_FOR_A_LUT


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


def as_cut(segment: RealisedSegment, kept: range) -> RealisedSegment:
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


def checked_readout(readout: Output, trimming: Real) -> Output:
    if readout.word.width > WIDEST_READOUT:
        raise InputError(
            f"accuracy.estimate: {readout.name!r} would need {readout.word.width} bits, past the "
            f"limit of {WIDEST_READOUT}; raise it, or read the fit nearer to the window's middle"
        )
    return replace(readout, error=rounded_up(readout.error + trimming))
