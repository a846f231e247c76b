"""Pieces of a window, and the cascade of first-order sections that sums over each.

Section n of a piece with the pole p = 1/γ weighs the sample of age m by C(m,n) p^(m−n). Every
polynomial times the window is a combination of those weights.
"""

import math
from bisect import bisect_right
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Self

from alssm.spec.composite import CostSegment
from alssm.window.precise import Real, mp, real


def section_sums(pole: Real, steps: int, sections: int) -> list[Real]:
    """Σ C(m,n) p^(m−n) over ages m below `steps`, for each section n.

    All terms are positive, so this is also the worst case of an input bounded by 1.
    """
    if pole == 1:
        return [mp.mpf(math.comb(steps, n + 1)) for n in range(sections)]
    sums, feed = [], 1
    with mp.extraprec(80 * sections):  # each division by 1 − p cancels digits
        for n in range(sections):
            feed = (feed - leaving_weight(pole, steps, n)) / (1 - pole) if n < steps else mp.zero
            sums.append(feed)
    return sums


def leaving_weight(pole: Real, length: int, section: int) -> Real:
    """C(L,n) p^(L−n): what a section holds of the sample that leaves the window."""
    return math.comb(length, section) * pole ** (length - section)


@dataclass(frozen=True)
class Piece:
    """Offsets `first` to `last` of a segment. Age m = last − i weighs newest_weight · pole^m."""

    segment: str
    first: int
    last: int
    pole: Real
    newest_weight: Real

    @classmethod
    def whole(cls, segment: CostSegment) -> Self:
        pole = real(1 / segment.gamma)
        newest_weight = real(segment.weight) * pole ** real(segment.origin - segment.last)
        return cls(segment.name, segment.first, segment.last, pole, newest_weight)

    @property
    def length(self) -> int:
        return self.last - self.first + 1

    @property
    def total_weight(self) -> Real:
        return self.newest_weight * section_sums(self.pole, self.length, 1)[0]

    def part(self, first: int, last: int) -> Self:
        newest_weight = self.newest_weight * self.pole ** (self.last - last)
        return replace(self, first=first, last=last, newest_weight=newest_weight)

    def section_weights(self, polynomial: Sequence[Real], sections: int) -> list[Real]:
        """The c with Σ cₙsₙ = Σ wᵢ u(i) yᵢ, for u given by its coefficients of i⁰, i¹, …"""
        differences = [
            mp.fsum(c * (self.last - age) ** power for power, c in enumerate(polynomial))
            for age in range(sections)
        ]
        weights = []
        for n in range(sections):  # Newton's forward differences turn powers into C(m,n)
            weights.append(self.newest_weight * self.pole**n * differences[0])
            differences = [later - earlier for earlier, later in pairwise(differences)]
        return weights

    def moments(self, count: int) -> list[Real]:
        """Σ wᵢ iᵏ for k below `count`: the distinct entries of W."""
        sums = section_sums(self.pole, self.length, count)
        return [
            mp.fdot(self.section_weights([0] * k + [1], k + 1), sums[: k + 1]) for k in range(count)
        ]


def recursion_pieces(
    segments: Sequence[Piece], *, most_growth_bits: int, negligible_weight: Real
) -> list[Piece]:
    """Pieces that a forward recursion can sum accurately.

    Light ends that together weigh no more than `negligible_weight` are left out. A segment that
    fades to the right has a pole above 1, which magnifies rounding errors; it is cut so that
    pole^length stays within 2^most_growth_bits.
    """
    pieces = []
    for segment in segments:
        kept = _without_light_end(segment, negligible_weight / len(segments))
        if kept is None:
            continue
        growth_bits = kept.length * mp.log(kept.pole, 2)
        count = min(kept.length, max(1, int(mp.ceil(growth_bits / most_growth_bits))))
        edges = [kept.first + kept.length * n // count for n in range(count + 1)]
        pieces += [kept.part(first, stop - 1) for first, stop in pairwise(edges)]
    return pieces


def _without_light_end(segment: Piece, allowance: Real) -> Piece | None:
    def cut(count: int) -> tuple[Piece, Piece]:
        """The `count` lightest samples, and the others."""
        first, last = segment.first, segment.last
        if segment.pole > 1:
            return segment.part(last - count + 1, last), segment.part(first, last - count)
        return segment.part(first, first + count - 1), segment.part(first + count, last)

    counts = range(1, segment.length + 1)
    dropped = bisect_right(counts, allowance, key=lambda count: cut(count)[0].total_weight)
    return cut(dropped)[1] if dropped < segment.length else None
