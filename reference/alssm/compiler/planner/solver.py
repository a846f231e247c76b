"""Word lengths for the elimination that solves with a changing W, and a bound on its error.

The matrix is A = [[G, z], [zᵀ, κ]], and the signal's row is its last. A step with the pivot d takes
each quotient mᵢ = ⌊Aᵢ/d⌋ with its remainder ρᵢ, and sets

    Aᵢₗ ← Aᵢₗ − mᵢ·Aₗ − mₗ·ρᵢ

The remainder cancels the quotients' errors δ to first order and leaves δᵢ·δₗ·d, so a quotient needs
half the fraction bits of an entry. Every error of a step could as well have been in the entry from
the start. The result is thus the exact cost of a slightly wrong matrix, and one perturbation bound
covers all steps.

A readout's row needs no divider: its entries change by −mᵢ·Aₗ alone. It is read to about a code,
where a cost is needed to a fraction of the noise's square, so the first order is fine enough.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from alssm.compiler.graph.nonlinear import Division
from alssm.compiler.plan.emitting.arithmetic import Pivot, Update
from alssm.compiler.planner.quantise import (
    Quantity,
    exact_fraction,
    fraction_for,
    rounding_error,
    sum_of_products,
)
from alssm.compiler.window.elimination import (
    SIGNAL,
    EliminationStep,
    Entry,
    Row,
    Span,
    residual_entry,
)
from alssm.compiler.window.geometry import Geometry
from alssm.maths.fixed_point import Word
from alssm.maths.precise import Real, mp

# While the bound holds, G is off by under μ/3 and a cost by under ε. These cover that.
_ENTRY_HEADROOM = mp.mpf(9) / 8
_QUOTIENT_HEADROOM = mp.mpf(3) / 2
# A pivot this far above the error of G's entries is real.
_PIVOT_MARGIN = 1024


@dataclass(frozen=True)
class ReadoutRow:
    """cᵀG⁻¹z + constant, by the norm of c and what each rounding may add to its error."""

    norm: Real
    constant: Real
    tolerance: Real


class SolverDesigner:
    """The formats of the matrix and the steps on it.

    Args:
        largest: A bound on √(κ + 2ε), and so on z.
        least_energy: μ, the smallest eigenvalue of G for which the bound is to hold.
        share: What each rounding may add to a cost's error.
    """

    def __init__(
        self,
        geometry: Geometry,
        readouts: Mapping[str, ReadoutRow],
        largest: Real,
        least_energy: Real,
        share: Real,
    ) -> None:
        self._geometry = geometry
        self._readouts = readouts
        self._largest = largest
        self._least_energy = least_energy
        # A quotient errs by about √share, and reaches a readout through an entry of its row.
        limits = [least_energy * (r.tolerance / r.norm) ** 2 for r in readouts.values() if r.norm]
        self._share = min([share, *limits])
        self._words: list[Word] = []
        self._places: dict[Entry, int] = {}
        self._errors: dict[Entry, Real] = {}

    def tolerance(self, entry: Entry) -> Real:
        """An entry's error counts times the fitted state, at most √(κ/μ), for each direction."""
        rows = [self._readouts[str(row)] for row in entry if row in self._readouts]
        share = rows[0].tolerance if rows else self._share
        return share / (self._reach(entry[0]) * self._reach(entry[1]))

    def word(self, entry: Entry) -> Word:
        peak = self._bound(entry[0]) * self._bound(entry[1])
        if readout := self._readouts.get(str(entry[0])):
            peak += abs(readout.constant)
        tolerance = self.tolerance(entry)
        return Quantity.sized(fraction_for(tolerance), _ENTRY_HEADROOM * peak, 8 * tolerance).word

    def place(self, entry: Entry) -> int:
        """The number of an entry's latest value."""
        return self._places[entry]

    def solve(self, errors: Mapping[Entry, Real], others: Sequence[Word]) -> tuple[Pivot, ...]:
        """The steps. The first values are the entries that have these errors, and some others."""
        self._errors = dict(errors)
        self._places = {entry: self._append(self.word(entry)) for entry in errors}
        self._words += others
        noise = mp.fsum(self._errors[pair] for pair in self._geometry.elimination.pairs)
        noise = max(noise, self.tolerance((0, 0)))
        smallest = min(_PIVOT_MARGIN * noise, self._least_energy / 2)
        smallest_code = max(1, int(mp.ldexp(smallest, self.word((0, 0)).fraction)))
        return tuple(self._pivot(step, smallest_code) for step in self._geometry.elimination.steps)

    def cost_error(self) -> Real:
        """A bound on the error of any J. It is small only if G and z are nearly right."""
        errors = []
        ends = self._geometry.elimination.costs
        for name, span in self._geometry.spans.items():
            in_gram, in_projections = self._matrix_errors(span)
            state = self._reach(0)
            errors.append(
                (self._errors[ends[name]] if name in ends else 0)
                + 2 * in_projections * state
                + in_gram * state**2
                + (in_projections + in_gram * state) * self._state_error(span)
            )
        return max(errors)

    def readout_error(self, name: str) -> Real:
        span = self._geometry.spans[self._geometry.cost.readouts[name].hypothesis]
        rows = self._geometry.elimination.readout_rows[name]
        in_row = mp.sqrt(mp.fsum(self._errors[n, name] ** 2 for n in rows))
        stray = self._state_error(span)
        direct = self._errors[name, SIGNAL] + in_row * (self._reach(0) + stray)
        return direct + self._readouts[name].norm * stray

    def _pivot(self, step: EliminationStep, smallest_code: int) -> Pivot:
        pivot = step.pivot
        rows: list[Row] = [*step.rows, SIGNAL]
        divisions = {row: self._division(pivot, row) for row in rows}
        quotients = {}
        remainders = {}
        for row, division in divisions.items():
            quotients[row] = self._append(division.quotient)
            remainders[row] = self._append(division.remainder)
        steps = {
            row: mp.ldexp(1, -division.quotient.fraction) for row, division in divisions.items()
        }

        def corrected(source: Entry, target: Entry, row: Row, column: Row) -> Update:
            products = (
                (quotients[row], self._places[pivot, column]),
                (quotients[column], remainders[row]),
            )
            cut = mp.ldexp(self._largest_quotient(column), -divisions[row].remainder.fraction)
            return self._update(
                source, target, products, _ENTRY_HEADROOM * steps[row] * steps[column] + cut
            )

        def plain(entry: Entry, row: Row, name: str) -> Update:
            products = ((quotients[row], self._places[pivot, name]),)
            return self._update(
                entry, entry, products, steps[row] * _ENTRY_HEADROOM * self._bound(name)
            )

        entries: list[Entry] = [*step.pairs, *((row, SIGNAL) for row in step.rows)]
        updates = [corrected(entry, entry, *entry) for entry in entries]
        if step.energy:
            updates.append(corrected(step.energy, residual_entry(pivot), SIGNAL, SIGNAL))
        for name, readout_rows in step.readouts.items():
            updates += [plain((row, name), row, name) for row in readout_rows]
            updates.append(plain((name, SIGNAL), SIGNAL, name))
        divisor = self._places[pivot, pivot]
        return Pivot(divisor, smallest_code, tuple(divisions.values()), tuple(updates))

    def _update(
        self, source: Entry, target: Entry, products: tuple[tuple[int, int], ...], error: Real
    ) -> Update:
        word = self.word(source)
        inputs = [word, *(_product_word(self._words[a], self._words[b]) for a, b in products)]
        factors = [1] + [-1] * len(products)
        update = Update(self._places[source], products, sum_of_products(inputs, factors, word))
        rounding = rounding_error(exact_fraction(inputs, factors), word.fraction)
        self._errors[target] = self._errors[source] + error + rounding
        self._places[target] = self._append(word)
        return update

    def _division(self, pivot: int, row: Row) -> Division:
        divisor = self.word((pivot, pivot))
        numerator = self.word((pivot, row))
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

    def _matrix_errors(self, span: Span) -> tuple[Real, Real]:
        """The norms of the errors in G and in z."""
        errors = self._errors
        rows = (mp.fsum(errors.get((min(i, n), max(i, n)), 0) for n in span) for i in span)
        return max(rows, default=mp.zero), mp.sqrt(mp.fsum(errors[i, SIGNAL] ** 2 for i in span))

    def _state_error(self, span: Span) -> Real:
        """How far those errors can move G⁻¹z, if no eigenvalue is below μ."""
        in_gram, in_projections = self._matrix_errors(span)
        left = max(self._least_energy - in_gram, self._least_energy / 2)
        return (in_projections + in_gram * self._reach(0)) / left

    def _bound(self, row: Row) -> Real:
        """An entry stays within the product of the bounds of its row and its column."""
        if isinstance(row, int):
            return mp.one
        if row in self._readouts:
            return _QUOTIENT_HEADROOM * self._readouts[row].norm / mp.sqrt(self._least_energy)
        return self._largest

    def _reach(self, row: Row) -> Real:
        return self._largest / mp.sqrt(self._least_energy) if isinstance(row, int) else mp.one

    def _largest_quotient(self, row: Row) -> Real:
        return _QUOTIENT_HEADROOM * self._bound(row) / mp.sqrt(self._least_energy)

    def _append(self, word: Word) -> int:
        self._words.append(word)
        return len(self._words) - 1


def _product_word(first: Word, second: Word) -> Word:
    return Word(first.width + second.width, first.fraction + second.fraction)
