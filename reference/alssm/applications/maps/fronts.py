"""Finding wavefronts, with their direction and speed: thesis 7.3.3.

Each channel's local polynomials are held against a bank of templates, 36 directions for each of 36
rotations of the catheter. Speed is a template's dilation, and strength its amplitude.
"""

import logging
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial.polynomial import polyvander
from numpy.typing import ArrayLike, NDArray

from alssm.applications.maps.dipole import templates
from alssm.applications.maps.layout import Layout
from alssm.applications.polynomials.calculus import Floats
from alssm.applications.polynomials.least import checked_range
from alssm.applications.polynomials.local import (
    EngineMaker,
    LocalPolynomials,
    golden_model,
    in_codes,
)
from alssm.applications.polynomials.scaling import best_scaling, dilating
from alssm.compiler.limits import MOST_DEGREE
from alssm.compiler.rules.detector import DetectorRule
from alssm.engines.detection.picker import Picker
from alssm.engines.detection.winners import Signals, Winners
from alssm.system.errors import InputError

_log = logging.getLogger(__name__)

STEP_DEGREES = 10
SPEEDS = 0.4, 2.0
COST_RATIO = 0.1

# The window holds a front of the middle speed from this many wall distances before the area's
# middle to as many after it.
_DISTANCES_IN_REACH = 1.2
_TEMPLATE_DEGREE = 20
_SPEEDS_FOR_DETECTION = 12
_CANDIDATES = 32
_FINER_DEGREES = np.arange(-10, 10.1, 2.5)
# Fronts of one area lie this many windows apart, or more.
_WINDOWS_APART = 2
# ε is the median energy, and at least this share of the highest.
_LEAST_FLOOR = 1e-4
_BLOCK = 512
# If an area has no front, so many of its strongest samples are searched for the nearest miss.
_SAMPLES_FOR_A_MISS = 4096


@dataclass(frozen=True)
class Front:
    """A wavefront that passes the middle of an area at the sample `index`.

    Angles are those of `dipole_line`, from 0 up to 360 degrees, and `speed` is in m/s. The signal
    is `strength` times that of `dipole_line`. `cost_ratio` is the share of it that is left
    unexplained.
    """

    index: int
    area: str
    direction: float
    rotation: float
    speed: float
    strength: float
    cost_ratio: float


def find_fronts(
    layout: Layout,
    samples: ArrayLike,
    rate: float,
    *,
    speeds: tuple[float, float] = SPEEDS,
    cost_ratio: float = COST_RATIO,
    make_engine: EngineMaker = golden_model,
) -> list[Front]:
    """The fronts whose cost ratio dips below `cost_ratio`, by index. Samples have a column for each
    of the layout's channels, in any unit and with any offset."""
    speeds = checked_speeds(speeds)
    if not 0 < cost_ratio < 1:
        raise InputError(
            f"the cost ratio {cost_ratio:g} passes nothing or all; keep it between 0 and 1"
        )
    codes, factor = in_codes(samples, len(layout.channels))
    fronts: list[Front] = []
    for name, area in layout.areas.items():
        bank = _Bank(layout, name, rate, speeds)
        parts = [*bank.local.features(codes[:, np.subtract(area.channels, 1)], make_engine)]
        # The first feature is the offset.
        features = np.nan_to_num(np.concatenate([part[..., 1:] for _, part in parts])) / factor
        found = [*bank.fronts(parts[0][0].start, features.reshape(len(features), -1), cost_ratio)]
        for doubt in _doubts(layout, name, found, speeds):
            _log.warning("Note: area %r: %s", name, doubt)
        fronts += found
    return sorted(fronts, key=lambda front: front.index)


def _doubts(
    layout: Layout, area: str, fronts: Sequence[Front], speeds: tuple[float, float]
) -> Iterator[str]:
    if fronts and not np.ptp(layout.ends_of(area)[..., :2], axis=(0, 1)).any():
        yield (
            "its electrodes lie on one line, so 'rotation' means nothing, and a 'direction' of d "
            "may as well be 360 − d; split rings tell these apart"
        )
    at_limit = sum(np.isclose(front.speed, speeds, rtol=0.01).any() for front in fronts)
    if at_limit:
        yield (
            f"{at_limit} of {len(fronts)} fronts have a speed at an end of the range, and may be "
            "other waves; leave them out, or move --speeds"
        )


def checked_speeds(speeds: tuple[float, float]) -> tuple[float, float]:
    slowest, fastest = checked_range("speeds", speeds)
    if not 0 < fastest <= 6 * slowest:
        raise InputError(
            f"speeds: one window cannot serve {slowest:g} to {fastest:g} m/s; "
            "keep them above 0 and within a factor of 6"
        )
    return slowest, fastest


def half_window(layout: Layout, rate: float, speed: float) -> int:
    """In samples, for fronts of some m/s."""
    half = _DISTANCES_IN_REACH * layout.distance * rate / (1000 * speed)
    if not MOST_DEGREE / 2 <= half <= 1000:
        raise InputError(
            f"at {rate:g} Hz, a front of {speed:.2g} m/s passes in {2 * half:.3g} samples; "
            f"resample the recording so that it takes {MOST_DEGREE} to 2,000"
        )
    return round(half)


