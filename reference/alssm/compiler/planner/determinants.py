"""Least costs under a changing W with no division, for hypotheses with one or two unknowns.

With exact sums, A = [[G, z], [zᵀ, κ + ε]] is a matrix of whole numbers. A step of elimination with
the pivot d sets Aᵢₗ ← d·Aᵢₗ − Aᵢ·Aₗ, which is exact. What is left at the end is J + ε times all
pivots, so its logarithm is a difference. A is semidefinite: if a pivot is 0, so is its whole row,
and any positive pivot then leaves the rest as it is. So the bound needs no condition.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import combinations_with_replacement

from alssm.compiler.graph.sum_of_products import SumOfProducts, Term
from alssm.compiler.plan.emitting.arithmetic import (
    Costs,
    Determinants,
    Floor,
    HypothesisCost,
    Minor,
    Solver,
)
from alssm.compiler.planner.datapath import CostDesign, output
from alssm.compiler.planner.exact_sections import ExactSectionSums, whole_unit
from alssm.compiler.planner.weighted import PRESENCE, presence_tolerance
from alssm.compiler.spec.hypotheses import StateVector
from alssm.compiler.spec.readouts import PRESENCE_READOUT
from alssm.compiler.window.curves import Curve
from alssm.compiler.window.directions import orthonormal
from alssm.compiler.window.elimination import SIGNAL, Entry, Row
from alssm.compiler.window.geometry import PRESENCE_ENTRY, Geometry
from alssm.compiler.window.kernels import Kernel
from alssm.compiler.window.pieces import Bank
from alssm.compiler.window.trimming import whole_extents
from alssm.maths.fixed_point import Word
from alssm.maths.precise import Real, mp
from alssm.maths.whole_rows import as_whole

# A third step would double the words again, to over 250 bits.
_MOST_UNKNOWNS = 2
# So fine a tolerance keeps every bit of a whole number.
_EXACT = mp.ldexp(1, -64)
# With ε at so many codes, no difference of logarithms comes near 0.
_LEAST_FLOOR = 256


def logarithms_in_a_cost(geometry: Geometry) -> int:
    """Returns the most of which one J + ε is a sum."""
    return 1 + max(map(len, geometry.spans.values()))


def suits_determinants(geometry: Geometry) -> bool:
    """Readouts and a tracker's heights would need the quotients themselves."""
    cost = geometry.cost
    needs_quotients = cost.readouts or cost.differences or cost.fullest
    has_fixed_part = any(hypothesis.fixed for hypothesis in cost.hypotheses.values())
    has_few_unknowns = max(map(len, geometry.spans.values())) <= _MOST_UNKNOWNS
    return bool(cost.weight_bits) and has_few_unknowns and not (needs_quotients or has_fixed_part)


def determinant_design(
    geometry: Geometry, newest: int, relative_error: Real, *, is_blended: bool
) -> CostDesign | None:
    """Returns the design whose only error is that of ε, or None if the columns are not whole."""
    matrix = _Matrix(geometry)
    if not (found := matrix.in_whole_numbers(relative_error)):
        return None
    kernels, floor = found
    floor_code = int(mp.nint(floor))
    kernels |= {entry: Kernel(kernels[entry].functions, floor_code) for entry in matrix.energies}
    kernels[PRESENCE_ENTRY] = Kernel.combination(
        [(mp.one / geometry.cost.full_weight, geometry.presence())]
    )
    bank = Bank(kernels, whole_extents(geometry), 1)
    tolerances = dict.fromkeys(kernels, _EXACT) | {PRESENCE_ENTRY: presence_tolerance(bank)}
    sums = ExactSectionSums(geometry, bank, newest, tolerances)
    entries = {entry: sums.whole(entry) for entry in kernels if entry != PRESENCE_ENTRY}
    whole_entries = [total for total in entries.values() if total]
    if len(whole_entries) < len(entries):
        return None
    presence, presence_error = sums.in_word(PRESENCE_ENTRY, PRESENCE)

    steps = _Steps([*(total.word for total in whole_entries), PRESENCE])
    places = {entry: place for place, entry in enumerate(entries)}
    hypotheses = []
    divisors = []
    for name, rows in matrix.rows.items():
        numerator, pivots = steps.eliminated(matrix.places(rows, places))
        word = steps.words[numerator]
        copy = SumOfProducts((Term(numerator, word.width, 1),), 0, 0, word)
        columns = len(geometry.cost.hypotheses[name].columns)
        hypotheses.append(HypothesisCost(name, columns, len(pivots), copy, floor_code))
        divisors.append(pivots)
    # A pivot that all costs have cancels in every LCR, unless a blend takes them at other offsets.
    common = set[int]() if is_blended else set(divisors[0]).intersection(*divisors)
    kept = tuple(tuple(pivot for pivot in pivots if pivot not in common) for pivots in divisors)
    costs = Costs(
        (*whole_entries, presence),
        (),
        tuple(hypotheses),
        (output(PRESENCE_READOUT, len(entries), PRESENCE, presence_error),),
        max(steps.words, key=lambda word: word.width),
        Solver((), 0.0, geometry.least_energy_at_half),
        sums.subtotals,
    )
    arithmetic = replace(sums.arithmetic(costs), determinants=Determinants((*steps.steps,), kept))
    return CostDesign(arithmetic, abs(floor_code - floor) / floor)


