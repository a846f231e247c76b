"""Blends of the logarithms of the costs, in integers."""

from collections.abc import Sequence

from alssm.golden.arithmetic import Codes, sum_of_products
from alssm.plan.plan import Blending


def delayed_codes(blending: Blending, codes: Codes, delay: int) -> Codes:
    """A signal that starts `depth` samples early, as it is after a delay."""
    return codes[blending.depth - delay : len(codes) - delay]


def blended(blending: Blending, logarithms: Sequence[Codes]) -> list[Codes]:
    """Each of the plan's sums, from logarithms that start `depth` samples earlier."""
    shape, means = logarithms[0].shape, []
    for pool in blending.pools:
        total = sum_of_products(pool.total, logarithms, shape)
        means.append(sum_of_products(pool.mean, [total], shape))
    sums = []
    for blend in blending.sums:
        taps = [delayed_codes(blending, means[pool], delay) for pool, delay in blend.taps]
        sums.append(sum_of_products(blend.total, taps, taps[0].shape))
    return sums
