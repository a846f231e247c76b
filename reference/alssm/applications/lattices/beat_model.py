"""One beat as the impulse response of an MA lattice and an AR lattice in cascade."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from alssm.applications.lattices.reflection import Floats, autocorrelation, levinson, step_down
from alssm.maths.lattice import LatticeFilter
from alssm.system.errors import InputError


@dataclass(frozen=True)
class BeatModel:
    """gain · z^−delay · (the analysis of `ma`) / (the analysis of `ar`)."""

    gain: float
    delay: int
    ma: Floats
    ar: Floats

    def impulse_response(self, length: int) -> Floats:
        impulse = self.gain * (np.arange(length) == self.delay)
        return LatticeFilter(self.ar).synthesised(LatticeFilter(self.ma).analysed(impulse))


def fit_beat(beat: ArrayLike, ar_order: int, ma_order: int) -> BeatModel:
    """The AR lattice whitens the beat. The MA lattice's response is the start of what is left, from
    its first value that is not 0, so the model is exact for `ma_order` + 1 samples from there."""
    samples = np.asarray(beat, float)
    if samples.ndim != 1 or not samples.any() or min(ar_order - 1, ma_order) < 0:
        raise InputError(
            "give one beat that is not all zero, an AR order from 1 and an MA order from 0"
        )
    ar = levinson(autocorrelation(samples, ar_order))
    delay = int(np.flatnonzero(samples)[0])
    kept = LatticeFilter(ar).analysed(samples)[delay:][: ma_order + 1]
    return BeatModel(float(kept[0]), delay, step_down(kept / kept[0]), ar)


def error_db(original: ArrayLike, reconstruction: ArrayLike) -> float:
    """10 log₁₀ of the error's energy over the original's: the signal-to-noise ratio, negated."""
    signal = np.asarray(original, float)
    with np.errstate(divide="ignore", invalid="ignore"):
        return float(10 * np.log10(np.sum((signal - reconstruction) ** 2) / np.sum(signal**2)))
