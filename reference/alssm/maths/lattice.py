"""The lattice filter, in real numbers or in a core's integers.

With the reflection coefficients k, and b from one sample before, stage m of the analysis is

    fₘ = fₘ₋₁ − kₘ·bₘ₋₁,    bₘ = bₘ₋₁ − kₘ·fₘ₋₁

Synthesis adds the very product that analysis took away, however that was rounded. So it undoes
analysis exactly, also where a word wraps or the coefficients change.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.maths.fixed_point import Word

# Coefficients between −1 and 1 have 16 bits, which every FPGA's multiplier takes whole.
COEFFICIENT_WORD = Word(16, 15)
# Only an MA lattice has larger ones. Its stages magnify each other's errors, so they need more
# fraction bits too. A product with the widest signal still fits 64 bits.
WIDEST_COEFFICIENT = 31
WIDEST_SIGNAL = 32

Values = NDArray[Any]


def coefficient_word(coefficients: ArrayLike) -> Word:
    """Returns the format in which a core holds these coefficients."""
    whole_bits = int(np.abs(np.asarray(coefficients)).max(initial=0)).bit_length()
    if not whole_bits:
        return COEFFICIENT_WORD
    return Word(WIDEST_COEFFICIENT, WIDEST_COEFFICIENT - 1 - whole_bits)


def coefficient_codes(coefficients: ArrayLike, word: Word = COEFFICIENT_WORD) -> NDArray[np.int64]:
    """Returns the nearest codes. In the usual word, they lie strictly between −1 and 1."""
    largest = (1 << (word.width - 1)) - 1
    codes = np.rint(np.ldexp(np.asarray(coefficients, float), word.fraction))
    return np.asarray(np.clip(codes, -largest, largest), np.int64)


class LatticeFilter:
    """Keeps its state from call to call. Axes in front of the last hold independent filters.

    With `word_bits`, signals are integers that wrap at that width, the coefficients are codes with
    so many `fraction` bits, and each product is rounded to nearest.

    Attributes:
        coefficients: They may be replaced between calls.
    """

    def __init__(
        self,
        coefficients: ArrayLike,
        word_bits: int | None = None,
        *,
        fraction: int = COEFFICIENT_WORD.fraction,
    ) -> None:
        self._fraction = fraction
        self._word_bits = word_bits
        self._type = float if word_bits is None else np.int64
        self.coefficients: Values = np.array(coefficients, self._type)
        self._backward = np.zeros_like(self.coefficients)

    def analysed(self, samples: ArrayLike) -> Values:
        """The residual, for samples along the last axis."""
        forward = backward = np.asarray(samples, self._type)
        for stage in range(self.coefficients.shape[-1]):
            history = np.concatenate([self._backward[..., stage, None], backward], axis=-1)
            earlier = history[..., :-1]
            self._backward[..., stage] = history[..., -1]
            k = self.coefficients[..., stage, None]
            forward, backward = (
                self._wrapped(forward - self._times(k, earlier)),
                self._wrapped(earlier - self._times(k, forward)),
            )
        return forward

    def synthesised(self, residuals: ArrayLike) -> Values:
        """The samples, for a residual along the last axis."""
        samples = np.array(residuals, self._type)
        for step in np.moveaxis(samples[..., None], -2, 0):
            step[..., 0] = self.step(step[..., 0], self.predictions())
        return samples

    def predictions(self) -> Values:
        """What each stage and all after it add to the next residual. The first is their sum."""
        terms = self._times(self.coefficients, self._backward)
        return np.cumsum(terms[..., ::-1], axis=-1)[..., ::-1]

    def step(self, residual: Values, predictions: Values) -> Values:
        """One sample of the synthesis."""
        forward = self._wrapped(residual[..., None] + predictions)
        later = self._wrapped(self._backward - self._times(self.coefficients, forward))
        self._backward[..., 0], self._backward[..., 1:] = forward[..., 0], later[..., :-1]
        return forward[..., 0]

    def _times(self, coefficients: Values, values: Values) -> Values:
        products: Values = coefficients * values
        if self._word_bits is None:
            return products
        return np.asarray((products + (1 << (self._fraction - 1))) >> self._fraction)

    def _wrapped(self, values: Values) -> Values:
        if self._word_bits is None:
            return values
        spare = 64 - self._word_bits
        return (values << spare) >> spare
