"""The words of one entry for a whole family, and one spec's constants in them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from alssm.compiler.family.window import OutsideError
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.planner.quantise import (
    Quantity,
    digit_sum,
    fraction_for,
    nearest,
    signed_digits,
)
from alssm.maths.fixed_point import Word
from alssm.maths.precise import Real, mp

# A spec between the probes may need so much more range than any of them.
HEADROOM = 1.5
_OFFSET_GUARD_BITS = 2
# Probes agree on a constant if they differ by less than this part of what it may be off by.
_AGREEMENT = 1e-9


class Row(NamedTuple):
    """One spec's entry: Σ weight · basis + constant.

    Attributes:
        sizes: The most that each weight can be, for any shapes on this spec's window.
        reaches: The most that each value of the basis can be.
        worth: As in `Wanted`.
    """

    weights: Sequence[Real]
    constant: Real
    peak: Real
    sizes: Sequence[Real]
    reaches: Sequence[Real]
    worth: Real


class Constant(NamedTuple):
    """A constant with `fraction` bits: built in as its `value`, or a setting of some `width`."""

    fraction: int
    value: Real = 0
    width: int = 0

    @classmethod
    def of(cls, seen: Sequence[Real], largest: Real, tolerance: Real) -> "Constant":
        if max(seen) - min(seen) <= _AGREEMENT * tolerance:
            value = digit_sum(signed_digits(seen[0], tolerance))
            return cls(-mp.mpf(value).exp, value)
        fraction = fraction_for(tolerance)
        return cls(fraction, width=int(mp.ldexp(HEADROOM * largest, fraction) + 1).bit_length() + 1)

    def nearest(self, wanted: Real) -> Real:
        return nearest(wanted, self.fraction) if self.width else self.value

    def worst_error(self, wanted: Real) -> Real:
        return mp.ldexp(0.5, -self.fraction) if self.width else abs(self.value - wanted)

    def setting(self, fraction: int) -> Word | None:
        """Returns its format, in a sum that counts it with so many fraction bits."""
        return Word(self.width, self.fraction - fraction) if self.width else None


def with_headroom(peaks: Sequence[Real]) -> Real:
    """Returns the highest of the probes' peaks, and more if they differ."""
    return max(peaks) * (HEADROOM if max(peaks) > min(peaks) * (1 + _AGREEMENT) else 1)


@dataclass(frozen=True)
class EntryFormat:
    """The `factors` go by the numbers of the values of the basis that the entry reads."""

    factors: dict[int, Constant]
    constant: Constant
    fraction: int
    peak: Real

    @classmethod
    def of(cls, probes: Sequence[Row], share: Real, rounding_share: float) -> "EntryFormat":
        """Each constant may move the entry by `share` times its worth."""
        factors = {}
        for n in range(len(probes[0].weights)):
            rows = [row for row in probes if row.reaches[n]]
            tolerance = share * min((row.worth / row.reaches[n] for row in rows), default=1)
            seen = [row.weights[n] for row in rows] or [mp.zero]
            factor = Constant.of(seen, max(row.sizes[n] for row in probes), tolerance)
            if factor.width or factor.value:
                factors[n] = factor
        tolerance = share * min(row.worth for row in probes)
        fraction = fraction_for(rounding_share * tolerance)
        constants = [row.constant for row in probes]
        finer = mp.ldexp(0.5, -fraction - _OFFSET_GUARD_BITS)
        # A setting also holds the half that rounds.
        constant = Constant.of(constants, max(map(abs, constants)) + 8 * finer, finer)
        return cls(factors, constant, fraction, with_headroom([row.peak for row in probes]))

    def unrounded_if_cheap(self, basis: Sequence[Quantity]) -> "EntryFormat":
        """A bit more on a value costs less than the adder that would round it."""
        exact = self._exact_fraction(basis)
        return replace(self, fraction=exact) if exact == self.fraction + 1 else self

    def _exact_fraction(self, basis: Sequence[Quantity]) -> int:
        fractions = [each.fraction + basis[n].word.fraction for n, each in self.factors.items()]
        return max(self.fraction, self.constant.fraction, *fractions)

    def worst_error(self, row: Row, basis: Sequence[Quantity]) -> Real:
        """Returns the most for any spec that is like a probe."""
        error = self.constant.worst_error(row.constant) + mp.ldexp(0.5, -self.fraction)
        for n, value in enumerate(basis):
            factor = self.factors.get(n, Constant(0))
            size = row.sizes[n] if factor.width else abs(factor.value)
            missed = factor.worst_error(row.weights[n])
            error += missed * value.peak + (size + missed) * value.bound.largest
        return error

    def filled(
        self, row: Row, basis: Sequence[Quantity], first: int, word: Word
    ) -> tuple[SumOfProducts, Quantity]:
        """Returns a spec's sum over a basis whose values are numbered from `first`."""
        exact = self._exact_fraction(basis)
        shift = exact - self.fraction
        constant = self.constant.nearest(row.constant)
        error = abs(constant - row.constant) + (mp.ldexp(0.5, -self.fraction) if shift else 0)
        terms = []
        for n, value in enumerate(basis):
            factor = self.factors.get(n, Constant(0))
            taken = factor.nearest(row.weights[n])
            error += abs(taken - row.weights[n]) * value.peak + abs(taken) * value.bound.largest
            if n in self.factors:
                fraction = exact - value.word.fraction
                code = int(mp.ldexp(taken, fraction))
                terms.append(Term(first + n, value.word.width, code, factor.setting(fraction)))
        offset = int(mp.ldexp(constant, exact)) + ((1 << shift) >> 1)
        total = SumOfProducts((*terms,), offset, shift, word, self.constant.setting(exact))
        return total, Quantity(word, row.peak, error)


def require_room(value: Quantity, what: str) -> None:
    if Quantity.sized(value.word.fraction, value.peak, value.error).word.width > value.word.width:
        raise OutsideError(f"{what} could overflow its word")
