"""Endless segments that end where the spec's `cut` says, and what that can do to an LCR.

The shorter window is fitted anew. Its J is at most that of the whole window, which in turn is at
most J plus what the shorter window's fit leaves on the tails.
"""

from dataclasses import replace

from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.segments import CostSegment
from alssm.compiler.window.curves import Curve, CurveSpace
from alssm.compiler.window.geometry import Geometry
from alssm.maths.precise import Real, mp


def with_cuts(cost: CompositeCost) -> CompositeCost:
    """Returns the cost on the window that ends at the cuts."""
    return replace(cost, segments=tuple(map(_kept, cost.segments)))


def cut_error(cost: CompositeCost) -> Real:
    """Returns a bound on what the cuts do to an LCR, for every input in range."""
    tails = tuple(tail for tail in map(_tail, cost.segments) if tail)
    if not (tails and cost.parts):
        return mp.zero
    geometry = Geometry(with_cuts(cost))
    if geometry.magnification > 1:
        # These costs are no least values, so only their range bounds them.
        return geometry.largest_lcr + Geometry(cost).largest_lcr
    grams = CurveSpace(replace(cost, segments=tails)).grams

    def energy(curve: Curve) -> Real:
        return mp.fsum(
            mp.fdot(state, [mp.fdot(row, state) for row in grams[segment]])
            for (_, segment), state in curve.states.items()
            if segment in grams
        )

    weight = cost.channels * mp.fsum(tail.window.total(tail.first, tail.last) for tail in tails)
    largest_state = geometry.largest_misfit / mp.sqrt(geometry.least_energy)
    largest_fit = max(
        largest_state * mp.sqrt(mp.fsum(energy(geometry.curves[n]) for n in geometry.spans[name]))
        + mp.sqrt(energy(geometry.fits[name].offset))
        for name in cost.scored
    )
    largest_signal = 2 ** (cost.bits - 1) * mp.sqrt(weight)
    added = (largest_signal + largest_fit) ** 2 + weight * cost.noise**2
    return mp.log1p(added / geometry.floor) / 2


def _kept(segment: CostSegment) -> CostSegment:
    if segment.cut is None:
        return segment
    if segment.gamma > 1:
        return replace(segment, first=segment.cut, is_endless=False)
    return replace(segment, last=segment.cut, is_endless=False)


def _tail(segment: CostSegment) -> CostSegment | None:
    if segment.cut is None:
        return None
    if segment.gamma > 1:
        tail = replace(segment, last=segment.cut - 1)
    else:
        tail = replace(segment, first=segment.cut + 1)
    return tail if tail.first <= tail.last else None
