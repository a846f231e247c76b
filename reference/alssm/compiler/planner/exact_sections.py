"""The linear part of a design whose window × basis is a piecewise polynomial with whole values.

Each piece has a cascade of plain accumulators. Whole multiples of their states add up to the
window sums of the hypotheses' own columns, and only those meet the entries' long constants.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from fractions import Fraction
from itertools import chain, combinations_with_replacement, product

import numpy as np

from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.graph.windowed_recursion import Section, SectionInput
from alssm.compiler.plan.emitting.arithmetic import Recursion
from alssm.compiler.planner import shares
from alssm.compiler.planner.quantise import Quantity, fraction_for, rounding_error
from alssm.compiler.planner.sections import SectionSums, summand_of
from alssm.compiler.spec.hypotheses import StateVector
from alssm.compiler.window.curves import NOTHING, Curve
from alssm.compiler.window.elimination import Entry
from alssm.compiler.window.geometry import Geometry
from alssm.compiler.window.kernels import Kernel, Summand
from alssm.compiler.window.pieces import Bank, Piece
from alssm.compiler.window.trimming import whole_extents
from alssm.maths.cascade import binomial
from alssm.maths.fixed_point import Word
from alssm.maths.precise import Real, mp
from alssm.maths.whole_rows import Row, WholeBasis, WholeRow, as_whole, bits_of

# A row of whole numbers is worth a sum of its own up to so many bits more than a lone state's.
_SPARE_BITS = 5
# A shift costs a serial core more steps than so few bits save.
_FEWEST_BITS_DROPPED = 3
# The kernels' magnitudes are added up in doubles.
_ROUNDING = 1e-12


class ExactSectionSums(SectionSums):
    """Sections with no error, and subtotals whose only error is in their lowest bits."""

    def __init__(
        self, geometry: Geometry, bank: Bank[Entry], newest: int, tolerances: Mapping[Entry, Real]
    ) -> None:
        # For each section: its piece, and its order in the piece's cascade.
        self._places: list[tuple[Piece, int]] = []
        super().__init__(geometry, bank, newest, tolerances)

    def whole(self, entry: Entry) -> SumOfProducts | None:
        """Returns an entry with no rounding, or None unless its weights are whole numbers."""
        weights = {n: weight for n, weight in enumerate(self._row(entry)) if weight}
        if any(abs(weight - mp.nint(weight)) > NOTHING for weight in weights.values()):
            return None
        constant = int(self._bank.constants[entry])
        peak = constant + mp.fsum(abs(w) * self._sections[n].peak for n, w in weights.items())
        word = self._entry(Quantity.sized(0, peak, mp.zero)).word
        terms = (Term(n, self._sections[n].word.width, int(mp.nint(w))) for n, w in weights.items())
        return SumOfProducts((*terms,), constant, 0, word)

    def _recursions(self, summand: Summand, newest: int) -> Iterator[Recursion]:
        for piece, rows in self._bank.weights.items():
            if piece.source.summand is summand:
                signal = summand_of(self._geometry, piece.source)
                count = max(map(len, rows.values()))
                peaks = [signal.peak * reach for reach in piece.reach(count)]
                self._take_weights(piece, count, peaks)
                states = [Quantity.sized(0, peak, mp.zero) for peak in peaks]
                self._sections += states
                self._places += ((piece, order) for order in range(count))
                yield cascade_of(piece, newest, signal.word, [state.word for state in states])

    def _subtotals(self) -> Iterator[SumOfProducts]:
        rows = self._rows_by_summand()
        columns = [*self._whole_rows(_columns(self._geometry))]
        states = [*self._whole_rows(_states(self._geometry))]
        longest = max(map(bits_of, states), default=0) + _SPARE_BITS
        whole_entries: dict[tuple[Entry, Summand], dict[WholeRow, Real]] = {}
        for key, row in rows.items():
            if (found := as_whole(row)) and bits_of(found[1]) <= longest:
                whole_entries[key] = {found[1]: found[0]}
        short_columns = (column for column in columns if bits_of(column) <= longest)
        basis = WholeBasis(chain(*whole_entries.values(), short_columns, states))

        readers = defaultdict[WholeRow, dict[Entry, Real]](dict)
        self._weights = {entry: {} for entry in self._weights}
        for (entry, summand), row in rows.items():
            factors = whole_entries.get((entry, summand)) or basis.factors(row) or {}
            for whole, factor in factors.items():
                readers[whole][entry] = factor
            if not factors:
                self._weights[entry] |= row
        for whole, weights in readers.items():
            gain = mp.norm([weight / self._tolerances[entry] for entry, weight in weights.items()])
            for entry, weight in weights.items():
                self._weights[entry][len(self._sections)] = weight
            yield self._subtotal(whole, shares.SUBTOTAL / gain)

    def _rows_by_summand(self) -> dict[tuple[Entry, Summand], Row]:
        """W, ξ and κ are units of their own, so no subtotal mixes them."""
        rows = defaultdict[tuple[Entry, Summand], dict[int, Real]](dict)
        for entry, weights in self._weights.items():
            for section, weight in weights.items():
                if abs(weight) * self._sections[section].peak > _ROUNDING * self._tolerances[entry]:
                    rows[entry, self._places[section][0].source.summand][section] = weight
        return dict(rows)

    def _whole_rows(self, curves: Sequence[Curve]) -> Iterator[WholeRow]:
        """Yields the rows of ξ and W for some curves, as far as they are whole and are built."""
        geometry = self._geometry
        kernels = [*map(geometry.correlation, curves)]
        if geometry.cost.weight_bits:
            kernels += (geometry.product(*two) for two in combinations_with_replacement(curves, 2))
        numbers = {place: number for number, place in enumerate(self._places)}
        for kernel in kernels:
            bank = Bank({0: kernel}, whole_extents(geometry), 1)
            row: dict[int, Real] = {}
            for piece, weights in bank.weights.items():
                row |= {numbers.get((piece, n), -1): w for n, w in enumerate(weights[0]) if w}
            if row and -1 not in row and (found := as_whole(row)):
                yield found[1]

    def _subtotal(self, row: WholeRow, tolerance: Real) -> SumOfProducts:
        """Appends it to the sections, without the low bits that the tolerance can spare."""
        fraction = fraction_for(tolerance)
        if fraction > -_FEWEST_BITS_DROPPED:
            fraction = 0
        rounding = rounding_error(0, fraction)
        value = Quantity.sized(fraction, self._peak(row), rounding, -rounding)
        terms = (Term(n, self._sections[n].word.width, weight) for n, weight in row)
        total = SumOfProducts((*terms,), 0, -fraction, value.word)
        self._sections.append(value)
        return total

    def _peak(self, row: WholeRow) -> Real:
        return peak_of_row(self._geometry, row, self._places)


def peak_of_row(geometry: Geometry, row: WholeRow, places: Sequence[tuple[Piece, int]]) -> Real:
    """The sections cancel each other in large part, so the kernel itself is added up."""
    kernels: dict[Piece, np.ndarray] = {}
    margin = mp.zero
    for section, weight in row:
        piece, order = places[section]
        response = np.ones(piece.length)
        for _ in range(order):
            response = response.cumsum()
        kernels[piece] = kernels.get(piece, 0) + float(weight) * response
        peak = summand_of(geometry, piece.source).peak * piece.reach(order + 1)[order]
        margin += _ROUNDING * piece.length * abs(weight) * peak
    sizes = (summand_of(geometry, p.source).peak * np.abs(k).sum() for p, k in kernels.items())
    return mp.fsum(sizes) + margin


def whole_unit(kernel: Kernel, geometry: Geometry) -> Real | None:
    """Returns the largest number of which all of a kernel's values are multiples, if any."""
    bank = Bank({0: kernel}, whole_extents(geometry), 1)
    weights = dict(enumerate(chain(*(rows[0] for rows in bank.weights.values()))))
    found = as_whole(weights) if weights else None
    return abs(found[0]) if found else None


