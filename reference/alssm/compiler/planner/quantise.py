"""Turning exact arithmetic into fixed point, while keeping a bound on each value and its error."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

from alssm.compiler.graph.bounds import Bound
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.plan.emitting.arithmetic import Square
from alssm.maths.fixed_point import Word
from alssm.maths.precise import Real, mp

Digits = tuple[tuple[int, int], ...]

_WHOLE = Word(2, 0)
_OFFSET_GUARD_BITS = 4
# A peak that is a power of two may have been computed as just below it.
_ROOM_FOR_ROUNDING = 1 + mp.ldexp(1, -700)


@dataclass(frozen=True)
class Quantity:
    """A word whose exact counterpart stays within ±peak, and which is that + bias ± error."""

    word: Word
    peak: Real
    error: Real
    bias: Real = 0

    @classmethod
    def sized(cls, fraction: int, peak: Real, error: Real, bias: Real = 0) -> "Quantity":
        """In the narrowest word that cannot overflow."""
        largest_code = int(mp.ldexp(peak + error + abs(bias), fraction) * _ROOM_FOR_ROUNDING)
        return cls(Word(largest_code.bit_length() + 1, fraction), peak, error, bias)

    @property
    def bound(self) -> Bound:
        return Bound(rounded_up(self.error), float(self.bias))


def rounded_up(bound: Real) -> float:
    return math.nextafter(float(bound), math.inf) if float(bound) else 0.0


def signed_digits(value: Real, tolerance: Real) -> Digits:
    """Few powers of two, as (sign, exponent), whose sum is within the tolerance of a value."""
    # Whole numbers keep this fast: a large plan has millions of digits.
    unit = mp.mpf(value).exp
    digits = []
    rest = int(mp.ldexp(value, -unit))
    allowed = int(mp.ldexp(tolerance, -unit))
    while abs(rest) > allowed:
        length = abs(rest).bit_length()
        sign = 1 if rest > 0 else -1
        power = length - (4 * abs(rest) <= (3 << length))
        digits.append((sign, power + unit))
        rest -= sign << power
    return tuple(digits)


def digit_sum(digits: Digits) -> Real:
    unit = min((exponent for _, exponent in digits), default=0)
    return mp.ldexp(sum(sign << (exponent - unit) for sign, exponent in digits), unit)


def fraction_for(tolerance: Real) -> int:
    """The fewest fraction bits with which rounding to nearest errs by no more than this."""
    return -int(mp.frexp(tolerance)[1])


def sum_of_products(
    inputs: Sequence[Word], factors: Sequence[Real], word: Word, constant: Real = 0
) -> SumOfProducts:
    """Σ factor · input + constant, rounded to nearest in `word`, for binary fractions."""
    exact = max(word.fraction, exact_fraction([*inputs, _WHOLE], [*factors, constant]))
    terms = tuple(
        Term(source, value.width, int(mp.ldexp(factor, exact - value.fraction)))
        for source, (value, factor) in enumerate(zip(inputs, factors, strict=True))
        if factor
    )
    shift = exact - word.fraction
    return SumOfProducts(terms, int(mp.ldexp(constant, exact)) + ((1 << shift) >> 1), shift, word)


def exact_fraction(inputs: Sequence[Word], factors: Sequence[Real]) -> int:
    """The fraction bits of a sum of products before it is rounded."""
    pairs = zip(inputs, factors, strict=True)
    return max((word.fraction - mp.mpf(factor).exp for word, factor in pairs if factor), default=0)


def rounding_error(exact: int, fraction: int) -> Real:
    """The most that rounding from `exact` fraction bits to `fraction` can move a value."""
    return mp.ldexp(0.5, -fraction) if fraction < exact else mp.zero


def truncated_sum(
    inputs: Sequence[Quantity], weights: Sequence[Real], tolerance: Real, rounding_share: float = 1
) -> tuple[SumOfProducts, Quantity]:
    """Σ weight · input, rounded down: that takes no adder, and leaves a bias.

    Each weight costs at most `tolerance`, and the rounding `rounding_share` times that.
    """
    words = [value.word for value in inputs]
    factors, error, bias = _cheap_factors(inputs, weights, tolerance)
    exact = exact_fraction(words, factors)
    fraction = min(exact, fraction_for(rounding_share * tolerance))
    rounding = rounding_error(exact, fraction)
    peak = mp.fsum(abs(w) * value.peak for value, w in zip(inputs, weights, strict=True) if w)
    result = Quantity.sized(fraction, peak, error + rounding, bias - rounding)
    return replace(sum_of_products(words, factors, result.word), offset=0), result


def approximate_sum(
    inputs: Sequence[Quantity],
    weights: Sequence[Real],
    peak: Real,
    tolerance: Real,
    constant: Real = 0,
    rounding_share: float = 1,
) -> tuple[SumOfProducts, Quantity]:
    """Σ weight · input + constant, in the same way, but rounded to nearest and without bias."""
    words = [value.word for value in inputs]
    factors, error, bias = _cheap_factors(inputs, weights, tolerance)
    fraction = fraction_for(rounding_share * tolerance)
    if not constant - bias:
        fraction = min(fraction, exact_fraction(words, factors))
    offset, added = _offset(words, factors, constant - bias, fraction)
    result = Quantity.sized(fraction, peak, error + added)
    return sum_of_products(words, factors, result.word, offset), result


def sum_in_word(
    inputs: Sequence[Quantity],
    weights: Sequence[Real],
    word: Word,
    tolerance: Real,
    constant: Real = 0,
) -> tuple[SumOfProducts, Real]:
    """The same in a given word, with its error."""
    words = [value.word for value in inputs]
    factors, error, bias = _cheap_factors(inputs, weights, tolerance)
    offset, added = _offset(words, factors, constant - bias, word.fraction)
    return sum_of_products(words, factors, word, offset), error + added


def nearest(value: Real, fraction: int) -> Real:
    """The nearest number with so many fraction bits."""
    return mp.ldexp(mp.nint(mp.ldexp(value, fraction)), -fraction)


def _offset(
    words: Sequence[Word], factors: Sequence[Real], constant: Real, fraction: int
) -> tuple[Real, Real]:
    """A sum's constant as a binary fraction, and the error that it and the rounding add."""
    exact = exact_fraction(words, factors) if any(factors) else fraction
    offset = nearest(constant, min(max(exact, fraction), fraction + _OFFSET_GUARD_BITS))
    return offset, abs(offset - constant) + rounding_error(exact, fraction)


def _cheap_factors(
    inputs: Sequence[Quantity], weights: Sequence[Real], tolerance: Real
) -> tuple[list[Real], Real, Real]:
    """Binary fractions near the weights, and the error and bias of their unrounded sum."""
    factors = [0] * len(inputs)
    error = mp.zero
    bias = mp.zero
    for number, (value, weight) in enumerate(zip(inputs, weights, strict=True)):
        if weight:
            factor = factors[number] = digit_sum(signed_digits(weight, tolerance / value.peak))
            error += abs(factor) * value.error + abs(factor - weight) * value.peak
            bias += factor * value.bias
    return factors, error, bias


def square(source: int, value: Quantity, tolerance: Real) -> tuple[Square, Quantity]:
    """A word's square, rounded down, against the exact square of that word."""
    exact = 2 * value.word.fraction
    fraction = min(exact, fraction_for(tolerance))
    error = rounding_error(exact, fraction)
    result = Quantity.sized(fraction, (value.peak + value.error) ** 2, error, -error)
    return Square(value.word.width, exact - fraction, result.word, source), result
