"""Sections that an entry weighs alike, so that they can be added first and multiplied once."""

from collections import defaultdict
from collections.abc import Mapping
from functools import lru_cache

from alssm.maths.precise import Real, mp

# Sections by their numbers, each with a signed power of two. The first has the factor 1.
Subtotal = tuple[tuple[int, Real], ...]

# Weights count as equal if they agree in this many bits.
_EXACT_BITS = 1000
_ONE = 1 << (_EXACT_BITS - 1)


def factorised(weights: Mapping[int, Real]) -> dict[Subtotal, Real]:
    """A weighted sum of sections, as one of subtotals. A section may be a subtotal by itself."""
    groups: defaultdict[int, list[tuple[int, Real]]] = defaultdict(list)
    for section, weight in weights.items():
        groups[_mantissa(weight)].append((section, weight))

    # Where a curve bends at a boundary, only the sum of two weights is that of the other side.
    for section, weight in weights.items():
        mantissa = _mantissa(weight)
        following = weights.get(section + 1)
        if following and groups[mantissa] == [(section, weight)]:
            whole = _mantissa(weight + following)
            slope = _mantissa(following)
            if groups.get(whole) and groups[slope] and len({mantissa, whole, slope}) == 3:
                groups[mantissa] = []
                groups[whole].append((section, weight + following))
                groups[slope].append((section, -following))

    # A power of two needs no multiplier.
    apart = [[member] for member in groups.pop(_ONE, [])]
    sums: defaultdict[Subtotal, Real] = defaultdict(lambda: mp.zero)
    for members in filter(None, map(sorted, (*groups.values(), *apart))):
        common = members[0][1]
        sums[tuple((n, _nearest_power(weight / common)) for n, weight in members)] += common
    return sums


@lru_cache(maxsize=1 << 14)
def _mantissa(weight: Real) -> int:
    """The same for all weights that differ by a sign and a power of two."""
    if not weight:
        return 0
    mantissa = int(mp.nint(mp.ldexp(abs(mp.frexp(weight)[0]), _EXACT_BITS)))
    return _ONE if mantissa == 2 * _ONE else mantissa


def _nearest_power(ratio: Real) -> Real:
    return mp.ldexp(mp.sign(ratio), mp.frexp(0.75 * ratio)[1])
