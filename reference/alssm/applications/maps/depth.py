"""A catheter's drift from beat to beat, and the map of the aligned beats: thesis 3.3.1 and 8.

At each instant, a polynomial in the position along the catheter joins the channels. The depth of a
beat is the one shift that suits all its instants best.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyvander
from numpy.typing import ArrayLike

from alssm.applications.polynomials.calculus import Floats
from alssm.applications.polynomials.calculus import shift as shift_map
from alssm.applications.polynomials.shifts import best_shift
from alssm.system.errors import InputError

_MOST_DEGREE = 6
_FEWEST_CHANNELS = 4
# Of half the catheter's length: the part that is compared, and the largest shift to look for. With
# both, no polynomial is read beyond the electrodes.
_COMPARED = 0.7
_MOST_SHIFT = 0.6
_ROUNDS = 3
# A beat's first and last twentieth are its baseline.
_QUIET_FROM = 0.9
_ROWS_IN_A_SPACING = 8
# The weight of the map's second differences, against the mean square by which it misses a channel.
_STIFFNESS = 2.0


@dataclass(frozen=True)
class IsopotentialMap:
    """The `potentials` of one beat, by instant and position. Positions count from the first
    channel at the mean depth, and are in the unit of the spacing, as are the beats' `depths`."""

    positions: Floats
    potentials: Floats
    depths: Floats


def beat_depths(beats: ArrayLike, spacing: float = 1) -> Floats:
    """How far each beat's catheter lies from its mean place, towards its last channel.

    Beats are given by beat, instant and channel, aligned in time. Channels are evenly spaced, and
    may have any offset.
    """
    return _depths(_checked(beats, spacing), spacing)


def _depths(fields: Floats, spacing: float) -> Floats:
    channels = fields.shape[-1]
    count = min(channels - 1, _MOST_DEGREE) + 1
    polynomials = fields @ np.linalg.pinv(polyvander(np.linspace(-1, 1, channels), count - 1)).T
    shifts = np.zeros(len(fields))
    for _ in range(_ROUNDS):
        aligned = [
            shift_map(count, by)(polynomial)
            for polynomial, by in zip(polynomials, shifts, strict=True)
        ]
        found = best_shift(
            np.mean(aligned, axis=0),
            polynomials,
            (-_COMPARED, _COMPARED),
            (-_MOST_SHIFT, _MOST_SHIFT),
            pooled=1,
        )
        shifts = np.nan_to_num(found) - np.nan_to_num(found).mean()
    # A field that lags along the catheter is seen from less deep.
    return np.asarray(-shifts * spacing * (channels - 1) / 2)


def isopotential_map(beats: ArrayLike, spacing: float = 1) -> IsopotentialMap:
    """The smooth field that fits all beats best, each at its own depth. Drift fills in the places
    between the electrodes."""
    fields = _checked(beats, spacing)
    depths = _depths(fields, spacing)
    places = (depths[:, None] + spacing * np.arange(fields.shape[-1])).ravel()
    rows = round(_ROWS_IN_A_SPACING * np.ptp(places) / spacing) + 1
    positions = np.linspace(places.min(), places.max(), rows)
    hats = np.array([np.interp(places, positions, unit) for unit in np.eye(rows)])
    roughness = np.diff(np.eye(rows), 2, axis=0)
    system = hats @ hats.T + _STIFFNESS * len(fields) * roughness.T @ roughness
    readings = fields.swapaxes(1, 2).reshape(len(places), -1)
    potentials = np.asarray(np.linalg.solve(system, hats @ readings), float)
    return IsopotentialMap(positions, potentials.T, depths)


def _checked(beats: ArrayLike, spacing: float) -> Floats:
    """Each channel of each beat, less the line through its two ends."""
    fields = np.asarray(beats, float)
    if (
        fields.ndim != 3
        or not len(fields)
        or fields.shape[1] < 3
        or fields.shape[2] < _FEWEST_CHANNELS
    ):
        raise InputError(
            f"the beats have the shape {fields.shape}; give at least one, of 3 instants and "
            f"{_FEWEST_CHANNELS} channels or more"
        )
    if not np.isfinite(fields).all():
        raise InputError("a beat has lost or infinite samples; leave it out")
    if not 0 < spacing < np.inf:
        raise InputError(f"the spacing {spacing:g} is no distance; give one above 0")
    instants = np.linspace(-1, 1, fields.shape[1])
    at_ends = np.abs(instants) >= _QUIET_FROM
    line = polyvander(instants, 1)
    return np.asarray(fields - line @ np.linalg.pinv(line[at_ends]) @ fields[:, at_ends])
