"""The realised window of exact sums: each segment as a few polynomials with whole values."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import numpy as np

from alssm.compiler.plan.parts import RealisedSegment
from alssm.compiler.planner.realise import RealisedWindow, effect_of_moved_fits, realise_window
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.segments import CostSegment
from alssm.compiler.window.geometry import Geometry
from alssm.maths.modes import Growth, Modes
from alssm.maths.precise import mp, real
from alssm.maths.whole_polynomials import Weights, WholePiece, whole_pieces

# Each piece has a cascade of its own, so more are never cheaper than a rounded recursion.
_MOST_PIECES = 8
# The weights are compared in doubles.
_ROUNDING = 1e-9
# The search sees only some of the samples of a long piece.
_SEARCHED_SHARE = 0.995
_ONE = Growth.of(mp.one)


def polynomial_window(cost: CompositeCost, allowance: float) -> RealisedWindow | None:
    """Moves no ln(weight) by more than twice the allowance.

    A window that is a polynomial already stays as it is. Returns None if a sum cannot be exact.
    """
    modes_of_models = chain(*(state.function.terms for state in cost.states))
    modes_of_window = chain(*(segment.window.terms for segment in cost.segments))
    if {*modes_of_models} != {_ONE} or any(segment.is_endless for segment in cost.segments):
        return None
    if {*modes_of_window} == {_ONE}:
        return realise_window(cost, allowance)
    if any(cost.hypotheses[name].zeroed or cost.hypotheses[name].hole for name in cost.scored):
        allowance /= float(1 + 4 * Geometry(cost).magnification)
    asked = [_sampled(segment) for segment in cost.segments]
    tolerance = 2 * allowance - _ROUNDING
    if cost.estimates:
        # No bound covers what the window does to them, so it moves no more than a cheap pole would.
        fadings = (abs(math.log(each.gamma)) * (each.last - each.first) for each in cost.segments)
        tolerance = min(tolerance, allowance * max(fadings) / 2)
    if tolerance <= 0 or any(weights.min() <= 0 for _, weights in asked):
        return None
    found = whole_pieces(asked, _SEARCHED_SHARE * tolerance, _MOST_PIECES)
    if not found:
        return None
    scale, pieces = found

    values = np.concatenate([piece.values() for piece in chain(*pieces)])
    ratios = values / scale / np.concatenate([weights for _, weights in asked])
    if ratios.min() < np.exp(-tolerance) or ratios.max() > np.exp(tolerance):
        return None
    spread = mp.mpf(np.log(ratios.max() / ratios.min())) + _ROUNDING
    by_segment = {each.name: parts for each, parts in zip(cost.segments, pieces, strict=True)}
    geometry = Geometry(in_pieces(cost, by_segment, Fraction(scale)))
    records = tuple(_record(each, by_segment[each.name], scale) for each in cost.segments)
    return RealisedWindow(geometry, records, spread / 2, effect_of_moved_fits(geometry, spread))


def _sampled(segment: CostSegment) -> tuple[int, Weights]:
    return segment.first, segment.window.sampled(np.arange(segment.first, segment.last + 1))


def _record(segment: CostSegment, pieces: Sequence[WholePiece], scale: float) -> RealisedSegment:
    gamma = float(segment.gamma)
    is_cut = segment.cut is not None
    return RealisedSegment(
        segment.name, segment.first, segment.last, gamma, gamma, (), is_cut, (*pieces,), scale
    )


def in_pieces(
    cost: CompositeCost, pieces: Mapping[str, Sequence[WholePiece]], scale: Fraction
) -> CompositeCost:
    """Returns the cost with a segment for each piece that is not empty.

    No name in a spec has brackets.
    """
    segments: list[CostSegment] = []
    names: dict[str, list[str]] = {}
    for segment in cost.segments:
        whole = replace(segment, gamma=Fraction(1), weight=1 / scale, cut=None)
        parts = [
            replace(whole, name=f"{whole.name}({n})", first=p.first, last=p.last, taper=_modes(p))
            for n, p in enumerate(pieces[segment.name])
            if p.first <= p.last
        ]
        segments += parts
        names[segment.name] = [part.name for part in parts]

    def renamed(former: Iterable[str]) -> tuple[str, ...]:
        return (*chain(*(names[name] for name in former)),)

    states = tuple(replace(state, segments=renamed(state.segments)) for state in cost.states)
    hypotheses = {
        name: replace(each, fit_on=renamed(each.fit_on), hole=renamed(each.hole))
        for name, each in cost.hypotheses.items()
    }
    return replace(cost, segments=tuple(segments), states=states, hypotheses=hypotheses)


def _modes(piece: WholePiece) -> Modes:
    binomials = [Modes.of([(1, [mp.one])])]
    for order in range(1, len(piece.differences)):
        factor = [real(Fraction(1 - order - piece.first, order)), real(Fraction(1, order))]
        binomials.append(binomials[-1] * Modes.of([(1, factor)]))
    return Modes.combination(piece.differences, binomials)
