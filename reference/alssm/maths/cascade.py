"""What a cascade of first-order sections holds.

With the pole p, section n weighs the sample of age m by C(m,n) p^(m−n). Every polynomial in m times
p^m is a combination of those weights.
"""

import math
from collections.abc import Sequence
from functools import lru_cache
from itertools import pairwise

from alssm.maths.precise import Complex, mp


@lru_cache(maxsize=4096)
def section_sums(pole: Complex, steps: int, sections: int) -> tuple[Complex, ...]:
    """Σ C(m,n) p^(m−n) over ages m below `steps`, for each section n.

    For p > 0 all terms are positive, so with |p| this is the worst case of an input bounded by 1.
    """
    if pole == 1:
        return tuple(mp.mpf(math.comb(steps, n + 1)) for n in range(sections))
    sums, feed = [], 1
    # Each division by 1 − p cancels digits.
    with mp.extraprec(sections * (20 + max(0, -mp.mag(1 - pole)))):
        for n in range(sections):
            feed = (feed - leaving_weight(pole, steps, n)) / (1 - pole) if n < steps else mp.zero
            sums.append(feed)
    return tuple(sums)


def leaving_weight(pole: Complex, length: int, section: int) -> Complex:
    """C(L,n) p^(L−n): what a section holds of the sample that leaves the window."""
    return math.comb(length, section) * pole ** (length - section)


def section_weights(
    growth: Complex, polynomial: Sequence[Complex], first: int, last: int
) -> list[Complex]:
    """The c with Σ cₙsₙ = Σ λⁱ u(i) yᵢ from `first` to `last`, for sections with the pole 1/λ.

    u is given by its coefficients of i⁰, i¹, …
    """
    differences = [
        mp.fdot(polynomial, ((last - age) ** power for power in range(len(polynomial))))
        for age in range(min(len(polynomial), last - first + 1))
    ]
    weights, scale = [], growth**last
    while differences:  # Newton's forward differences turn powers into C(m,n)
        weights.append(scale * differences[0])
        differences = [later - earlier for earlier, later in pairwise(differences)]
        scale /= growth
    return weights
