"""Kernels as weighted sums of the sections of recursions, one for each piece of each mode."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import pairwise
from typing import Generic, TypeVar

from alssm.compiler.window.kernels import Kernel, Source
from alssm.maths.cascade import section_reach, section_weights
from alssm.maths.modes import Growth
from alssm.maths.precise import Complex, Real, mp

Key = TypeVar("Key", bound=Hashable)
# For each segment, the offsets that are summed.
Extents = Mapping[str, range]

# The float engine divides by a pole's powers, which must not leave a double's range.
_MOST_DECAY_BITS = 256
_LEVEL = Growth.of(mp.one)


@dataclass(frozen=True)
class Piece:
    """One mode λ of a source, on the offsets `first` to `last`. It stands for its conjugate too.

    Attributes:
        anchor: The offset from which its cascade counts ages.
        is_tap: Whether it is one sample as it is, which needs no recursion.
    """

    source: Source
    growth: Growth
    first: int
    last: int
    anchor: int
    is_tap: bool = False

    @property
    def length(self) -> int:
        return self.last - self.first + 1

    @property
    def ages(self) -> range:
        return range(self.anchor - self.last, self.anchor - self.first + 1)

    @cached_property
    def pole(self) -> Complex:
        return 1 / self.growth.value

    def reach(self, sections: int) -> tuple[Real, ...]:
        """The worst case of each section's modulus, for an input bounded by 1."""
        return section_reach(abs(self.pole), self.ages, sections)


class Bank(Generic[Key]):
    """The recursions that some kernels need. A kernel is its constant + Σ Re(weight · section).

    A mode that fades to the right has a pole above 1, which magnifies rounding errors; it is cut
    into pieces over which the pole's powers stay within 2^most_growth_bits.
    The sources in `boundaries` are summed up to, or from behind, that offset, and anchored there.

    Attributes:
        weights: For each piece, and each kernel that reads it, the weights of its first sections.
        constants: The constant of each kernel.
    """

    def __init__(
        self,
        kernels: Mapping[Key, Kernel],
        extents: Extents,
        most_growth_bits: int,
        boundaries: Mapping[Source, int] | None = None,
    ) -> None:
        self.constants = {key: kernel.constant for key, kernel in kernels.items()}
        self.weights: dict[Piece, dict[Key, list[Complex]]] = {}
        for key, kernel in kernels.items():
            for source, function in kernel.functions.items():
                boundary = boundaries.get(source) if boundaries else None
                for growth, polynomial in function.terms.items():
                    if growth.grid[1] < 0:
                        continue
                    both = [2 * c if growth.grid[1] else mp.re(c) for c in polynomial]
                    for piece in _pieces(source, growth, extents, most_growth_bits, boundary):
                        weights = section_weights(growth.value, both, piece.anchor, piece.ages)
                        self.weights.setdefault(piece, {})[key] = weights
                for offset, value in function.table.items():
                    if offset in offsets_of(source, extents):
                        self.add_tap(key, source, offset, value)

    def add_tap(self, key: Key, source: Source, offset: int, weight: Real) -> None:
        """Lets a kernel read one more sample. Segments that overlap share their taps."""
        tap = Piece(source._replace(segment=offset), _LEVEL, offset, offset, offset, is_tap=True)
        self.weights.setdefault(tap, {}).setdefault(key, [mp.zero])[0] += weight

    def section_gains(self, piece: Piece, gains: Mapping[Key, Real]) -> list[Real]:
        """What an error in each section does, if that of each kernel counts `gains` times."""
        rows = [[gains[key] * weight for weight in row] for key, row in self.weights[piece].items()]
        sections = range(max(map(len, rows)))
        return [mp.norm([row[n] for row in rows if n < len(row)]) for n in sections]


def offsets_of(source: Source, extents: Extents) -> range:
    segment = source.segment
    return extents[segment] if isinstance(segment, str) else range(segment, segment + 1)


@lru_cache(maxsize=4096)
def _bits_lost_in_a_step(growth: Growth) -> float:
    with mp.workprec(64):
        return float(-mp.log(abs(growth.value), 2))


def _pieces(
    source: Source, growth: Growth, extents: Extents, most_growth_bits: int, boundary: int | None
) -> Iterator[Piece]:
    extent = offsets_of(source, extents)
    if not extent:
        return
    if boundary is not None:
        is_left = extent.start < boundary
        extent = range(extent.start, boundary + 1) if is_left else range(boundary + 1, extent.stop)
    bits = len(extent) * _bits_lost_in_a_step(growth)
    count = math.ceil(max(1, bits / most_growth_bits, -bits / _MOST_DECAY_BITS))
    count = min(count, len(extent))
    edges = [extent.start + len(extent) * n // count for n in range(count + 1)]
    for first, stop in pairwise(edges):
        yield Piece(
            source, growth, first, stop - 1, first - 1 if first - 1 == boundary else stop - 1
        )
