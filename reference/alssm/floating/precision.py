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

from alssm.window.precise import Real, mp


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
            return np.array([decimal.Decimal(value) for value in values.tolist()], object)
        return values.astype(self.dtype)

    def constants(self, values: Sequence[Real]) -> NDArray[Any]:
        return self._narrowed([self._decimal(value) for value in values])

    def powers(self, base: Real, count: int) -> NDArray[Any]:
        """base⁰, base¹, …, each within a rounding or two however many there are."""
        stride = int(count**0.5) + 1
        coarse = self.constants([base**n for n in range(0, count, stride)])
        fine = self.constants([base**n for n in range(stride)])
        with decimal.localcontext(self.context):
            return np.outer(coarse, fine).ravel()[:count]

    def _decimal(self, value: Real) -> decimal.Decimal:
        return decimal.Decimal(mp.nstr(mp.mpf(value), self.context.prec))

    def _narrowed(self, values: Sequence[decimal.Decimal]) -> NDArray[Any]:
        if self.dtype is object:
            return np.array(values, object)
        return np.array([self.dtype(str(value) if float(value) else 0) for value in values])
