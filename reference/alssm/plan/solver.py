"""Word lengths for the elimination that solves with a changing W, and a bound on its error.

The matrix is A = [[G, z], [zᵀ, κ]], and the signal's row is its last. A step with the pivot d takes
each quotient mᵢ = ⌊Aᵢ/d⌋ with its remainder ρᵢ, and sets

    Aᵢₗ ← Aᵢₗ − mᵢ·Aₗ − mₗ·ρᵢ

The remainder cancels the quotients' errors δ to first order and leaves δᵢ·δₗ·d, so a quotient needs
half the fraction bits of an entry. Every error of a step could as well have been in the entry from
the start. The result is thus the exact cost of a slightly wrong matrix, and one perturbation bound
covers all steps.
"""

from collections.abc import Collection, Sequence

from alssm.plan.plan import Division, Pivot, Update, Word
from alssm.plan.quantise import (
    Quantity,
    exact_fraction,
    fraction_for,
    rounding_error,
    sum_of_products,
)
from alssm.window.elimination import EliminationStep, Span, elimination_steps, gram_pairs
from alssm.window.precise import Real, mp

SIGNAL = -1  # the row of z and κ
Entry = tuple[int, int]

# While the bound holds, G is off by under μ/3 and a cost by under ε. These cover that.
_ENTRY_HEADROOM = mp.mpf(9) / 8
_QUOTIENT_HEADROOM = mp.mpf(3) / 2
# A pivot this far above the error of G's entries is real.
_PIVOT_MARGIN = 1024


