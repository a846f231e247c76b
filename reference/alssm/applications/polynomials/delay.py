"""The delay between two channels at every sample, from their local polynomials: thesis 6.3.4.

The second channel is taken as gain · (the first, delayed) + offset. One window cannot tell an
offset from a shift along a slope. So gain and offset, which belong to the sensors, are fitted over
many windows, in turns with the delay.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.legendre import leggauss
from numpy.polynomial.polynomial import polyder, polyvander
from numpy.typing import ArrayLike, NDArray

from alssm.applications.polynomials.calculus import Floats
from alssm.applications.polynomials.local import (
    EngineMaker,
    LocalPolynomials,
    checked_columns,
    golden_model,
    in_codes,
)
from alssm.applications.polynomials.shifts import best_shift

# Towards its ends, a local polynomial says less and less about its signal.
_COMPARED = -0.8, 0.8
_ROUNDS = 6
_BLOCK = 1 << 14
# Gain and offset are those of about so many windows around a sample, or of so many samples.
_POOLED_WINDOWS = 12
_LEAST_POOLED = 300
# A delay of this share of half a window is at the limit of the search.
_LIMIT = 0.99
# Where the slope varies by less than this share of its square, the signal is a ramp.
_RAMP = 0.05


@dataclass(frozen=True)
class Delays:
    """How a second channel follows a first. All but `index` are NaN where there is no answer.

    Attributes:
        index: The samples that have a whole window.
        delay: By how many samples the second channel lags.
        quality: The share of the two local polynomials' variation that they have in common once
            they are aligned, from 0 to 1.
        gain: The factor from the first channel to the second.
        offset: What the second channel has on top of that, in its own unit.
    """

    index: NDArray[np.int64]
    delay: Floats
    quality: Floats
    gain: Floats
    offset: Floats


def fit_delay(
    samples: ArrayLike, degree: int, window: int, *, make_engine: EngineMaker = golden_model
) -> Delays:
    """Returns the delay, gain and offset of a second channel against a first, at every sample.

    There is no answer where a sample is lost, where the signals are flat or a ramp, and where the
    best delay is half a window or more.

    Args:
        samples: Two columns, each in any unit.
        degree: The degree of the local polynomials, from 1 to 8.
        window: Their length in samples, which must be over twice the largest delay.
        make_engine: Gives the engine that computes the polynomials, from a spec.

    Raises:
        InputError: If the samples, the degree and the window do not suit each other.
    """
    local = LocalPolynomials(2, degree, window)
    codes, levels, factors = _each_in_codes(samples)
    parts = [*local.features(codes, make_engine)]
    polynomials = np.concatenate([part for _, part in parts]) @ np.linalg.inv(local.matrix).T
    pair = _Pair(polynomials, local.scale, max(_POOLED_WINDOWS * window, _LEAST_POOLED))
    delay = np.zeros(len(polynomials))
    for _ in range(_ROUNDS):
        gain, offset = pair.gain_and_offset(delay)
        delay, quality = pair.refined(delay, gain, offset)
    is_known = (np.abs(delay) < _LIMIT * local.scale) & ~(pair.is_ramp() | pair.is_flat())
    gain = gain * factors[0] / factors[1]
    offset = offset / factors[1] + levels[1] - gain * levels[0]
    columns = (np.where(is_known, column, np.nan) for column in (delay, quality, gain, offset))
    return Delays(np.arange(len(delay)) + parts[0][0].start, *columns)


def estimate_delay(
    samples: ArrayLike, degree: int, window: int, *, make_engine: EngineMaker = golden_model
) -> tuple[NDArray[np.int64], Floats]:
    """Returns only the `index` and the `delay` of `fit_delay`."""
    found = fit_delay(samples, degree, window, make_engine=make_engine)
    return found.index, found.delay


def _each_in_codes(samples: ArrayLike) -> tuple[Floats, Floats, list[float]]:
    """Returns (samples − level) · factor, which fills the range in each channel, and those two."""
    values = checked_columns(samples, 2)
    levels = np.nansum(values, axis=0) / np.maximum(1, np.isfinite(values).sum(axis=0))
    codes, factors = zip(*(in_codes(each[:, None], 1) for each in (values - levels).T), strict=True)
    return np.hstack(codes), levels, [*factors]


class _Pair:
    """The polynomials of both channels, by index, channel and power of offset / `scale`."""

    def __init__(self, polynomials: Floats, scale: int, pooled: int) -> None:
        self._polynomials = polynomials
        self._scale = scale
        self._pooled = pooled
        self._rows = np.arange(len(polynomials))
        # With these points and weights, a sum is the exact mean of a product of two polynomials.
        count = polynomials.shape[-1]
        points, weights = leggauss(count)
        self._powers = polyvander(points * _COMPARED[1], count - 1)
        self._weights = weights / 2
        slopes = polyder(polynomials[:, 0], axis=1) @ self._powers[:, :-1].T
        self._slope = slopes @ self._weights
        self._square_slope = slopes**2 @ self._weights

    def gain_and_offset(self, delay: Floats) -> tuple[Floats, Floats]:
        """Returns what gives the aligned channels the same mean and spread around each index."""
        # A window tells the more of its delay, the steeper it is.
        steepness = np.where(np.abs(delay) < _LIMIT * self._scale, self._square_slope, np.nan)
        with np.errstate(invalid="ignore"):
            usual = np.nan_to_num(self._mean(steepness * delay) / self._mean(steepness))
        taken, *aligned = self._aligned(self._rows, usual)
        is_lost = np.isnan(aligned[0] + aligned[1])[:, :1] | (taken != usual)[:, None]
        means = []
        spreads = []
        for polynomials in aligned:
            values = np.where(is_lost, np.nan, polynomials @ self._powers.T)
            means.append(self._mean(values @ self._weights))
            variance = self._mean(values**2 @ self._weights) - means[-1] ** 2
            # A spread of less than a code is only rounding.
            spreads.append(np.sqrt(np.where(variance > 1, variance, np.nan)))
        gain = spreads[1] / spreads[0]
        return gain, means[1] - gain * means[0]

    def refined(self, delay: Floats, gain: Floats, offset: Floats) -> tuple[Floats, Floats]:
        """Returns a better delay, and its quality.

        The closed form is biased by what two windows do not share. So it is taken between windows
        that are half of the delay so far earlier and later.
        """
        better = np.zeros(len(delay))
        quality = np.zeros(len(delay))
        for rows in np.split(self._rows, self._rows[_BLOCK::_BLOCK]):
            taken, first, second = self._aligned(rows, delay[rows])
            second[:, 0] -= offset[rows]
            second /= gain[rows, None]
            shift = best_shift(first, second, _COMPARED, (-1, 1))
            better[rows] = np.clip(taken + self._scale * shift, -self._scale, self._scale)
            quality[rows] = self._likeness(first, second, shift)
        return better, quality

    def is_ramp(self) -> NDArray[np.bool_]:
        """Returns where the first channel's slope is so even that an offset equals a delay."""
        mean_square = self._mean(self._square_slope)
        return np.asarray(self._mean(self._slope) ** 2 > (1 - _RAMP) * mean_square)

    def is_flat(self) -> NDArray[np.bool_]:
        """Returns where a channel moves by less than a code, so that its slope is only rounding."""
        values = self._polynomials @ self._powers.T
        return np.asarray(np.ptp(values, axis=-1).min(axis=1) < 1)

    def _aligned(self, rows: NDArray[np.int64], delay: Floats) -> tuple[Floats, Floats, Floats]:
        """Returns as much of the delay as there is room for, and the channels moved by half."""
        room = np.minimum(rows, self._rows[-1] - rows)
        half = np.clip(np.nan_to_num(delay) / 2, -room, room)
        first, second = self._polynomials.swapaxes(0, 1)
        is_lost = np.isnan(_between(first, rows - half) + _between(second, rows + half)).any(axis=1)
        half = np.where(is_lost | np.isnan(first[rows, 0]), 0, half)
        return 2 * half, _between(first, rows - half), _between(second, rows + half)

    def _likeness(self, first: Floats, second: Floats, shift: Floats) -> Floats:
        points = self._powers[:, 1]
        degree = first.shape[1] - 1
        earlier, later = (
            np.einsum("npd,nd->np", polyvander(points + sign * shift[:, None] / 2, degree), each)
            for sign, each in ((-1, first), (1, second))
        )
        level = ((earlier + later) / 2 @ self._weights)[:, None]
        variation = ((earlier - level) ** 2 + (later - level) ** 2) @ self._weights
        misfit = (earlier - later) ** 2 @ self._weights
        return np.asarray(np.clip(1 - misfit / np.maximum(variation, np.finfo(float).tiny), 0, 1))

    def _mean(self, values: Floats) -> Floats:
        """Returns the mean of the known values under a bell around each index."""
        from scipy.ndimage import uniform_filter1d

        is_known = np.isfinite(values)
        sums = np.array([np.where(is_known, values, 0), is_known], float)
        for _ in range(3):
            sums = uniform_filter1d(sums, self._pooled | 1, mode="constant")
        return np.asarray(sums[0] / np.where(sums[1] > 1e-6, sums[1], np.nan))


def _between(track: Floats, places: Floats) -> Floats:
    """Returns its rows at places that need not be whole."""
    below = np.floor(places).astype(int)
    share = (places - below)[:, None]
    return np.asarray((1 - share) * track[below] + share * track[np.ceil(places).astype(int)])
