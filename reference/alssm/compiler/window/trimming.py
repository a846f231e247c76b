"""Leaving out the ends of segments that weigh too little to matter.

In the sums their samples become zeros. √J is a distance, so it moves by at most their weighted
norm, and ½ ln(J + ε) by at most 1/(2√ε) times as much. An LCR has two such terms. With weights they
are missing from G too, by at most the trace of what they bring to it.
"""

from bisect import bisect_right
from collections.abc import Collection, Iterator
from dataclasses import dataclass

from alssm.compiler.spec.segments import CostSegment
from alssm.compiler.window.geometry import Geometry
from alssm.compiler.window.pieces import Extents
from alssm.maths.precise import Real, mp

# Each at least halves what is left out. After the last, nothing is left out.
_MOST_ATTEMPTS = 200


@dataclass(frozen=True)
class Trimming:
    """The offsets that are kept, and bounds on what that does to an LCR and to each readout."""

    extents: Extents
    lcr_error: Real
    readout_errors: dict[str, Real]


def whole_extents(geometry: Geometry) -> Extents:
    return {s.name: range(s.first, s.last + 1) for s in geometry.cost.segments}


def untrimmed(geometry: Geometry) -> Trimming:
    return Trimming(whole_extents(geometry), mp.zero, dict.fromkeys(geometry.readings, mp.zero))


def trimmed(
    geometry: Geometry,
    extents: Extents,
    names: Collection[str],
    *,
    lcr_allowance: float,
    readout_allowance: float,
) -> Trimming:
    """Shorten the named segments as far as the allowances go. A readout's is in its own units."""
    share = geometry.floor / geometry.largest_energy * mp.mpf(lcr_allowance) ** 2
    for _ in range(_MOST_ATTEMPTS):
        allowance = share * geometry.total_weight / geometry.cost.channels / max(1, len(names))
        kept = dict(extents) | {
            segment.name: _trimmed_extent(segment, extents[segment.name], allowance)
            for segment in geometry.cost.segments
            if segment.name in names
        }
        trimming = judged(geometry, extents, kept)
        excess = max(
            [trimming.lcr_error / lcr_allowance]
            + [
                error / geometry.readings[name].unit / readout_allowance
                for name, error in trimming.readout_errors.items()
            ]
        )
        if excess <= 1:
            return trimming
        share /= 2 * excess
    return judged(geometry, extents, extents)


def _trimmed_extent(segment: CostSegment, extent: range, allowance: Real) -> range:
    def cut(count: int) -> tuple[range, range]:
        """The `count` lightest samples, and the others."""
        if segment.gamma < 1:
            return extent[len(extent) - count :], extent[: len(extent) - count]
        return extent[:count], extent[count:]

    def weight(count: int) -> Real:
        light = cut(count)[0]
        return segment.window.total(light.start, light.stop - 1)

    if not extent or weight(1) > allowance:
        return extent
    return cut(bisect_right(range(1, len(extent) + 1), allowance, key=weight))[1]


def judged(geometry: Geometry, extents: Extents, kept: Extents) -> Trimming:
    """Returns the errors from keeping only some of the offsets."""
    cost = geometry.cost
    least = geometry.least_energy
    weight = mp.zero
    missing = mp.zero
    for segment, first, last in _left_out(geometry, extents, kept):
        weight += segment.window.total(first, last) * cost.channels
        for curve in geometry.curves if cost.weight_bits else ():
            for source, function in geometry.product(curve, curve).functions.items():
                missing += function.total(first, last) if source.segment == segment.name else 0
        for fit in geometry.fits.values() if cost.weight_bits else ():
            for source, function in geometry.product(fit.offset, fit.offset).functions.items():
                if source.segment == segment.name:
                    weight += function.total(first, last) / 4 ** (cost.bits - 1)
    # With weights, y − h is what is left out, and (a + b)² ≤ 2a² + 2b².
    doubled = cost.weight_bits and any(fit.offset.states for fit in geometry.fits.values())
    norm = mp.sqrt(max(weight, 0) * 4 ** (cost.bits - 1) * (2 if doubled else 1))
    # Twice the first-order effect on G covers the rest, for any effect small enough to accept.
    state = mp.sqrt((geometry.largest_misfit**2 + geometry.floor) / least)
    pull = 2 * max(missing, 0) * state
    return Trimming(
        kept,
        geometry.magnification * norm / mp.sqrt(geometry.floor) + pull * state / geometry.floor,
        {
            name: reading.norm * (norm / mp.sqrt(least) + pull / least)
            for name, reading in geometry.readings.items()
        },
    )


def _left_out(
    geometry: Geometry, extents: Extents, kept: Extents
) -> Iterator[tuple[CostSegment, int, int]]:
    for segment in geometry.cost.segments:
        before = extents[segment.name]
        after = kept[segment.name]
        for first, stop in ((before.start, after.start), (after.stop, before.stop)):
            if first < stop:
                yield segment, first, stop - 1
