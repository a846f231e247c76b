"""The delay between two channels at every sample, from their local polynomials: thesis 6.3.4."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.polynomials.calculus import Floats
from alssm.polynomials.local import EngineMaker, LocalPolynomials, golden_model, in_codes
from alssm.polynomials.shifts import best_shift

# Towards its ends, a local polynomial says less and less about its signal.
_COMPARED_SHARE = 0.8
_REFINEMENTS = 3
_BLOCK = 1 << 14


def estimate_delay(
    samples: ArrayLike, degree: int, window: int, *, make_engine: EngineMaker = golden_model
) -> tuple[NDArray[np.int64], Floats]:
    """The indices with a whole window, and by how many samples the second column lags at each.

    It is NaN where the signals are flat or a sample is lost. The closed form alone is biased by
    what the two windows do not share. So it is taken again, between windows that are half of the
    delay earlier and later, which takes that bias away.
    """
    local = LocalPolynomials(2, degree, window)
    parts = [*local.features(in_codes(samples, 2)[0], make_engine)]
    features = np.concatenate([part for _, part in parts])
    polynomials = features @ np.linalg.inv(local.matrix).T
    rows = np.arange(len(polynomials))
    delays = np.zeros(len(polynomials))
    for block in np.split(rows, rows[_BLOCK::_BLOCK]):
        delays[block] = _refined(polynomials, block, local.scale)
    return rows + parts[0][0].start, delays


def _refined(polynomials: Floats, rows: NDArray[np.int64], scale: int) -> Floats:
    interval = (-_COMPARED_SHARE, _COMPARED_SHARE)
    newest = len(polynomials) - 1
    delays = scale * best_shift(polynomials[rows, 0], polynomials[rows, 1], interval, (-1, 1))
    for _ in range(_REFINEMENTS):
        room = np.minimum(rows, newest - rows)
        half = np.clip(np.nan_to_num(delays) / 2, -room, room)
        first = _between(polynomials[:, 0], rows - half)
        second = _between(polynomials[:, 1], rows + half)
        better = 2 * half + scale * best_shift(first, second, interval, (-1, 1))
        delays = np.where(
            np.isnan(better) | np.isnan(delays), delays, np.clip(better, -scale, scale)
        )
    return delays


def _between(track: Floats, places: Floats) -> Floats:
    """At places that need not be whole."""
    below = np.floor(places).astype(int)
    share = (places - below)[:, None]
    return np.asarray((1 - share) * track[below] + share * track[np.ceil(places).astype(int)])
