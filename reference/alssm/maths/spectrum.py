"""The modes of C·Aⁱ.

Rounding splits a repeated eigenvalue, so multiplicities are found exactly, in fractions. Only the
simple roots that remain are found numerically.
"""

from collections.abc import Sequence
from fractions import Fraction
from itertools import zip_longest

import numpy as np
from numpy.typing import NDArray

from alssm.maths.modes import Modes
from alssm.maths.precise import Complex, mp, real

_Polynomial = list[Fraction]  # the highest power first
_NOISE = mp.ldexp(1, -900)


class SingularError(ValueError):
    """A has the eigenvalue 0."""


def output_modes(
    transition: Sequence[Sequence[Fraction]], output: Sequence[Fraction]
) -> list[Modes]:
    """Each entry of C·Aⁱ as a function of i."""
    matrix = np.array(transition, object)
    characteristic = _characteristic(matrix)
    if not characteristic[-1]:
        raise SingularError
    unknowns = _eigenvalues(characteristic)
    # The first n values of an entry settle its n coefficients.
    rows = [np.array(output, object)]
    while len(rows) < len(matrix):
        rows.append(rows[-1] @ matrix)
    system = mp.matrix([[root**i * i**power for root, power in unknowns] for i in range(len(rows))])
    inverse = mp.inverse(system)
    functions = []
    for values in zip(*rows, strict=True):
        coefficients = list(inverse * mp.matrix([real(value) for value in values]))
        noise = _NOISE * max(map(abs, coefficients))
        functions.append(
            Modes.of(
                (root, [0] * power + [coefficient])
                for (root, power), coefficient in zip(unknowns, coefficients, strict=True)
                if abs(coefficient) > noise
            )
        )
    return functions


def _characteristic(matrix: NDArray[np.object_]) -> _Polynomial:
    """By the recursion of Faddeev and LeVerrier."""
    identity = np.eye(len(matrix), dtype=int).astype(object)
    coefficients = [Fraction(1)]
    power = 0 * identity
    for order in range(1, len(matrix) + 1):
        power = matrix @ (power + coefficients[-1] * identity)
        coefficients.append(-power.trace() / order)
    return coefficients


def _eigenvalues(polynomial: _Polynomial) -> list[tuple[Complex, int]]:
    """Each root with 0, again with 1 if it is double, and so on."""
    found: list[tuple[Complex, int]] = []
    for power in range(len(polynomial)):
        if len(polynomial) == 1:
            break
        degree = len(polynomial) - 1
        repeated = _common_divisor(
            polynomial, [c * (degree - n) for n, c in enumerate(polynomial[:-1])]
        )
        found += [(root, power) for root in _simple_roots(_divided(polynomial, repeated)[0])]
        polynomial = repeated
    return found


def _simple_roots(polynomial: _Polynomial) -> list[Complex]:
    coefficients = [real(coefficient) for coefficient in polynomial[::-1]]
    return list(mp.polyroots(coefficients, maxsteps=1000, extraprec=mp.prec, asc=True))


def _common_divisor(first: _Polynomial, second: _Polynomial) -> _Polynomial:
    while second:
        first, second = [c / second[0] for c in second], _divided(first, second)[1]
    return first


def _divided(dividend: _Polynomial, divisor: _Polynomial) -> tuple[_Polynomial, _Polynomial]:
    quotient = []
    while len(dividend) >= len(divisor):
        quotient.append(dividend[0] / divisor[0])
        pairs = zip_longest(dividend[1:], divisor[1:], fillvalue=Fraction())
        dividend = [a - quotient[-1] * b for a, b in pairs]
    while dividend and not dividend[0]:
        dividend = dividend[1:]
    return quotient, dividend
