"""The lattice filter, in real numbers or in a core's integers.

With the reflection coefficients k, and b from one sample before, stage m of the analysis is

    fₘ = fₘ₋₁ − kₘ·bₘ₋₁,    bₘ = bₘ₋₁ − kₘ·fₘ₋₁

Synthesis adds the very product that analysis took away, however that was rounded. So it undoes
analysis exactly, also where a word wraps or the coefficients change.
"""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

# A coefficient is a signed code of 16 bits, which every FPGA's multiplier takes whole.
COEFFICIENT_FRACTION = 15
COEFFICIENT_BITS = COEFFICIENT_FRACTION + 1
WIDEST_SIGNAL = 32

Values = NDArray[Any]


def coefficient_codes(coefficients: ArrayLike) -> NDArray[np.int64]:
    """The nearest that lie strictly between −1 and 1."""
    largest = (1 << COEFFICIENT_FRACTION) - 1
    codes = np.rint(np.ldexp(np.asarray(coefficients, float), COEFFICIENT_FRACTION))
    return np.asarray(np.clip(codes, -largest, largest), np.int64)


class LatticeFilter:
    """Keeps its state from call to call. Axes in front of the last hold independent filters.

    With `word_bits`, signals are integers that wrap at that width, the coefficients are codes, and
    each product is rounded to nearest.

    Attributes:
        coefficients: They may be replaced between calls.
    """

    def __init__(self, coefficients: ArrayLike, word_bits: int | None = None) -> None:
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
        return np.asarray((products + (1 << (COEFFICIENT_FRACTION - 1))) >> COEFFICIENT_FRACTION)

    def _wrapped(self, values: Values) -> Values:
        if self._word_bits is None:
            return values
        spare = 64 - self._word_bits
        return (values << spare) >> spare