class _Bank:
    """One area's templates, in the features of its channels."""

    def __init__(self, layout: Layout, area: str, rate: float, speeds: tuple[float, float]) -> None:
        self._layout = layout
        self._area = area
        slowest, self._fastest = speeds
        half = half_window(layout, rate, (slowest * self._fastest) ** 0.5)
        self.local = local = LocalPolynomials(len(layout.ends_of(area)), MOST_DEGREE, 2 * half + 1)
        self._dilations = slowest / self._fastest, 1.0
        self._reach = 1000 * self._fastest * half / rate
        powers = polyvander(np.array(local.offsets) / local.scale, _TEMPLATE_DEGREE)
        orthonormal = powers[:, : MOST_DEGREE + 1] @ np.linalg.inv(local.matrix)
        self._features_of_powers = powers.T @ orthonormal[:, 1:]

        self._angles = _pairs(np.arange(0.0, 360, STEP_DEGREES))
        self._templates = self._dilating(self._angles)
        grid = np.geomspace(*self._dilations, _SPEEDS_FOR_DETECTION)
        on_grid = polyvander(grid, _TEMPLATE_DEGREE) @ self._templates
        norms = np.maximum(np.linalg.norm(on_grid, axis=-1, keepdims=True), np.finfo(float).tiny)
        self._units = (on_grid / norms).reshape(-1, on_grid.shape[-1]).astype(np.float32)

    def fronts(self, start: int, features: Floats, most_ratio: float) -> Iterator[Front]:
        """A grid of speeds finds the dips, and the closed form the front at each."""
        energy = (features**2).sum(axis=1)
        floor = max(np.median(energy), _LEAST_FLOOR * energy.max(), np.finfo(float).tiny)
        # Below this energy, not even a perfect fit would dip far enough.
        rows = np.flatnonzero(floor < most_ratio * (energy + floor))
        ratios = self._cost_ratios(features, energy, rows, floor)
        if ratios.min() >= most_ratio:
            strongest = np.argsort(-energy)[: min(_SAMPLES_FOR_A_MISS, np.count_nonzero(energy))]
            misses = self._cost_ratios(features, energy, strongest, floor)
            self._explain_silence(start, misses, most_ratio)
        lcr = -0.5 * np.log(ratios)

        distance = _WINDOWS_APART * len(self.local.offsets)
        rule = DetectorRule("area", ("front",), "nothing", -0.5 * np.log(most_ratio), distance)
        winners = Winners.of(rule, 0, Signals({rule.columns[0]: lcr}, {}), is_weighted=False)
        for _, (row,) in Picker(distance, ()).push(winners, last=True):
            yield self._front(start + row, features[row], floor)

    def _cost_ratios(
        self, features: Floats, energy: Floats, rows: NDArray[np.intp], floor: float
    ) -> Floats:
        """Returns the share of each sample's energy that is unexplained; 1 outside the `rows`."""
        explained = np.zeros(len(features))
        for block in np.split(rows, range(_BLOCK, len(rows), _BLOCK)):
            explained[block] = np.clip(self._likeness(features[block]).max(axis=1), 0, 1) ** 2
        return np.asarray((energy * (1 - explained) + floor) / (energy + floor))

    def _explain_silence(self, start: int, ratios: Floats, most_ratio: float) -> None:
        _log.warning(
            "Note: area %r has no front. The best template, at index %d, leaves %.2g of the "
            "signal unexplained, and a front must leave less than %g. The layout must give the "
            "true places of the electrodes, the pair of each channel and the distance to the wall. "
            "If it does, raise --cost-ratio",
            self._area,
            start + ratios.argmin(),
            ratios.min(),
            most_ratio,
        )

    def _dilating(self, angles: Floats) -> Floats:
        shapes = templates(self._layout, self._area, self._reach, _TEMPLATE_DEGREE, *angles.T)
        return dilating(shapes, self._features_of_powers)

    def _likeness(self, features: Floats) -> Floats:
        """The cosine to each template at each speed of the grid."""
        units = features / np.linalg.norm(features, axis=-1, keepdims=True)
        return np.asarray(units.astype(np.float32) @ self._units.T)

    def _front(self, index: int, features: Floats, floor: float) -> Front:
        """An error in one angle can make up for one in the other, so a finer grid follows."""
        likeness = self._likeness(features).reshape(len(self._templates), -1).max(axis=1)
        near = np.argsort(-likeness)[:_CANDIDATES]
        fits = best_scaling(features, self._templates[near], self._dilations, is_positive=True)
        angles = self._angles[near[fits.cost.argmin()]] + _pairs(_FINER_DEGREES)
        fits = best_scaling(features, self._dilating(angles), self._dilations, is_positive=True)
        best = int(fits.cost.argmin())
        direction, rotation = (angles[best] % 360).tolist()
        return Front(
            index,
            self._area,
            direction,
            rotation,
            float(fits.dilation[best] * self._fastest),
            float(fits.amplitude[best]),
            float((fits.cost[best] + floor) / (fits.energy + floor)),
        )


def _pairs(angles: Floats) -> Floats:
    """Each as a direction, with each as a rotation."""
    return np.stack(np.meshgrid(angles, angles), axis=-1).reshape(-1, 2)
