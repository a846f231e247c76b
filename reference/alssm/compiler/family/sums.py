"""The window sums of a family: a few values, of which each spec's entries are weighted sums."""

from abc import ABC, abstractmethod
from collections import Counter
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import chain, product
from typing import NamedTuple

from alssm.compiler.family.formats import HEADROOM
from alssm.compiler.family.window import OutsideError
from alssm.compiler.graph.stateful import Knot
from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.plan.emitting.arithmetic import Recursion
from alssm.compiler.plan.parts import RealisedSegment
from alssm.compiler.planner.datapath import MOST_GROWTH_BITS
from alssm.compiler.planner.exact_sections import cascade_of, peak_of_row
from alssm.compiler.planner.quantise import Quantity, fraction_for, rounding_error
from alssm.compiler.planner.realise import RealisedWindow
from alssm.compiler.planner.recursion import plan_recursion
from alssm.compiler.planner.sections import summand_of
from alssm.compiler.window.curves import NOTHING
from alssm.compiler.window.geometry import Geometry
from alssm.compiler.window.kernels import Kernel, Source, Summand
from alssm.compiler.window.pieces import Bank, Extents, Piece
from alssm.compiler.window.trimming import whole_extents
from alssm.maths.cascade import binomial
from alssm.maths.fixed_point import Word
from alssm.maths.precise import Real, mp
from alssm.maths.whole_rows import WholeBasis, WholeRow, as_whole, bits_of

_OTHER_SUMS = "it needs window sums that the core does not form"
# A column's row of whole numbers is worth a sum of its own up to so many bits more than a state's.
_SPARE_BITS = 5
_PLACES_OF_AN_END = 8


class BuiltSums(NamedTuple):
    """The sums for one spec. `values` has the sections and subtotals, and ends with the basis."""

    cross_correlation: tuple[Recursion, ...]
    energy: tuple[Recursion, ...]
    subtotals: tuple[SumOfProducts, ...]
    values: list[Quantity]
    basis: list[Quantity]


# Gives the sums for a spec's window, in a core that has the samples up to some offset.
SumsBuilder = Callable[[RealisedWindow, int], BuiltSums]


class FamilySums(ABC):
    """A basis for the kernels of all specs of a family."""

    @abstractmethod
    def weights(self, window: RealisedWindow, kernel: Kernel) -> list[Real]:
        """Returns a kernel in the basis, or raises an `OutsideError`."""

    @abstractmethod
    def peaks(self, window: RealisedWindow) -> list[Real]:
        """Returns the most that each value of the basis can be."""

    @abstractmethod
    def sized(self, tolerances: Sequence[Real]) -> SumsBuilder:
        """Chooses the words, so that each value of the basis is off by about its tolerance."""

    def lone_offsets(self) -> dict[int, int]:
        """Returns the offset of each value of the basis that is one sample, by its number."""
        return {}


def _by_summand(recursions: Sequence[tuple[Source, Recursion]]) -> Iterator[tuple[Recursion, ...]]:
    for summand in (Summand.SAMPLE, Summand.SQUARE):
        yield tuple(each for source, each in recursions if source.summand is summand)


class RoundedSums(FamilySums):
    """The sections of recursions with fixed lengths, and the taps of templates."""

    def __init__(self, built: Geometry, extents: Extents, kernels: Sequence[Kernel]) -> None:
        self._built = built
        self._extents = extents
        bank = Bank(dict(enumerate(kernels)), extents, MOST_GROWTH_BITS)
        pieces = sorted(bank.weights, key=lambda piece: piece.source.summand)
        self._counts = {piece: max(map(len, bank.weights[piece].values())) for piece in pieces}
        self._places: list[tuple[Piece, int, Callable[[Real], Real]]] = []
        for piece, count in self._counts.items():
            parts = (mp.re, mp.im) if mp.im(piece.pole) else (mp.re,)
            self._places += ((piece, order, part) for order, part in product(range(count), parts))

    def weights(self, window: RealisedWindow, kernel: Kernel) -> list[Real]:
        bank = Bank({0: kernel}, self._extents, MOST_GROWTH_BITS)
        rows = {piece: by_key[0] for piece, by_key in bank.weights.items()}
        if any(any(row[self._counts.get(piece, 0) :]) for piece, row in rows.items()):
            raise OutsideError(_OTHER_SUMS)
        # Re(c·s) is the dot product of the parts of c̄ and of s.
        return [
            part(mp.conj(rows[piece][order])) if order < len(rows.get(piece, ())) else mp.zero
            for piece, order, part in self._places
        ]

    def peaks(self, window: RealisedWindow) -> list[Real]:
        return [
            summand_of(self._built, piece.source).peak * piece.reach(order + 1)[order]
            for piece, order, _ in self._places
        ]

    def lone_offsets(self) -> dict[int, int]:
        return {n: piece.first for n, (piece, _, _) in enumerate(self._places) if piece.is_tap}

    def sized(self, tolerances: Sequence[Real]) -> SumsBuilder:
        gains = Counter[tuple[Piece, int]]()
        for (piece, order, _), tolerance in zip(self._places, tolerances, strict=True):
            gains[piece, order] += 1 / tolerance

        @cache
        def planned(newest: int) -> BuiltSums:
            recursions = []
            values = []
            for piece, count in self._counts.items():
                signal = summand_of(self._built, piece.source)
                delay = newest - piece.last
                recursion = Recursion("", signal.word.width, delay, 1, (), piece.source.channel)
                outputs = [signal]
                if not piece.is_tap:
                    needed = [gains[piece, order] for order in range(count)]
                    recursion, outputs = plan_recursion(piece, delay, signal, needed)
                recursions.append((piece.source, recursion))
                values += outputs
            cross_correlation, energy = _by_summand(recursions)
            return BuiltSums(cross_correlation, energy, (), values, values)

        return lambda _, newest: planned(newest)


