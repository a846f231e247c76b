"""Functions of the offset i that are sums of polynomials times λⁱ.

Every basis function, every window and all their products have this form. The λ are real or come in
conjugate pairs, and a polynomial of degree n is a mode of multiplicity n + 1. A template that is
given as samples has no such form, so a function may also have a table, which is added to its modes.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from itertools import product, zip_longest
from typing import Self

import numpy as np
from numpy.typing import NDArray

from alssm.maths.cascade import section_sums, section_weights
from alssm.maths.precise import Complex, Real, mp

_GRID_BITS = 256
_NOISE = mp.ldexp(1, -1100)


@dataclass(frozen=True, order=True)
class Growth:
    """A λ. Products that differ only by their roundings, such as λ·λ̄ and |λ|², are equal."""

    grid: tuple[int, int]
    value: Complex = field(compare=False)

    @classmethod
    def of(cls, value: Complex) -> Self:
        parts = [mp.re(value), mp.im(value)]
        grid = [int(mp.nint(mp.ldexp(part, _GRID_BITS))) for part in parts]
        points = [mp.ldexp(code, -_GRID_BITS) for code in grid]
        real, imaginary = (
            point if abs(point - part) < _NOISE else part
            for point, part in zip(points, parts, strict=True)
        )
        return cls((grid[0], grid[1]), mp.mpc(real, imaginary) if grid[1] else real)


@dataclass(frozen=True)
class Modes:
    """A real function: for each λ, the coefficients of i⁰, i¹, … that multiply λⁱ.

    Attributes:
        table: What is added at some whole offsets.
    """

    terms: Mapping[Growth, Sequence[Complex]] = field(default_factory=dict)
    table: Mapping[int, Real] = field(default_factory=dict)

    @classmethod
    def of(cls, terms: Iterable[tuple[Complex, Sequence[Complex]]]) -> "Modes":
        """From pairs of a λ and its coefficients."""
        return _collected((Growth.of(growth), polynomial) for growth, polynomial in terms)

    @classmethod
    def combination(cls, factors: Iterable[Real], functions: Iterable["Modes"]) -> "Modes":
        terms = []
        table: dict[int, Real] = {}
        for factor, function in zip(factors, functions, strict=True):
            for growth, polynomial in function.terms.items() if factor else ():
                terms.append((growth, [factor * coefficient for coefficient in polynomial]))
            for offset, value in function.table.items() if factor else ():
                table[offset] = table.get(offset, 0) + factor * value
        return Modes(_collected(terms).terms, table)

    def __mul__(self, other: "Modes") -> "Modes":
        modes = _collected(
            (_product(a, b), _convolved(first, second))
            for (a, first), (b, second) in product(self.terms.items(), other.terms.items())
        )
        table = {offset: value * other.at(offset) for offset, value in self.table.items()}
        for offset, value in other.table.items():
            table[offset] = table.get(offset, 0) + value * Modes(self.terms).at(offset)
        return Modes(modes.terms, table)

    def at(self, offset: Real, derivative: int = 0) -> Real:
        """A table counts only at whole offsets, and has no derivative."""
        is_listed = self.table and not derivative and offset == int(offset)
        value = self.table.get(int(offset), mp.zero) if is_listed else mp.zero
        for growth, polynomial in self.terms.items():
            for _ in range(derivative):
                slopes = [*(n * c for n, c in enumerate(polynomial) if n), 0]
                rate = mp.log(growth.value)
                polynomial = [slope + rate * c for slope, c in zip(slopes, polynomial, strict=True)]
            powers = (offset**n for n in range(len(polynomial)))
            value += mp.re(growth.value**offset * mp.fdot(polynomial, powers))
        return value

    def sampled(self, offsets: NDArray[np.int64]) -> NDArray[np.float64]:
        """The curve's values, in doubles."""
        values = np.zeros(len(offsets))
        if self.table:
            values += [float(self.table.get(offset, 0)) for offset in offsets.tolist()]
        for growth, polynomial in self.terms.items():
            powers = np.exp(complex(mp.log(growth.value)) * offsets)
            values += (powers * np.polyval([complex(c) for c in polynomial[::-1]], offsets)).real
        return values

    def total(self, first: int, last: int) -> Real:
        """The curve's sum over the offsets `first` to `last`."""
        addends = [value for offset, value in self.table.items() if first <= offset <= last]
        for growth, polynomial in self.terms.items():
            for power, coefficient in enumerate(polynomial):
                if coefficient and first <= last:
                    addends.append(mp.re(coefficient * _moment(growth, power, first, last)))
        return mp.fsum(addends)


def _collected(terms: Iterable[tuple[Growth, Sequence[Complex]]]) -> Modes:
    sums: dict[Growth, list[Complex]] = {}
    for growth, polynomial in terms:
        sums[growth] = [
            a + b for a, b in zip_longest(sums.get(growth, ()), polynomial, fillvalue=0)
        ]
    for polynomial in sums.values():
        while polynomial and not polynomial[-1]:
            polynomial.pop()
    return Modes({growth: polynomial for growth, polynomial in sums.items() if polynomial})


def _convolved(first: Sequence[Complex], second: Sequence[Complex]) -> list[Complex]:
    polynomial = [mp.zero] * (len(first) + len(second) - 1)
    for (m, a), (n, b) in product(enumerate(first), enumerate(second)):
        if a and b:
            polynomial[m + n] += a * b
    return polynomial


@lru_cache(maxsize=4096)
def _product(first: Growth, second: Growth) -> Growth:
    return Growth.of(first.value * second.value)


@lru_cache(maxsize=4096)
def _moment(growth: Growth, power: int, first: int, last: int) -> Complex:
    """Σ λⁱ iᵏ: the distinct entries of W."""
    ages = range(last - first + 1)
    weights = section_weights(growth.value, [0] * power + [1], last, ages)
    return mp.fdot(weights, section_sums(1 / growth.value, ages, len(weights)))
