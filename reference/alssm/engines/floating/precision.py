"""Floating-point types of rising precision, all usable in NumPy arrays.

A cost is a small difference of large sums. Doubles are enough for 12-bit lines, but a 24-bit
input or a high degree cancels more digits than a double has.
"""

import decimal
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from alssm.maths.precise import Complex, Real, mp


def complex_product(
    first: Sequence[NDArray[Any]], second: Sequence[NDArray[Any]]
) -> list[NDArray[Any]]:
    """Of arrays given by their parts, since decimals have no complex type. One part is real."""
    if len(first) == 1:
        return [first[0] * second[0]]
    a, b = first
    c, d = second
    return [a * c - b * d, a * d + b * c]


@dataclass(frozen=True)
class Precision:
    """A NumPy float type, or `object` for decimals with the digits of `context`."""

    dtype: type
    context: decimal.Context

    @classmethod
    def with_bits(cls, bits: int) -> Self:
        """The fastest type that has this many significant bits."""
        hardware = (t for t in (np.float64, np.longdouble) if np.finfo(t).nmant >= bits)
        return cls(next(hardware, object), decimal.Context(prec=max(38, bits // 3 + 10)))

    def samples(self, values: NDArray[Any]) -> NDArray[Any]:
        if self.dtype is object:
            return np.asarray(np.frompyfunc(decimal.Decimal, 1, 1)(values.astype(object)))
        return values.astype(self.dtype)

    def constants(self, values: Sequence[Real]) -> NDArray[Any]:
        return self._narrowed([self._decimal(value) for value in values])

    def parts(self, values: Sequence[Complex]) -> list[NDArray[Any]]:
        """The real parts, and then the imaginary ones."""
        return [self.constants([part(value) for value in values]) for part in (mp.re, mp.im)]

    def powers(self, base: Complex, count: int) -> list[NDArray[Any]]:
        """The parts of base⁰, base¹, …, each within a few roundings however many there are."""
        stride = int(count**0.5) + 1
        with mp.workprec(4 * self.context.prec + 64):
            coarse = self.parts([base**n for n in range(0, count, stride)])
            fine = self.parts([base**n for n in range(stride)])
        with decimal.localcontext(self.context):
            products = complex_product([part[:, None] for part in coarse], fine)
        return [part.ravel()[:count] for part in products[: 2 if mp.im(base) else 1]]

    def _decimal(self, value: Real) -> decimal.Decimal:
        return decimal.Decimal(mp.nstr(mp.mpf(value), self.context.prec))

    def _narrowed(self, values: Sequence[decimal.Decimal]) -> NDArray[Any]:
        if self.dtype is object:
            return np.array(values, object)
        return np.array([self.dtype(str(value) if float(value) else 0) for value in values])
