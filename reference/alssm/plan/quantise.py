"""Turning exact arithmetic into fixed point, while keeping a bound on each value and its error."""

from collections.abc import Sequence
from dataclasses import dataclass

from alssm.maths.precise import Real, mp
from alssm.plan.plan import Square, SumOfProducts, Term, Word

Digits = tuple[tuple[int, int], ...]


@dataclass(frozen=True)
class Quantity:
    """A word whose exact counterpart stays within ±peak, and which strays from it by ≤ error."""

    word: Word
    peak: Real
    error: Real

    @classmethod
    def sized(cls, fraction: int, peak: Real, error: Real) -> "Quantity":
        """In the narrowest word that cannot overflow."""
        largest_code = int(mp.floor(mp.ldexp(peak + error, fraction)))
        return cls(Word(largest_code.bit_length() + 1, fraction), peak, error)


def signed_digits(value: Real, tolerance: Real) -> Digits:
    """Few powers of two, as (sign, exponent), whose sum is within the tolerance of a value."""
    # Whole numbers keep this fast: a large plan has millions of digits.
    unit, digits = mp.mpf(value).exp, []
    rest, allowed = int(mp.ldexp(value, -unit)), int(mp.ldexp(tolerance, -unit))
    while abs(rest) > allowed:
        length = abs(rest).bit_length()
        sign, power = 1 if rest > 0 else -1, length - (4 * abs(rest) <= 3 << length)
        digits.append((sign, power + unit))
        rest -= sign << power
    return tuple(digits)


def digit_sum(digits: Digits) -> Real:
    unit = min((exponent for _, exponent in digits), default=0)
    return mp.ldexp(sum(sign << exponent - unit for sign, exponent in digits), unit)


def fraction_for(tolerance: Real) -> int:
    """The fewest fraction bits with which rounding to nearest errs by no more than this."""
    return -int(mp.frexp(tolerance)[1])


def sum_of_products(
    inputs: Sequence[Word], factors: Sequence[Real], word: Word, constant: int = 0
) -> SumOfProducts:
    """Σ factor · input + a constant code, rounded to `word`. The factors are binary fractions."""
    exact = max(word.fraction, exact_fraction(inputs, factors))
    terms = tuple(
        Term(source, value.width, int(mp.ldexp(factor, exact - value.fraction)))
        for source, (value, factor) in enumerate(zip(inputs, factors, strict=True))
        if factor
    )
    shift = exact - word.fraction
    return SumOfProducts(terms, (constant << shift) + (1 << shift >> 1), shift, word)


def exact_fraction(inputs: Sequence[Word], factors: Sequence[Real]) -> int:
    """The fraction bits of a sum of products before it is rounded."""
    pairs = zip(inputs, factors, strict=True)
    return max((word.fraction - mp.mpf(factor).exp for word, factor in pairs if factor), default=0)


def rounding_error(exact: int, fraction: int) -> Real:
    """The most that rounding from `exact` fraction bits to `fraction` can move a value."""
    return mp.ldexp(0.5, -fraction) if fraction < exact else mp.zero


def approximate_sum(
    inputs: Sequence[Quantity],
    weights: Sequence[Real],
    peak: Real,
    tolerance: Real,
    constant: Real = 0,
) -> tuple[SumOfProducts, Quantity]:
    """Σ weight · input + constant, in which each number and rounding costs at most `tolerance`."""
    words = [value.word for value in inputs]
    factors, error = _cheap_factors(inputs, weights, tolerance)
    exact = exact_fraction(words, factors)
    fraction = fraction_for(tolerance) if constant else min(exact, fraction_for(tolerance))
    code, constant_error = nearest_code(constant, fraction)
    result = Quantity.sized(
        fraction, peak, error + constant_error + rounding_error(exact, fraction)
    )
    return sum_of_products(words, factors, result.word, code), result


def sum_in_word(
    inputs: Sequence[Quantity],
    weights: Sequence[Real],
    word: Word,
    tolerance: Real,
    constant: Real = 0,
) -> tuple[SumOfProducts, Real]:
    """The same in a given word, with its error."""
    words = [value.word for value in inputs]
    factors, error = _cheap_factors(inputs, weights, tolerance)
    code, constant_error = nearest_code(constant, word.fraction)
    error += constant_error + rounding_error(exact_fraction(words, factors), word.fraction)
    return sum_of_products(words, factors, word, code), error


def nearest_code(value: Real, fraction: int) -> tuple[int, Real]:
    """A value as a code, and the error of that."""
    code = int(mp.nint(mp.ldexp(value, fraction)))
    return code, abs(mp.ldexp(code, -fraction) - value)


def _cheap_factors(
    inputs: Sequence[Quantity], weights: Sequence[Real], tolerance: Real
) -> tuple[list[Real], Real]:
    """Binary fractions near the weights, and the error of their sum before it is rounded."""
    factors, error = [0] * len(inputs), mp.zero
    for number, (value, weight) in enumerate(zip(inputs, weights, strict=True)):
        if weight:
            factor = factors[number] = digit_sum(signed_digits(weight, tolerance / value.peak))
            error += abs(factor) * value.error + abs(factor - weight) * value.peak
    return factors, error


def square(source: int, value: Quantity, tolerance: Real) -> tuple[Square, Real]:
    """A word's square, and the error of rounding it."""
    exact = 2 * value.word.fraction
    fraction = min(exact, fraction_for(tolerance))
    error = rounding_error(exact, fraction)
    word = Quantity.sized(fraction, (value.peak + value.error) ** 2, error).word
    return Square(value.word.width, exact - fraction, word, source), error
