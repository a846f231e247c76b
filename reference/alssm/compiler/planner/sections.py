"""The linear part of a design: all recursions, and the entries as sums over their sections."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import replace
from itertools import product

from alssm.compiler.graph.bounds import Bound
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.plan.emitting.arithmetic import CostArithmetic, Costs, Recursion
from alssm.compiler.planner import shares
from alssm.compiler.planner.quantise import Quantity, approximate_sum, sum_in_word, truncated_sum
from alssm.compiler.planner.recursion import plan_recursion
from alssm.compiler.planner.subtotals import Subtotal, factorised
from alssm.compiler.window.elimination import Entry
from alssm.compiler.window.geometry import Geometry
from alssm.compiler.window.kernels import Source, Summand
from alssm.compiler.window.pieces import Bank, Piece
from alssm.maths.fixed_point import Word
from alssm.maths.precise import Real, mp

_PLAN_ORDER = Summand.SAMPLE, Summand.SQUARE, Summand.WEIGHT
# A constant of fewer bits costs no more than the adder of a subtotal.
_LONG_CONSTANT = 1 << 6


class SectionSums:
    """Recursions that keep each error in an entry near that entry's tolerance.

    Sections that cannot reach the tolerance, such as those of a mode that has died away, are not
    built, and what they could hold counts as error.

    Attributes:
        subtotals: The subtotals that the entries read, after the sections.
    """

    def __init__(
        self, geometry: Geometry, bank: Bank[Entry], newest: int, tolerances: Mapping[Entry, Real]
    ) -> None:
        """The core has the samples up to the offset `newest`."""
        self._geometry = geometry
        self._bank = bank
        self._tolerances = tolerances
        self._sections: list[Quantity] = []
        self._weights: dict[Entry, dict[int, Real]] = {entry: {} for entry in tolerances}
        self._entry_bounds: list[Bound] = []
        self._omitted = dict.fromkeys(tolerances, mp.zero)
        self._planned = tuple(tuple(self._recursions(summand, newest)) for summand in _PLAN_ORDER)
        self.subtotals = tuple(self._subtotals())

    def approximate(
        self, entry: Entry, peak: Real, rounding_share: float = 1
    ) -> tuple[SumOfProducts, Quantity]:
        """An entry in the narrowest word that serves."""
        omitted = self._omitted[entry]
        operation, value = approximate_sum(
            self._sections,
            self._row(entry),
            peak + omitted,
            self._tolerances[entry],
            self._bank.constants[entry],
            rounding_share,
        )
        return operation, self._entry(Quantity(value.word, peak, value.error + omitted))

    def truncated(
        self, entry: Entry, peak: Real, rounding_share: float
    ) -> tuple[SumOfProducts, Quantity]:
        """The same for a reader that adds a constant anyway, and so can make up for a bias."""
        if self._bank.constants[entry]:
            return self.approximate(entry, peak, rounding_share)
        row = self._row(entry)
        tolerance = self._tolerances[entry]
        operation, value = truncated_sum(self._sections, row, tolerance, rounding_share)
        error = value.error + self._omitted[entry]
        return operation, self._entry(replace(value, peak=peak, error=error))

    def in_word(self, entry: Entry, word: Word) -> tuple[SumOfProducts, Real]:
        """An entry in a given word, and its error."""
        operation, error = sum_in_word(
            self._sections,
            self._row(entry),
            word,
            self._tolerances[entry],
            self._bank.constants[entry],
        )
        return operation, self._entry(Quantity(word, 0, error + self._omitted[entry])).error

    def arithmetic(self, costs: Costs) -> CostArithmetic:
        """Returns the whole cost, whose entries are in the order in which they were asked for."""
        cross_correlation, energy, gram = self._planned
        bounds = tuple(section.bound for section in self._sections), tuple(self._entry_bounds)
        return CostArithmetic(cross_correlation, energy, costs, gram, *bounds)

    def _entry(self, value: Quantity) -> Quantity:
        self._entry_bounds.append(value.bound)
        return value

    def _row(self, entry: Entry) -> list[Real]:
        return [self._weights[entry].get(number, 0) for number in range(len(self._sections))]

    def _subtotals(self) -> Iterator[SumOfProducts]:
        """Moves the weights that sections have in common to their subtotals."""
        sections = [*self._sections]
        readers = defaultdict[Subtotal, dict[Entry, Real]](dict)
        for entry, row in self._weights.items():
            least = _LONG_CONSTANT * self._tolerances[entry]
            long = [n for n, weight in row.items() if abs(weight) * sections[n].peak > least]
            for subtotal, weight in factorised({n: row.pop(n) for n in long}).items():
                if len(subtotal) > 1:
                    readers[subtotal][entry] = weight
                else:
                    row[subtotal[0][0]] = weight
        for subtotal, weights in readers.items():
            gain = mp.norm([weight / self._tolerances[entry] for entry, weight in weights.items()])
            factors = [0] * len(sections)
            for section, factor in subtotal:
                factors[section] += factor
            operation, value = truncated_sum(sections, factors, shares.SUBTOTAL / gain)
            for entry, weight in weights.items():
                self._weights[entry][len(self._sections)] = weight
            self._sections.append(value)
            yield operation

    def _recursions(self, summand: Summand, newest: int) -> Iterator[Recursion]:
        gains = {entry: 1 / tolerance for entry, tolerance in self._tolerances.items()}
        for piece in self._bank.weights:
            if piece.source.summand is not summand:
                continue
            signal = summand_of(self._geometry, piece.source)
            if piece.is_tap:
                self._take_weights(piece, 1, [signal.peak])
                self._sections.append(signal)
                delay = newest - piece.last
                yield Recursion("", signal.word.width, delay, 1, (), piece.source.channel)
                continue
            needed = self._bank.section_gains(piece, gains)
            peaks = [signal.peak * reach for reach in piece.reach(len(needed))]
            while needed and needed[-1] * peaks[len(needed) - 1] <= 1:
                needed.pop()
            self._take_weights(piece, len(needed), peaks)
            if needed:
                recursion, outputs = plan_recursion(piece, newest - piece.last, signal, needed)
                self._sections += outputs
                yield recursion

    def _take_weights(self, piece: Piece, built: int, peaks: list[Real]) -> None:
        """Re(c·s) is the dot product of the parts of c̄ and of s."""
        parts = (mp.re, mp.im) if mp.im(piece.pole) else (mp.re,)
        for entry, row in self._bank.weights[piece].items():
            weights = [part(mp.conj(weight)) for weight, part in product(row[:built], parts)]
            self._weights[entry] |= dict(enumerate(weights, len(self._sections)))
            self._omitted[entry] += mp.fdot(map(abs, row[built:]), peaks[built : len(row)])


def summand_of(geometry: Geometry, source: Source) -> Quantity:
    """Returns the exact signal that a source adds up."""
    cost = geometry.cost
    peak = mp.mpf(cost.full_weight * geometry.largest_summand(source))
    return Quantity(Word(cost.summand_width(source.summand), 0), peak, mp.zero)
