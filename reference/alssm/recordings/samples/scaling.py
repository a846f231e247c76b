"""How a recording's values become codes: as they are, by a factor, by their unit, or to fit."""

import math
from dataclasses import dataclass, field, replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.spec.costs import CostSet
from alssm.compiler.spec.schema import Input
from alssm.compiler.spec.units import Calibration, unit_ratio
from alssm.engines.floating.invariance import depends_on_gain, ignores_offset
from alssm.maths.fixed_point import code_range
from alssm.recordings.recording import Recording
from alssm.recordings.table.source import Floats
from alssm.system.errors import InputError

AUTOMATIC = "auto"
# A spec that depends on the gain was tuned with the offset in. It loses one only if it costs this.
_DOMINANT_OFFSET = 20
_STATE_THE_GAIN = "set input.unit and input.gain, or give --scale"


@dataclass(frozen=True)
class Survey:
    """Each channel's range; whether all values are whole, any is lost, and all are finite."""

    least: Floats
    most: Floats
    is_whole: bool
    has_lost: bool
    is_finite: bool

    @classmethod
    def of(cls, recording: Recording) -> "Survey":
        count = len(recording.labels)
        is_whole = True
        has_lost = False
        is_all_finite = True
        least = np.full(count, math.inf)
        most = np.full(count, -math.inf)
        for part in recording.parts():
            values = part.counting
            is_finite: NDArray[np.bool_] | bool = np.isfinite(values)
            if np.all(is_finite):
                is_finite = True  # NumPy is many times as fast without a mask
            else:
                is_all_finite = False
                has_lost |= bool(np.isnan(values).any())
            least = np.minimum(least, values.min(axis=0, where=is_finite, initial=math.inf))
            most = np.maximum(most, values.max(axis=0, where=is_finite, initial=-math.inf))
            is_whole &= bool((values == np.rint(values)).all(where=is_finite))
        return cls(least, most, is_whole, has_lost, is_all_finite)


@dataclass(frozen=True)
class Scaling:
    """code = round((value − offset) · factor) − zero, with an entry for each channel.

    Attributes:
        is_chosen: Whether the values are taken as they are, or times the user's factor.
        doubt: Why a spec that depends on the gain may not get the gain that it was made for.
        is_fitted: Whether the factors follow from the range of the values.
        zero: Half of the range, if the values are unsigned codes.
    """

    factors: Floats
    offsets: Floats
    is_chosen: bool = False
    notes: list[str] = field(default_factory=list)
    doubt: str | None = None
    is_fitted: bool = False
    zero: int = 0

    def turned(self, channels: NDArray[np.bool_]) -> "Scaling":
        """Some channels' codes become −1 − code, which keeps them in their range."""
        return replace(
            self,
            factors=np.where(channels, -self.factors, self.factors),
            offsets=self.offsets + channels * (2 * self.zero - 1) / self.factors,
        )


def scaling_for(
    recording: Recording,
    survey: Survey,
    taken: Input,
    whole: CostSet | None,
    scale: float | str | None,
    *,
    clip: bool,
) -> Scaling:
    """`whole` is the resolved spec, if there is one yet. `scale` is that of `--scale`."""
    ones = np.ones(len(recording.labels))
    zeros = np.zeros(len(recording.labels))
    zero = (taken.unsigned and not recording.has_own_zero) << (taken.bits - 1)
    if scale == AUTOMATIC:
        return _to_fit(survey, taken, whole)
    if scale is not None:
        # A negative factor asks for the stored codes' opposite, which an inverted signal is now.
        turns = (float(scale) < 0) & ~np.array(recording.inverted)
        upright = Scaling(ones * abs(float(scale)), zeros, is_chosen=True, zero=zero)
        if scale == -1 and not clip and _is_too_wide(recording, survey, taken, whole):
            return _to_fit(survey, taken, whole).turned(turns)
        if zero:
            return upright.turned(turns)
        return replace(upright, factors=np.where(turns, -1, 1) * upright.factors)
    if taken.unit and taken.gain and (any(recording.calibrations) or not survey.is_whole):
        return _by_unit(recording, taken.unit, taken.gain)
    if not survey.is_whole:
        return _to_fit(survey, taken, whole)
    if not clip and _is_too_wide(recording, survey, taken, whole):
        return _to_fit(survey, taken, whole)
    notes = []
    if taken.unit:
        notes.append(
            f"the values are whole and have no unit, so they are taken as codes; if they are in "
            f"{taken.unit}, give --scale {taken.gain:g}"
        )
    return Scaling(ones, zeros, True, notes, _doubt_of_header(recording, whole), zero=zero)