def cascade_of(piece: Piece, newest: int, signal: Word, states: Sequence[Word]) -> Recursion:
    def times(factor: int) -> SumOfProducts:
        terms = (Term(0, signal.width, factor),) if factor else ()
        return SumOfProducts(terms, 0, 0, Word(signal.width + factor.bit_length(), 0))

    sections = []
    for order, state in enumerate(states):
        entering = times(int(order == 0))
        leaving = times(-binomial(piece.length + order - 1, order))
        operands = {SectionInput.STATE: state}
        if order:
            operands[SectionInput.FEED] = states[order - 1]
        operands[SectionInput.LEAVING] = leaving.word
        if not order:
            operands[SectionInput.ENTERING] = entering.word
        terms = tuple(Term(int(source), word.width, 1) for source, word in operands.items())
        output = SumOfProducts((Term(order, state.width, 1),), 0, 0, state)
        sections.append(Section(entering, leaving, SumOfProducts(terms, 0, 0, state), output))
    source = piece.source
    delay = newest - piece.last
    return Recursion(
        str(source.segment), signal.width, delay, piece.length, (*sections,), source.channel
    )


def _columns(geometry: Geometry) -> list[Curve]:
    columns: list[tuple[StateVector, tuple[str, ...]]] = []
    for hypothesis in geometry.cost.hypotheses.values():
        columns += ((column.values, hypothesis.fit_on) for column in hypothesis.columns)
    return [geometry.space.curve(*column) for column in dict.fromkeys(columns)]


def _states(geometry: Geometry) -> list[Curve]:
    cost = geometry.cost
    return [
        geometry.space.curve(((channel, number, Fraction(1)),), state.segments)
        for channel, (number, state) in product(range(cost.channels), enumerate(cost.states))
    ]