class SolverDesigner:
    """The formats of the matrix and the steps on it.

    Args:
        largest: A bound on √(κ + 2ε), and so on z.
        least_energy: μ, the smallest eigenvalue of G for which the bound is to hold.
        share: What each rounding may add to a cost's error.
    """

    def __init__(
        self, spans: Collection[Span], largest: Real, least_energy: Real, share: Real
    ) -> None:
        self._spans, self._largest, self._least_energy = spans, largest, least_energy
        self._share = share
        self._words: list[Word] = []
        self._places: dict[Entry, int] = {}
        self._errors: dict[Entry, Real] = {}

    def gain(self, entry: Entry) -> Real:
        """What an error in an entry does to a cost: the fitted state is at most √(κ/μ) long."""
        return self._reach(entry[0]) * self._reach(entry[1])

    def tolerance(self, entry: Entry) -> Real:
        return self._share / self.gain(entry)

    def word(self, entry: Entry) -> Word:
        peak = _ENTRY_HEADROOM * self._bound(entry[0]) * self._bound(entry[1])
        return Quantity.sized(fraction_for(self.tolerance(entry)), peak, mp.zero).word

    def solve(
        self, entries: Sequence[Entry], errors: Sequence[Real]
    ) -> tuple[tuple[Pivot, ...], tuple[int, ...], Real]:
        """The steps, where each hypothesis's J ends up, and a bound on its error.

        `entries` are the solver's first values, which come with these errors.
        """
        self._errors = dict(zip(entries, errors, strict=True))
        self._places = {entry: self._append(self.word(entry)) for entry in entries}
        noise = mp.fsum(self._errors[pair] for pair in gram_pairs(self._spans))
        noise = max(noise, self.tolerance((0, 0)))
        smallest = min(_PIVOT_MARGIN * noise, self._least_energy / 2)
        smallest_code = max(1, int(mp.ldexp(smallest, self.word((0, 0)).fraction)))

        # κ is the one entry that differs between the branches of the tree.
        energy = (SIGNAL, SIGNAL)
        residuals: dict[int | None, tuple[int, Real]] = {
            None: (self._places[energy], self._errors[energy])
        }
        pivots = []
        for step in elimination_steps(self._spans):
            self._places[energy], self._errors[energy] = residuals[step.parent]
            pivots.append(self._pivot(step, smallest_code))
            residuals[step.pivot] = self._places[energy], self._errors[energy]

        ends = [residuals[span[-1] if span else None] for span in self._spans]
        error = max(
            end[1] + self._fit_error(span) for span, end in zip(self._spans, ends, strict=True)
        )
        return tuple(pivots), tuple(place for place, _ in ends), error

    def _pivot(self, step: EliminationStep, smallest_code: int) -> Pivot:
        pivot, rows = step.pivot, [*step.rows, SIGNAL]
        divisions = {row: self._division(pivot, row) for row in rows}
        quotients, remainders = {}, {}
        for row, division in divisions.items():
            quotients[row] = self._append(division.quotient)
            remainders[row] = self._append(division.remainder)

        updates = []
        for row, column in [*step.pairs, *((row, SIGNAL) for row in rows)]:
            entry, word = (row, column), self.word((row, column))
            products = (
                (quotients[row], self._places[pivot, column]),
                (quotients[column], remainders[row]),
            )
            inputs = [word, *(_product_word(self._words[a], self._words[b]) for a, b in products)]
            updates.append(
                Update(self._places[entry], products, sum_of_products(inputs, [1, -1, -1], word))
            )
            steps = -divisions[row].quotient.fraction - divisions[column].quotient.fraction
            self._errors[entry] += (
                mp.ldexp(_ENTRY_HEADROOM, steps)
                + mp.ldexp(self._largest_quotient(column), -divisions[row].remainder.fraction)
                + rounding_error(exact_fraction(inputs, [1, 1, 1]), word.fraction)
            )
            self._places[entry] = self._append(word)
        divisor = self._places[pivot, pivot]
        return Pivot(divisor, smallest_code, tuple(divisions.values()), tuple(updates))

    def _division(self, pivot: int, row: int) -> Division:
        divisor, numerator = self.word((pivot, pivot)), self.word((pivot, row))
        fraction = 1 + fraction_for(mp.sqrt(self._share) / self._reach(row))
        fraction = max(fraction, numerator.fraction - divisor.fraction)
        step = mp.ldexp(1, -fraction)
        quotient = Quantity.sized(fraction, self._largest_quotient(row), step).word

        # A remainder meets quotients of its own kind, or the signal's, which harm it less.
        exact = divisor.fraction + fraction
        wanted = 1 + fraction_for(self.tolerance((row, row)) / self._largest_quotient(row))
        dropped = min(max(0, exact - wanted), divisor.width - 2)
        return Division(
            numerator=self._places[pivot, row],
            shift=exact - numerator.fraction,
            quotient=quotient,
            remainder_shift=dropped,
            remainder=Word(divisor.width - dropped, exact - dropped),
        )

    def _fit_error(self, span: Span) -> Real:
        """How far errors of η in G and β in z can move zᵀG⁻¹z, if no eigenvalue is below μ."""
        errors, state = self._errors, self._reach(0)
        rows = (mp.fsum(errors[min(i, n), max(i, n)] for n in span) for i in span)
        in_gram = max(rows, default=mp.zero)
        in_projections = mp.sqrt(mp.fsum(errors[i, SIGNAL] ** 2 for i in span))
        first_order = 2 * in_projections * state + in_gram * state**2
        left = max(self._least_energy - in_gram, self._least_energy / 2)
        return first_order + (in_projections + in_gram * state) ** 2 / left

    def _bound(self, row: int) -> Real:
        return self._largest if row == SIGNAL else mp.one

    def _reach(self, row: int) -> Real:
        return mp.one if row == SIGNAL else self._largest / mp.sqrt(self._least_energy)

    def _largest_quotient(self, row: int) -> Real:
        return _QUOTIENT_HEADROOM * self._bound(row) / mp.sqrt(self._least_energy)

    def _append(self, word: Word) -> int:
        self._words.append(word)
        return len(self._words) - 1


def _product_word(first: Word, second: Word) -> Word:
    return Word(first.width + second.width, first.fraction + second.fraction)
