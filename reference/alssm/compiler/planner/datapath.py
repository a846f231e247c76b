"""One candidate design from the samples to the costs and readouts, with bounds on their errors."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.plan.emitting.arithmetic import (
    CostArithmetic,
    Costs,
    HypothesisCost,
    Output,
    Square,
)
from alssm.compiler.planner import shares
from alssm.compiler.planner.boundaries import shared_boundaries
from alssm.compiler.planner.cost_errors import CostTerms, residual_errors
from alssm.compiler.planner.exact_sections import ExactSectionSums, whole_unit
from alssm.compiler.planner.quantise import (
    Quantity,
    fraction_for,
    nearest,
    rounded_up,
    square,
    sum_of_products,
)
from alssm.compiler.planner.sections import SectionSums
from alssm.compiler.planner.taps import with_taps
from alssm.compiler.window.elimination import SIGNAL, Entry
from alssm.compiler.window.geometry import Geometry
from alssm.compiler.window.kernels import Kernel
from alssm.compiler.window.pieces import Bank, Extents, Key
from alssm.maths.fixed_point import Word
from alssm.maths.precise import Real, mp

# A piece's words grow by twice this. More would slow its loop; less would need more pieces.
MOST_GROWTH_BITS = 16
_WORD_TOO_EMPTY = 0.7


class Form(Enum):
    """The ways to form the window sums."""

    RECURSIONS = auto()
    EXACT = auto()
    TAPS = auto()


@dataclass(frozen=True)
class CostDesign:
    """The arithmetic of a cost.

    Attributes:
        relative_error: How far one J + ε of an LCR can be too high and the other too low, together,
            as a part of ε.
    """

    arithmetic: CostArithmetic
    relative_error: Real


class DatapathDesigner:
    """Designs the datapath of a cost with constant W, for any share of error per rounding.

    An LCR does not change when all costs are scaled alike. They are scaled here so that the
    heaviest piece, or an exact sum of all, enters κ with the factor 1. That saves a multiplication.
    """

    def __init__(self, geometry: Geometry, extents: Extents, newest: int, form: Form) -> None:
        self._geometry = geometry
        self._form = form
        self._newest = newest
        self._unit = self._worth_of_a_code(extents)
        self._floor = geometry.floor / self._unit**2
        kernels = {entry: self._in_codes(entry, k) for entry, k in geometry.kernels().items()}
        self._bank = self._bank_of(kernels, extents)

    def _bank_of(self, kernels: Mapping[Key, Kernel], extents: Extents) -> Bank[Key]:
        if self._form is Form.EXACT:
            return Bank(kernels, extents, MOST_GROWTH_BITS)
        bank = bank_of(kernels, extents)
        return with_taps(bank, kernels, extents) if self._form is Form.TAPS else bank

    def _section_sums(self, tolerances: Mapping[Entry, Real]) -> SectionSums:
        kind = ExactSectionSums if self._form is Form.EXACT else SectionSums
        return kind(self._geometry, self._bank, self._newest, tolerances)

    def _worth_of_a_code(self, extents: Extents) -> Real:
        """The worth of a code of z. A code of a cost is worth the square."""
        geometry = self._geometry
        energy = self._bank_of({0: geometry.energy(extents)}, extents).weights
        sizes = {abs(rows[0][0]) * p.reach(1)[0]: abs(rows[0][0]) for p, rows in energy.items()}
        weight = sizes[max(sizes)] if sizes else mp.mpf(geometry.cost.full_weight)
        if self._form is Form.EXACT:
            weight = whole_unit(geometry.energy(extents), geometry) or weight
        unit = mp.sqrt(weight / geometry.cost.full_weight)
        # The factor 2 is free as well, and may let z fill its word better.
        is_empty = mp.frexp(mp.sqrt(geometry.largest_energy) / unit)[0] < _WORD_TOO_EMPTY
        return unit / mp.sqrt(2) if is_empty else unit

    def design(self, cost_share: Real, readout_share: Real) -> CostDesign:
        """A rounding adds about `cost_share` · ε to a cost, `readout_share` units to a readout."""
        geometry = self._geometry
        share = cost_share * self._floor
        largest = mp.sqrt(geometry.largest_energy)
        misfit = geometry.largest_misfit / self._unit
        curves = geometry.squared_curves
        peaks: dict[Entry, Real] = dict.fromkeys(geometry.energies.values(), misfit**2)
        tolerances: dict[Entry, Real] = dict.fromkeys(peaks, share)
        for n in curves:
            norm = mp.sqrt(geometry.curves[n].dot(geometry.curves[n]))
            peaks[n, SIGNAL] = norm * largest / self._unit
            tolerances[n, SIGNAL] = share / (2 * peaks[n, SIGNAL])
        for name, reading in geometry.readings.items():
            peaks[name, SIGNAL] = self._largest_readout(name)
            tolerances[name, SIGNAL] = readout_share * reading.unit

        sums = self._section_sums(tolerances)
        operations = {
            entry: sums.truncated(entry, peak, shares.COST)
            if entry in geometry.energies.values()
            else sums.approximate(entry, peak, shares.PROJECTION if entry[0] in curves else 1)
            for entry, peak in peaks.items()
        }
        values = {entry: value for entry, (_, value) in operations.items()}
        places = {entry: place for place, entry in enumerate(values)}
        squares = {
            n: square(places[n, SIGNAL], values[n, SIGNAL], shares.COST * share) for n in curves
        }
        # No input is finer than this, so the last subtraction is exact.
        fraction = fraction_for(shares.COST * share)
        constants = {
            name: self._floor
            - values[geometry.energies[name]].bias
            - mp.fsum(sign * squares[n][1].bias for n, sign in signs.items())
            for name, signs in geometry.squares.items()
        }
        terms = self._terms(values, squares)
        missed = {name: abs(nearest(each, fraction) - each) for name, each in constants.items()}
        error, relative_error = residual_errors(
            terms, geometry.energies, values, missed, largest / self._unit
        )
        peak = (geometry.magnification * misfit) ** 2 + self._floor
        word = Quantity.sized(fraction, peak, error).word
        words = [*(v.word for v in values.values()), *(op.word for op, _ in squares.values())]
        residuals = [
            sum_of_products(
                words,
                [
                    *(int(e == energy) for e in values),
                    *(geometry.squares[name].get(n, 0) for n in curves),
                ],
                word,
                nearest(constants[name], fraction),
            )
            for name, energy in geometry.energies.items()
        ]
        costs = Costs(
            tuple(operation for operation, _ in operations.values()),
            tuple(operation for operation, _ in squares.values()),
            self._hypotheses(residuals),
            self._readouts(values),
            word,
            subtotals=sums.subtotals,
        )
        return CostDesign(sums.arithmetic(costs), relative_error)

    def _terms(
        self, values: Mapping[Entry, Quantity], squares: Mapping[int, tuple[Square, Quantity]]
    ) -> CostTerms:
        projections = {n: values[n, SIGNAL] for n in squares}
        squared = {n: value for n, (_, value) in squares.items()}
        geometry = self._geometry
        return CostTerms(geometry.cost, geometry.squares, projections, squared, self._floor)

    def _largest_readout(self, name: str) -> Real:
        geometry = self._geometry
        reading = geometry.readings[name]
        sample = 2 ** (geometry.cost.bits - 1) if geometry.cost.readouts[name].sample else 0
        return reading.norm * mp.sqrt(geometry.largest_energy) + abs(reading.constant) + sample

    def _readouts(self, entries: Mapping[Entry, Quantity]) -> tuple[Output, ...]:
        outputs = []
        for name in self._geometry.readings:
            value = entries[name, SIGNAL]
            outputs.append(output(name, [*entries].index((name, SIGNAL)), value.word, value.error))
        return tuple(outputs)

    def _in_codes(self, entry: Entry, kernel: Kernel) -> Kernel:
        """The kernel on the weights' codes, with z and the costs in their own units."""
        row, column = entry
        if entry in self._geometry.energies.values():
            scale = self._unit**-2
        elif isinstance(row, int) and column == SIGNAL:
            scale = 1 / self._unit
        else:
            scale = self._unit if isinstance(row, int) and isinstance(column, str) else mp.one
        on_codes = Kernel.combination([(scale / self._geometry.cost.full_weight, kernel)])
        return Kernel(on_codes.functions, scale * kernel.constant)

    def _hypotheses(self, costs: Sequence[SumOfProducts]) -> tuple[HypothesisCost, ...]:
        geometry = self._geometry
        return tuple(
            HypothesisCost(
                name,
                len(geometry.cost.hypotheses[name].columns),
                len(geometry.spans[name]),
                cost,
                int(mp.floor(mp.ldexp(self._floor, cost.word.fraction))),
            )
            for name, cost in zip(geometry.energies, costs, strict=True)
        )


def bank_of(kernels: Mapping[Key, Kernel], extents: Extents) -> Bank[Key]:
    return Bank(kernels, extents, MOST_GROWTH_BITS, shared_boundaries(kernels.values(), extents))


def output(name: str, source: int, word: Word, error: Real) -> Output:
    return Output(name, source, word, rounded_up(error))
