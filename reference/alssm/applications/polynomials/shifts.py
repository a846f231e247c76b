"""The shift between two polynomials: thesis 6.3.4."""

from functools import lru_cache

import numpy as np
from numpy.polynomial.polynomial import polyval
from numpy.typing import ArrayLike

from alssm.applications.polynomials.calculus import (
    Floats,
    definite_integral,
    dilation,
    free_shift,
    product,
)
from alssm.applications.polynomials.least import checked_range, least
from alssm.system.errors import InputError

# A cost that varies by less than this share of the signals' energy has only rounding in it.
_FLAT = 1e-15


def best_shift(
    first: ArrayLike,
    second: ArrayLike,
    interval: tuple[float, float],
    shifts: tuple[float, float],
    *,
    pooled: int = 0,
) -> Floats:
    """The s among `shifts` with the least ∫ [first(x − s/2) − second(x + s/2)]² dx.

    It is positive if the second lags, and NaN if no s is better than another. Coefficients lie
    along the last axis. The `pooled` axes before it hold pairs that share one s; all others are
    kept.
    """
    try:
        pair = np.concatenate(
            np.broadcast_arrays(np.asarray(first, float), np.asarray(second, float)), axis=-1
        )
    except ValueError:
        raise InputError(
            f"the polynomials have the shapes {np.shape(first)} and {np.shape(second)}; "
            "give both as many coefficients, along the last axis"
        ) from None
    lowest, highest = checked_range("shifts", shifts)
    count = pair.shape[-1]
    pair = pair.reshape(*pair.shape[: pair.ndim - 1 - pooled], -1, count)
    form = _quadratic_form(count // 2, *checked_range("interval", interval))
    cost = np.tensordot(form, pair.swapaxes(-1, -2) @ pair, ((1, 2), (-2, -1)))

    def variable_part(s: Floats) -> Floats:
        return np.asarray(polyval(s, cost[1:], tensor=False) * s if len(cost) > 1 else 0 * cost[0])

    reach = np.tensordot(max(-lowest, highest) ** np.arange(1, len(cost)), np.abs(cost[1:]), 1)
    size = np.abs(form[0]).max() * (pair**2).sum(axis=(-1, -2))
    return np.where(reach > _FLAT * size, least(variable_part, lowest, highest), np.nan)


@lru_cache(maxsize=16)
def _quadratic_form(count: int, start: float, stop: float) -> Floats:
    """For each power of s, the matrix between two copies of both polynomials' coefficients."""
    both = (count, count)
    shifted = free_shift(count)
    earlier, later = (dilation(both, half, variable=1) @ shifted for half in (-0.5, 0.5))
    difference = np.hstack([earlier.matrix, -later.matrix])
    squared = product(both, both)
    cost = definite_integral(squared.target, start, stop) @ squared
    return np.asarray(difference.T @ cost.matrix.reshape(-1, count**2, count**2) @ difference)