class _Matrix:
    """The entries of A for all hypotheses, over their own columns.

    Attributes:
        rows: For each hypothesis, the numbers of its independent columns, and last its signal.
        energies: The entries that are κ.
    """

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry
        self._curves: list[Curve] = []
        self._kernels: dict[Entry, Kernel] = {}
        self.rows: dict[str, list[Row]] = {}
        self.energies = [*dict.fromkeys(geometry.energies.values())]
        numbers: dict[tuple[StateVector, tuple[str, ...]], int] = {}
        for name, energy in geometry.energies.items():
            hypothesis = geometry.cost.hypotheses[name]
            keys = [(column.values, hypothesis.fit_on) for column in hypothesis.columns]
            curves = [geometry.space.curve(*key) for key in keys]
            for place, _ in orthonormal(curves):
                if numbers.setdefault(keys[place], len(numbers)) == len(self._curves):
                    self._curves.append(curves[place])
            span = sorted(numbers[keys[place]] for place, _ in orthonormal(curves))
            self.rows[name] = [*span, energy[0]]
            self._kernels[energy] = geometry.energy(hypothesis.fit_on)
            for number in span:
                self._kernels[number, SIGNAL] = geometry.correlation(self._curves[number])
            for first, second in combinations_with_replacement(span, 2):
                product = geometry.product(self._curves[first], self._curves[second])
                self._kernels[first, second] = product

    def places(self, rows: Sequence[Row], places: Mapping[Entry, int]) -> list[list[int]]:
        """Returns one hypothesis's matrix from its diagonal on, as the numbers of values."""
        columns = [*rows[:-1], SIGNAL]
        return [[places[row, column] for column in columns[n:]] for n, row in enumerate(rows)]

    def in_whole_numbers(self, relative_error: Real) -> tuple[dict[Entry, Kernel], Real] | None:
        """Returns the kernels on the weights' codes, and ε in their unit.

        Scaling a column changes no cost, and scaling all entries changes no LCR.
        """
        geometry = self._geometry
        found = {entry: whole_unit(kernel, geometry) for entry, kernel in self._kernels.items()}
        units = {entry: unit for entry, unit in found.items() if unit}
        if any(kernel.functions and entry not in units for entry, kernel in self._kernels.items()):
            return None
        unit = units[self.energies[0]]
        scales: dict[Row, Real] = {n: unit / units[n, SIGNAL] for n in range(len(self._curves))}
        factors = {
            (row, column): scales.get(row, 1) * scales.get(column, 1) / unit
            for row, column in self._kernels
        }
        common = as_whole(dict(enumerate(factors[entry] * units[entry] for entry in units)))
        if not common:
            return None
        floor = geometry.floor * geometry.cost.full_weight / unit / abs(common[0])
        # ε is rounded to a whole number, which must be within half of the allowed error.
        finer = mp.ldexp(1, max(0, mp.mag(max(1 / relative_error, _LEAST_FLOOR) / floor)))
        gain = finer / abs(common[0])
        kernels = {
            entry: Kernel.combination([(gain * factors[entry], kernel)])
            for entry, kernel in self._kernels.items()
        }
        return kernels, floor * finer


class _Steps:
    """Appends the steps of elimination to some values, each only once."""

    def __init__(self, words: Sequence[Word]) -> None:
        self.words = [*words]
        self.steps: dict[Minor | Floor, int] = {}

    def eliminated(self, matrix: Sequence[Sequence[int]]) -> tuple[int, tuple[int, ...]]:
        """Returns the last entry's value and the pivots, for the rows from the diagonal on."""
        pivots = []
        while len(matrix) > 1:
            (first, *row), *rest = matrix
            pivots.append(self._place(Floor(first), self.words[first]))
            matrix = [
                [
                    self._minor((pivots[-1], entry), (row[i], row[i + n]))
                    for n, entry in enumerate(entries)
                ]
                for i, entries in enumerate(rest)
            ]
        return matrix[0][0], tuple(pivots)

    def _minor(self, diagonal: tuple[int, int], across: tuple[int, int]) -> int:
        """Appends a minor, whose word holds the result of any operands."""
        widths = (sum(self.words[place].width for place in pair) for pair in (diagonal, across))
        word = Word(max(widths), 0)
        return self._place(Minor(diagonal, across, word), word)

    def _place(self, step: Minor | Floor, word: Word) -> int:
        if step not in self.steps:
            self.steps[step] = len(self.words)
            self.words.append(word)
        return self.steps[step]
