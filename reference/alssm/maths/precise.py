"""Arithmetic precise enough to count as exact beside any word that a plan can hold."""

from fractions import Fraction
from typing import Any, TypeAlias

from mpmath import MPContext

# Powers up to i^16, at offsets up to a million, cancel some 600 bits in W's factorisation.
mp = MPContext()
mp.prec = 1536

Real: TypeAlias = Any  # a number of `mp`, whose class is made at run time
Complex: TypeAlias = Any  # the same, real or not


def real(number: Fraction | float) -> Real:
    """A number in high precision."""
    numerator, denominator = number.as_integer_ratio()
    return mp.mpf(numerator) / denominator
