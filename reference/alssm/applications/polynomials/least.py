"""The last step of each closed form: the least value of a function of one variable."""

from collections.abc import Callable

import numpy as np

from alssm.applications.polynomials.calculus import Floats
from alssm.system.errors import InputError

# The functions are polynomials of a degree up to 40, or ratios of two.
_GRID = 65
_GOLDEN = (5**0.5 - 1) / 2
# They leave less than 10⁻⁸ of the range, which is all that doubles can tell of a minimum.
_NARROWINGS = 32


def checked_range(name: str, ends: tuple[float, float]) -> tuple[float, float]:
    if np.shape(ends) != (2,) or not np.isfinite(ends).all() or ends[0] >= ends[1]:
        raise InputError(f"{name}: {ends} is no range; give two finite numbers, the lower first")
    return float(ends[0]), float(ends[1])


def least(function: Callable[[Floats], Floats], lowest: float, highest: float) -> Floats:
    """Where each of many functions is least. `function` takes one argument for all, or one each.

    A grid finds the deepest valley, and golden sections its floor.
    """
    grid, step = np.linspace(lowest, highest, _GRID, retstep=True)
    best = grid[np.argmin([function(point) for point in grid], axis=0)]
    low = np.maximum(best - step, lowest)
    high = np.minimum(best + step, highest)
    inner = low + _GOLDEN * (high - low)
    depth = function(inner)
    for _ in range(_NARROWINGS):
        rival = low + high - inner
        is_better = (found := function(rival)) < depth
        inner, worse = np.where(is_better, rival, inner), np.where(is_better, inner, rival)
        depth = np.minimum(found, depth)
        low = np.where(worse < inner, worse, low)
        high = np.where(worse < inner, high, worse)
    return np.asarray(inner)
