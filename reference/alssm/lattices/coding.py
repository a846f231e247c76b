"""One channel as frames of a lattice's quantised residual, and back.

The encoder quantises what the decoder's own synthesis fails to predict, so errors do not add up.
Frames share no state, and so are coded side by side.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alssm.lattices.reflection import burg
from alssm.maths.lattice import LatticeFilter, coefficient_codes

Integers = NDArray[np.int64]

FRAME = 2048
ORDER = 8
# A step counts in these parts of a code. With a step of one code, nothing is lost.
WHOLE_STEP = 256
# Samples have up to 32 bits, and each stage at most doubles them.
_WORD_BITS = 34 + ORDER
# Files hold only the upper bits of the later coefficients, which are small.
_COEFFICIENT_STEPS = np.array([32, 128, *[256] * (ORDER - 2)])


@dataclass(frozen=True)
class Frames:
    """For each frame: its level, its coefficients in their steps, and its residual in `step`s."""

    step: int
    levels: Integers
    coefficients: Integers
    residuals: Integers

    def samples(self, length: int) -> Integers:
        lattice = _lattice(self.coefficients)
        signal = lattice.synthesised(_in_codes(self.residuals, self.step)) + self.levels[:, None]
        return np.asarray(signal.ravel()[:length])


class Encoder:
    """Tries steps on one channel of whole codes."""

    def __init__(self, samples: Integers) -> None:
        self._length = len(samples)
        _, width = frame_shape(len(samples))
        frames = np.pad(samples, (0, -len(samples) % width), "edge").reshape(-1, width)
        self._levels = np.median(frames, axis=1).astype(np.int64)
        self._frames = frames - self._levels[:, None]
        self._lossless = self._coefficients(self._frames)

    def encoded(self, step: int) -> tuple[Frames, Integers]:
        """With the samples that they give back."""
        coefficients = self._lossless
        if step == WHOLE_STEP:
            residuals = _lattice(coefficients).analysed(self._frames)
            decoded = self._frames
        else:
            # The decoder predicts from noisy samples, so the coefficients are fitted to such.
            coefficients = self._coefficients(self._closed_loop(coefficients, step)[1])
            residuals, decoded = self._closed_loop(coefficients, step)
        frames = Frames(step, self._levels, coefficients, residuals)
        return frames, (decoded + self._levels[:, None]).ravel()[: self._length]

    def _coefficients(self, frames: Integers) -> Integers:
        padded = np.pad(frames, ((0, 0), (0, max(0, ORDER + 1 - frames.shape[1]))))
        codes = coefficient_codes(burg(padded, ORDER))
        return np.asarray(np.trunc(codes / _COEFFICIENT_STEPS), np.int64)

    def _closed_loop(self, coefficients: Integers, step: int) -> tuple[Integers, Integers]:
        lattice = _lattice(coefficients)
        wanted = np.ascontiguousarray(self._frames.T)
        residuals = np.zeros_like(wanted)
        decoded = np.zeros_like(wanted)
        for sample, residual, result in zip(wanted, residuals, decoded, strict=True):
            predictions = lattice.predictions()
            residual[:] = np.rint((sample - predictions[:, 0]) * (WHOLE_STEP / step))
            result[:] = lattice.step(_in_codes(residual, step), predictions)
        return residuals.T, decoded.T


def frame_shape(length: int) -> tuple[int, int]:
    """How many frames so many samples fill, and how long each is."""
    return -(-length // FRAME), min(FRAME, length)


def _lattice(coefficients: Integers) -> LatticeFilter:
    return LatticeFilter(coefficients * _COEFFICIENT_STEPS, _WORD_BITS)


def _in_codes(residuals: Integers, step: int) -> Integers:
    return (residuals * step + WHOLE_STEP // 2) // WHOLE_STEP
