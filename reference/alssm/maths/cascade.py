"""What a cascade of first-order sections holds.

With the pole p, section n weighs the sample of age m by C(m+n,n) p^m. Every polynomial in m times
p^m is a combination of those weights. Ages count from an anchor, which is mostly the newest sample;
those that are newer than the anchor are negative.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from alssm.maths.precise import Complex, Real, mp


def binomial(top: int, bottom: int) -> int:
    """C(top, bottom), also for a negative top."""
    sign = -1 if bottom % 2 else 1
    return math.comb(top, bottom) if top >= 0 else sign * math.comb(bottom - top - 1, bottom)


def edge_weight(pole: Complex, age: int, section: int) -> Complex:
    """C(m+n−1,n) p^m: what a section adds of a sample that enters at this age, or takes away of one
    that leaves."""
    return binomial(age + section - 1, section) * _power(pole, age)


@lru_cache(maxsize=4096)
def section_sums(pole: Complex, ages: range, sections: int) -> tuple[Complex, ...]:
    """The sum of each section's weights."""
    first = ages.start
    stop = max(ages.start, ages.stop)
    if pole == 1:
        return tuple(
            mp.mpf(binomial(stop + n, n + 1) - binomial(first + n, n + 1)) for n in range(sections)
        )
    sums = [mp.zero]
    # Each division by 1 − p cancels digits.
    with mp.extraprec(sections * (20 + max(0, -mp.mag(1 - pole)))):
        entering = pole**first
        leaving = pole**stop
        for n in range(sections):
            edges = binomial(first + n - 1, n) * entering - binomial(stop + n - 1, n) * leaving
            sums.append((sums[-1] + edges) / (1 - pole))
    return tuple(sums[1:])


@lru_cache(maxsize=4096)
def section_reach(radius: Real, ages: range, sections: int) -> tuple[Real, ...]:
    """The worst case of each section, for an input bounded by 1 and a pole of this modulus.

    On either side of the anchor, a section's weights have one sign.
    """
    newer = section_sums(radius, range(ages.start, min(0, ages.stop)), sections)
    older = section_sums(radius, range(max(0, ages.start), ages.stop), sections)
    return tuple(abs(a) + abs(b) for a, b in zip(newer, older, strict=True))


def section_weights(
    growth: Complex, polynomial: Sequence[Complex], anchor: int, ages: range
) -> list[Complex]:
    """The c with Σ cₙsₙ = Σ λⁱ u(i) yᵢ, for i = anchor − age and sections with the pole 1/λ.

    u is given by its coefficients of i⁰, i¹, …
    """
    ages = ages[: len(polynomial)]
    values = [
        mp.fdot(polynomial, ((anchor - age) ** power for power in range(len(polynomial))))
        for age in ages
    ]
    differences = []
    while values:  # Newton's backward differences, which are then moved to the age −1
        differences.append(values[-1])
        values = [later - earlier for earlier, later in pairwise(values)]
    moves = [(-1) ** k * binomial(ages.stop, k) for k in range(len(ages))]
    return [_power(growth, anchor) * mp.fdot(differences[n:], moves) for n in range(len(ages))]


@lru_cache(maxsize=4096)
def _power(base: Complex, exponent: int) -> Complex:
    return base**exponent
