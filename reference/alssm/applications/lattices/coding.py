"""One channel as frames of a lattice's quantised residual, and back.

The encoder quantises what the decoder's own synthesis fails to predict, so errors do not add up.
Frames share no state, and so are coded side by side.
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alssm.applications.lattices.reflection import burg
from alssm.maths.lattice import LatticeFilter, coefficient_codes

Integers = NDArray[np.int64]

# A step counts in these parts of a code. With a step of one code, nothing is lost.
WHOLE_STEP = 256


@dataclass(frozen=True)
class Scheme:
    """How a format codes a channel.

    Attributes:
        frame: The most samples that share one lattice.
        order: The number of that lattice's stages.
        fraction: Its signals' bits below a code, which keep its roundings out of the residual.
    """

    frame: int
    order: int
    fraction: int

    @property
    def coefficient_steps(self) -> Integers:
        """Files hold only the upper bits of the later coefficients, which are small."""
        return np.array([32, 128, *[256] * (self.order - 2)])

    def frame_shape(self, length: int) -> tuple[int, int]:
        """Returns how many frames so many samples fill, and how long each is."""
        return -(-length // self.frame), min(self.frame, length)

    def lattice(self, coefficients: Integers) -> LatticeFilter:
        # Samples have up to 32 bits. Eight more leave room for the stages, beyond which words wrap.
        return LatticeFilter(coefficients * self.coefficient_steps, 42 + self.fraction)

    def rounded(self, signal: Integers) -> Integers:
        """Returns a lattice's signal in whole codes, with halves rounded up."""
        return (signal + ((1 << self.fraction) >> 1)) >> self.fraction


# By the format of the file.
SCHEMES = {1: Scheme(2048, 8, 0), 2: Scheme(4096, 16, 5)}


@dataclass(frozen=True)
class Frames:
    """For each frame: its level, its coefficients in their steps, and its residual in `step`s."""

    step: int
    levels: Integers
    coefficients: Integers
    residuals: Integers

    def samples(self, scheme: Scheme, length: int) -> Integers:
        decoder = _Decoder(scheme, self.coefficients)
        columns = [decoder.step(_in_codes(residual, self.step)) for residual in self.residuals.T]
        return np.asarray((np.column_stack(columns) + self.levels[:, None]).ravel()[:length])


class _Decoder:
    """Takes one sample of every frame at a time. `prediction` is that of the next, in codes."""

    def __init__(self, scheme: Scheme, coefficients: Integers) -> None:
        self._scheme = scheme
        self._lattice = scheme.lattice(coefficients)
        self._predict()

    def step(self, residual: Integers) -> Integers:
        """Returns the samples that lie so many codes from the prediction."""
        fraction = self._scheme.fraction
        exact = ((self.prediction + residual) << fraction) - self._predictions[:, 0]
        samples = self._lattice.step(exact, self._predictions) >> fraction
        self._predict()
        return np.asarray(samples)

    def _predict(self) -> None:
        self._predictions = self._lattice.predictions()
        self.prediction = self._scheme.rounded(self._predictions[:, 0])


class Encoder:
    """Tries steps on one channel of whole codes."""

    def __init__(self, scheme: Scheme, samples: Integers) -> None:
        self._scheme = scheme
        self._length = len(samples)
        _, width = scheme.frame_shape(len(samples))
        frames = np.pad(samples, (0, -len(samples) % width), "edge").reshape(-1, width)
        self._levels = np.median(frames, axis=1).astype(np.int64)
        self._frames = frames - self._levels[:, None]
        self._lossless = self._coefficients(self._frames)

    def encoded(self, step: int) -> tuple[Frames, Integers]:
        """Returns the frames, and the samples that they give back."""
        coefficients = self._lossless
        if step == WHOLE_STEP:
            signal = self._frames << self._scheme.fraction
            predictions = signal - self._scheme.lattice(coefficients).analysed(signal)
            residuals = self._frames - self._scheme.rounded(predictions)
            decoded = self._frames
        else:
            # The decoder predicts from noisy samples, so the coefficients are fitted to such.
            coefficients = self._coefficients(self._closed_loop(coefficients, step)[1])
            residuals, decoded = self._closed_loop(coefficients, step)
        frames = Frames(step, self._levels, coefficients, residuals)
        return frames, (decoded + self._levels[:, None]).ravel()[: self._length]

    def _coefficients(self, frames: Integers) -> Integers:
        order = self._scheme.order
        padded = np.pad(frames, ((0, 0), (0, max(0, order + 1 - frames.shape[1]))))
        codes = coefficient_codes(burg(padded, order))
        return np.asarray(np.trunc(codes / self._scheme.coefficient_steps), np.int64)

    def _closed_loop(self, coefficients: Integers, step: int) -> tuple[Integers, Integers]:
        decoder = _Decoder(self._scheme, coefficients)
        wanted = np.ascontiguousarray(self._frames.T)
        residuals = np.zeros_like(wanted)
        decoded = np.zeros_like(wanted)
        for sample, residual, result in zip(wanted, residuals, decoded, strict=True):
            residual[:] = np.rint((sample - decoder.prediction) * (WHOLE_STEP / step))
            result[:] = decoder.step(_in_codes(residual, step))
        return residuals.T, decoded.T


def _in_codes(residuals: Integers, step: int) -> Integers:
    return (residuals * step + WHOLE_STEP // 2) // WHOLE_STEP