def whole_kernels(
    geometry: Geometry, columns: Sequence[Kernel], others: Sequence[Kernel]
) -> list[Kernel]:
    """Returns kernels as multiples whose values are whole. Columns with long ones are left out."""

    def as_multiple(kernel: Kernel) -> tuple[Kernel, int] | None:
        bank = Bank({0: kernel}, whole_extents(geometry), 1)
        weights = dict(enumerate(chain(*(rows[0] for rows in bank.weights.values()))))
        found = as_whole(weights) if any(weights.values()) else None
        return found and (Kernel.combination([(1 / found[0], kernel)]), bits_of(found[1]))

    needed = [*filter(None, map(as_multiple, others))]
    longest = max((bits for _, bits in needed), default=0) + _SPARE_BITS
    short = (each for each in filter(None, map(as_multiple, columns)) if each[1] <= longest)
    return [kernel for kernel, _ in (*short, *needed)]


class ExactSums(FamilySums):
    """Whole multiples of cascades of accumulators. Only the constants change with the lengths.

    The `kernels` have whole values, and the first of the `probes` is the built window. With
    `knot_of`, each end of a piece has a knot.
    """

    def __init__(
        self,
        kernels: Sequence[Kernel],
        probes: Sequence[RealisedWindow],
        knot_of: Callable[[Hashable], Knot] | None,
    ) -> None:
        self._kernels = kernels
        self._probes = probes
        self._knot_of = knot_of
        bank = Bank(dict(enumerate(kernels)), whole_extents(probes[0].geometry), 1)
        pieces = sorted(bank.weights, key=lambda piece: piece.source.summand)
        self._counts = {piece: max(map(len, bank.weights[piece].values())) for piece in pieces}
        self._numbers: dict[tuple[Source, int], int] = {}
        for piece, count in self._counts.items():
            for order in range(count):
                self._numbers[piece.source, order] = len(self._numbers)
        self._rows = cache(self._new_rows)
        self._basis = cache(lambda window: WholeBasis(filter(None, self._rows(window))))
        self.peaks = cache(self.peaks)  # type: ignore[method-assign]

    def _on_sections(self, extents: Extents, kernel: Kernel) -> dict[int, Real]:
        extents = {str(piece.source.segment): range(0) for piece in self._counts} | dict(extents)
        row: dict[int, Real] = {}
        for piece, rows in Bank({0: kernel}, extents, 1).weights.items():
            noise = NOTHING * max(map(abs, rows[0]))
            for order, weight in enumerate(rows[0]):
                if abs(weight) > noise:
                    row[self._numbers.get((piece.source, order), -1)] = weight
        return row

    def _new_rows(self, window: RealisedWindow) -> list[WholeRow]:
        rows = []
        for kernel in self._kernels:
            weights = sorted(self._on_sections(whole_extents(window.geometry), kernel).items())
            whole = ((number, int(mp.nint(weight))) for number, weight in weights)
            rows.append(tuple(pair for pair in whole if pair[1]))
        return rows

    def weights(self, window: RealisedWindow, kernel: Kernel) -> list[Real]:
        row = self._on_sections(whole_extents(window.geometry), kernel)
        factors = self._basis(window).factors(row) if row else {}
        if factors is None:
            raise OutsideError(_OTHER_SUMS)
        return [factors.pop(whole, mp.zero) for whole in self._rows(window)]

    def peaks(self, window: RealisedWindow) -> list[Real]:
        places: list[tuple[Piece, int]] = []
        for built, count in self._counts.items():
            places += ((_piece_in(window, built), order) for order in range(count))
        return [peak_of_row(window.geometry, row, places) for row in self._rows(window)]

    def sized(self, tolerances: Sequence[Real]) -> SumsBuilder:
        states = {piece: self._states(piece) for piece in self._counts}
        sections = [*chain(*states.values())]
        peaks = map(max, zip(*map(self.peaks, self._probes), strict=True))
        subtotals = [*map(_subtotal, peaks, tolerances)]
        by_kernel = zip(*map(self._rows, self._probes), strict=True)
        factors = [*map(_factors, by_kernel, map(self._largest_weights, self._kernels))]

        def built(window: RealisedWindow, newest: int) -> BuiltSums:
            totals = []
            for row, known, value in zip(self._rows(window), factors, subtotals, strict=True):
                weights = dict(row)
                if weights.keys() - known.keys():
                    raise OutsideError(_OTHER_SUMS)
                terms = (
                    Term(n, sections[n].word.width, weights.get(n, 0), setting)
                    for n, setting in known.items()
                )
                totals.append(SumOfProducts((*terms,), 0, -value.word.fraction, value.word))
            peaks = self.peaks(window)
            if any(peak > value.peak for peak, value in zip(peaks, subtotals, strict=True)):
                raise OutsideError("a window sum could overflow")
            basis = [replace(v, peak=peak) for v, peak in zip(subtotals, peaks, strict=True)]
            cascades = [
                (piece.source, self._cascade(piece, window, newest, of_piece))
                for piece, of_piece in states.items()
            ]
            cross_correlation, energy = _by_summand(cascades)
            return BuiltSums(cross_correlation, energy, (*totals,), sections + basis, basis)

        return built

    def _largest_weights(self, kernel: Kernel) -> Counter[int]:
        """A section's weight follows the kernel at its piece's end, and may peak on the way."""
        largest = Counter[int]()
        whole = whole_extents(self._probes[0].geometry)
        for part in range(_PLACES_OF_AN_END):
            cut = {n: e[: 1 + len(e) * part // _PLACES_OF_AN_END] for n, e in whole.items()}
            weights = self._on_sections(cut, kernel).items()
            largest |= Counter({number: int(abs(weight)) for number, weight in weights})
        return largest

    def _states(self, piece: Piece) -> list[Quantity]:
        peak = summand_of(self._probes[0].geometry, piece.source).peak
        reaches = piece.reach(self._counts[piece])
        return [Quantity.sized(0, peak * reach, mp.zero) for reach in reaches]

    def _cascade(
        self, built: Piece, window: RealisedWindow, newest: int, states: Sequence[Quantity]
    ) -> Recursion:
        signal = summand_of(window.geometry, built.source).word
        cascade = cascade_of(built, newest, signal, [state.word for state in states])
        if not self._knot_of:
            return cascade
        piece = _piece_in(window, built)
        is_fixed = all(_piece_in(probe, built).length == built.length for probe in self._probes)
        sections = []
        for order, section in enumerate(cascade.sections):
            (term,) = section.leaving.terms
            setting = Word(term.coefficient.bit_length() + 1, 0) if order and not is_fixed else None
            term = Term(0, term.width, -binomial(piece.length + order - 1, order), setting)
            sections.append(replace(section, leaving=replace(section.leaving, terms=(term,))))
        ends = self._end(built, built.last + 1), self._end(built, built.first)
        return replace(
            cascade,
            delay=newest - piece.last,
            length=piece.length,
            sections=(*sections,),
            end_knots=(self._knot_of(ends[0]), self._knot_of(ends[1])),
        )

    def _end(self, piece: Piece, offset: int) -> Hashable:
        """Segments that meet in the built spec share a knot. A piece within one has its own."""
        record = _record_of(self._probes[0], piece)
        is_shared = record and offset in (record.first, record.last + 1)
        return offset if is_shared else (piece.source.segment, offset)


def _record_of(window: RealisedWindow, piece: Piece) -> RealisedSegment | None:
    """Returns the segment of the spec in which a piece lies, unless that is a lone sample."""
    name = str(piece.source.segment).partition("(")[0]
    is_lone = isinstance(piece.source.segment, int)
    return None if is_lone else next(each for each in window.segments if each.name == name)


def _piece_in(window: RealisedWindow, built: Piece) -> Piece:
    """A piece that a shorter window leaves out keeps a sample, which nothing reads."""
    if not (record := _record_of(window, built)):
        return built
    nearest = min(max(built.first, record.first), record.last)
    extent = whole_extents(window.geometry).get(str(built.source.segment), [nearest])
    return replace(built, first=extent[0], last=extent[-1], anchor=extent[-1])


def _subtotal(peak: Real, tolerance: Real) -> Quantity:
    """Returns a value whose peak is the most that its word holds."""
    fraction = min(0, fraction_for(tolerance))
    rounding = rounding_error(0, fraction)
    word = Quantity.sized(fraction, peak, rounding, -rounding).word
    most = mp.ldexp(1, word.width - 1 - fraction) - 2 * rounding
    return Quantity(word, max(peak, most - 1), rounding, -rounding)


def _factors(rows: Sequence[WholeRow], largest: Counter[int]) -> dict[int, Word | None]:
    """Returns the sections that a subtotal reads, each with its setting if the probes differ."""
    by_probe = [*map(dict, rows)]
    settings = {}
    for number in sorted({*chain(*by_probe)}):
        seen = {weights.get(number, 0) for weights in by_probe}
        bits = int(HEADROOM * max(largest[number], *map(abs, seen))).bit_length()
        settings[number] = Word(bits + 1, 0) if len(seen) > 1 else None
    return settings