def fitting_factor(peak: float, bits: int) -> float:
    """The largest of 1, 2, 5, 10… with which a magnitude fits."""
    if peak <= 0:
        return 1
    room = code_range(bits)[1] / max(peak, 1e-290)
    decade = math.floor(math.log10(room))
    choices = product((decade, decade - 1), (5, 2, 1))
    factors = (float(f"{digit}e{power}") for power, digit in choices)
    return next(factor for factor in factors if factor <= room)


def listed(values: Floats) -> str:
    """One number if all channels share it."""
    shown = values[:1] if (values == values[0]).all() else values
    return ", ".join(f"{value:g}" for value in shown)


def _is_too_wide(recording: Recording, survey: Survey, taken: Input, whole: CostSet | None) -> bool:
    """Whether whole values need scaling. Where a misread table is as likely, they are refused."""
    is_tracked = whole and any(rule.tracker for rule in whole.detectors)
    if not (whole and (recording.has_own_zero or (is_tracked and not taken.unsigned))):
        return False
    lowest, highest = code_range(taken.bits)
    return not whole.lattice and bool(survey.least.min() < lowest or survey.most.max() > highest)


def _to_fit(survey: Survey, taken: Input, whole: CostSet | None) -> Scaling:
    least, most = np.nan_to_num([survey.least, survey.most], posinf=0, neginf=0)
    is_gain_free = whole is None or not depends_on_gain(whole)
    is_each_alone = is_gain_free and whole is not None and whole.separate and not whole.estimates

    def factors(offsets: Floats) -> Floats:
        peaks = np.maximum(most - offsets, offsets - least)
        peaks = peaks if is_each_alone else np.full_like(peaks, peaks.max())
        return np.array([fitting_factor(peak, taken.bits) for peak in peaks], float)

    offsets = np.zeros_like(least)
    middles = _round_middles(least, most)
    gained = (factors(middles) / factors(offsets)).max()
    if whole and gained > (1 if is_gain_free else _DOMINANT_OFFSET) and ignores_offset(whole):
        offsets = middles
    action = f"lose an offset of {listed(offsets)} and are" if offsets.any() else "are"
    done = (
        f"the values, from {least.min():g} to {most.max():g}, {action} multiplied by "
        f"{listed(factors(offsets))} to fill input.bits = {taken.bits}"
    )
    if is_gain_free:
        notes = [f"{done}; --scale sets another factor"]
        return Scaling(factors(offsets), offsets, notes=notes, is_fitted=True)
    cure = "leave out --scale auto" if taken.unit else _STATE_THE_GAIN
    doubt = f"{done}, but this spec's events depend on the gain, and may be wrong; {cure}"
    return Scaling(factors(offsets), offsets, doubt=doubt, is_fitted=True)


def _round_middles(least: Floats, most: Floats) -> Floats:
    """The middle of each range, to the decimal place of a tenth of the range."""
    middles = least / 2 + most / 2
    radii = most / 2 - least / 2
    places = [1 - math.floor(math.log10(radius)) if radius > 0 else 300 for radius in radii]
    return np.array([round(float(middle), n) for middle, n in zip(middles, places, strict=True)])


def _by_unit(recording: Recording, unit: str, gain: float) -> Scaling:
    factors = []
    zeros = []
    notes = []
    for label, stated in zip(recording.labels, recording.calibrations, strict=True):
        calibration = stated or Calibration(unit)
        if (ratio := unit_ratio(calibration.unit, unit)) is None:
            raise InputError(
                f"{recording.name}: {label!r} is in {calibration.unit!r}, and input.unit is "
                f"{unit!r}; choose another signal with --column, or give --scale"
            )
        factors.append(ratio * gain / calibration.gain)
        zeros.append(calibration.zero)
        if not stated:
            notes = [f"the recording states no unit for some values, which are taken as {unit}"]
    return Scaling(np.array(factors), np.array(zeros), notes=notes)


def _doubt_of_header(recording: Recording, whole: CostSet | None) -> str | None:
    stated = next(filter(None, recording.calibrations), None)
    if not (stated and recording.has_own_zero and whole and depends_on_gain(whole)):
        return None
    return (
        f"the header says {stated.gain:g} codes to one {stated.unit!r}; this spec's events "
        f"depend on the gain, and may be wrong if it was made for another; {_STATE_THE_GAIN}"
    )
