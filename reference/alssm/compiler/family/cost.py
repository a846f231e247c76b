"""One cost for a whole family: words that suit all probes, and each spec's constants in them."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from itertools import product
from typing import NamedTuple

from alssm.compiler.family.basis import Basis
from alssm.compiler.family.entries import Slots, Wanted
from alssm.compiler.family.formats import EntryFormat, Row, require_room, with_headroom
from alssm.compiler.family.sums import (
    SumsBuilder,
)
from alssm.compiler.family.window import FamilyWindow, OutsideError
from alssm.compiler.graph.stateful import Knot
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.plan.emitting.arithmetic import CostArithmetic, Costs, HypothesisCost, Square
from alssm.compiler.planner import shares
from alssm.compiler.planner.blending import with_differences
from alssm.compiler.planner.cost_errors import CostTerms, explained_errors, residual_errors
from alssm.compiler.planner.cost_planner import CostPlanner, checked_readout, offsets_read
from alssm.compiler.planner.datapath import CostDesign, output
from alssm.compiler.planner.merge import PlannedCost
from alssm.compiler.planner.quantise import Quantity, fraction_for, square, sum_of_products
from alssm.compiler.planner.realise import RealisedWindow
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.conversion import estimate_accuracy_in_codes
from alssm.compiler.spec.schema import Spec
from alssm.compiler.window.trimming import Trimming, untrimmed
from alssm.maths.fixed_point import Word
from alssm.maths.precise import Real, mp
from alssm.system.errors import InputError

_MOST_ATTEMPTS = 60
# What the probes may use of the accuracy. The rest is for the specs between them.
_FOR_THE_PROBES = 0.95


@dataclass(frozen=True)
class _Member:
    """A spec's cost on the family's window. Its `floor` is ε, where a code of z is one `unit`."""

    window: RealisedWindow
    cut: Trimming
    unit: Real
    floor: Real
    wanted: Sequence[Wanted]


class _Formats(NamedTuple):
    sums: SumsBuilder
    entries: Sequence[EntryFormat]
    words: Sequence[Word]
    squares: dict[int, tuple[Square, Quantity]]
    cost: Word


class FamilyCost:
    """The first of the `probes` is the built one. With `knot_of`, the lengths are adjustable.

    The costs are scaled by the window's weight, so that κ, z and ε keep their ranges.
    """

    def __init__(
        self,
        spec: Spec,
        probes: Sequence[CompositeCost],
        planner_of: Callable[[CompositeCost], CostPlanner],
        window: FamilyWindow,
        knot_of: Callable[[Hashable], Knot] | None,
    ) -> None:
        self._planner_of = planner_of
        self._planner = planner_of(probes[0])
        self._window = window
        self._moves = knot_of is not None
        self._accuracy = estimate_accuracy_in_codes(spec)
        windows = [window.of(probe, moves=self._moves) for probe in probes]
        geometries = [each.geometry for each, _ in windows]
        self._slots = Slots.of(geometries)
        self._built_weight = geometries[0].total_weight
        self._built_unit = mp.one
        unscaled = [self._member(*each) for each in windows]
        kernels = {probe.window: [each.kernel for each in probe.wanted] for probe in unscaled}
        self._basis = Basis(kernels, None if window.is_exact else windows[0][1].extents, knot_of)
        self._sums = self._basis.sums
        if self._slots.energies:
            # With the built lengths, κ then needs no multiplier.
            built = self._member(*windows[0])
            weights = self._sums.weights(built.window, built.wanted[0].kernel)
            pairs = zip(map(abs, weights), self._sums.peaks(built.window), strict=True)
            self._built_unit = mp.sqrt(max(pairs, key=mp.fprod)[0])
        self._probes = [self._member(*each) for each in windows]
        self._rows = [self._rows_of(probe, is_probe=True) for probe in self._probes]
        self._formats = self._coarsest_formats()

    def planned(self, written: CompositeCost, spec: Spec) -> PlannedCost:
        """Returns the cost of a spec of the family, or raises an `OutsideError`."""
        member = self._member(*self._window.of(written, moves=self._moves))
        geometry = member.window.geometry
        formats = self._formats
        sums = formats.sums(member.window, offsets_read(member.window)[-1])
        first = len(sums.values) - len(sums.basis)
        rows = zip(formats.entries, self._rows_of(member), formats.words, strict=True)
        filled = [entry.filled(row, sums.basis, first, word) for entry, row, word in rows]
        values = [value for _, value in filled]
        relative_error = self._relative_error(member, values, formats)
        self._require_bounds(member, values, relative_error, spec)
        for value in values:
            require_room(value, "an amplitude, an estimate or a sum")
        require_room(Quantity(formats.cost, _largest_cost(member), member.floor), "a cost")

        readouts = (
            checked_readout(output(name, n, values[n].word, values[n].error), spent)
            for n, (name, spent) in zip(
                self._slots.outputs, member.cut.readout_errors.items(), strict=True
            )
        )
        costs = Costs(
            tuple(total for total, _ in filled),
            tuple(operation for operation, _ in formats.squares.values()),
            tuple(self._hypothesis(member, name) for name in geometry.squares),
            (*readouts,),
            formats.cost,
            subtotals=sums.subtotals,
        )
        bounds = tuple(each.bound for each in sums.values), tuple(each.bound for each in values)
        costs = with_differences(costs, written.differences)
        arithmetic = CostArithmetic(sums.cross_correlation, sums.energy, costs, (), *bounds)
        planner = self._planner_of(written)
        planned = planner.with_its_errors(
            CostDesign(arithmetic, relative_error),
            member.window,
            member.cut,
            untrimmed(geometry),
            planner.logarithm_error,
        )
        allowed = spec.accuracy.lcr if written.parts else planned.error.allowed
        return planned._replace(error=replace(planned.error, allowed=allowed))

    def _member(self, window: RealisedWindow, cut: Trimming) -> _Member:
        geometry = window.geometry
        unit = self._built_unit * mp.sqrt(geometry.total_weight / self._built_weight)
        floor = mp.mpf(geometry.cost.noise) ** 2 * self._built_weight / self._built_unit**2
        return _Member(window, cut, unit, floor, [*self._slots.wanted(geometry, unit, floor)])

    def _rows_of(self, member: _Member, *, is_probe: bool = False) -> list[Row]:
        reaches = self._sums.peaks(member.window)
        gains = self._basis.gains(member.window) if is_probe else [0] * len(reaches)
        rows = []
        for wanted in member.wanted:
            weights = self._sums.weights(member.window, wanted.kernel)
            sizes = [
                max(abs(w), wanted.norm * gain) for w, gain in zip(weights, gains, strict=True)
            ]
            rows.append(
                Row(weights, wanted.kernel.constant, wanted.peak, sizes, reaches, wanted.worth)
            )
        return rows

    def _coarsest_formats(self) -> _Formats:
        """Shrinks each rounding's share of the error until every probe has room to spare."""
        cost_share = self._allowed_error(self._planner.allowed) / 4
        readout_shares = dict.fromkeys(self._slots.outputs, mp.mpf(self._accuracy))
        for _ in range(_MOST_ATTEMPTS if cost_share > 0 else 0):
            formats, by_probe = self._formats_for(cost_share, readout_shares)
            pairs = [*zip(self._probes, by_probe, strict=True)]
            errors = (self._relative_error(probe, values, formats) for probe, values in pairs)
            in_costs = max(errors) / self._allowed_error(self._planner.allowed)
            in_readouts = {
                n: max(values[n].error / probe.wanted[n].worth for probe, values in pairs)
                / self._left(n)
                for n in readout_shares
            }
            if max(in_costs, 0, *in_readouts.values()) <= _FOR_THE_PROBES:
                return formats
            cost_share = _shrunk(cost_share, in_costs)
            readout_shares = {
                n: _shrunk(each, in_readouts[n]) for n, each in readout_shares.items()
            }
        raise InputError(
            "accuracy: the planner finds no words that keep a whole family within it; raise "
            "accuracy.lcr and accuracy.estimate, or make less adjustable"
        )

    def _left(self, entry: int) -> Real:
        """Returns what the cuts of endless segments leave of a readout's accuracy, in its unit."""
        number = entry - self._slots.outputs.start
        spent = (
            [*p.cut.readout_errors.values()][number] / p.wanted[entry].worth for p in self._probes
        )
        return max(self._accuracy - max(spent), self._accuracy / 2)

    def _formats_for(
        self, cost_share: Real, readout_shares: dict[int, Real]
    ) -> tuple[_Formats, list[list[Quantity]]]:
        """Also returns the entries of each probe, with their worst errors."""
        slots = self._slots
        is_explained = not slots.energies
        rounding = dict.fromkeys(slots.energies, shares.COST)
        rounding |= dict.fromkeys(
            slots.projections, shares.EXPLAINED if is_explained else shares.PROJECTION
        )
        by_entry = [*zip(*self._rows, strict=True)]
        entry_shares = [readout_shares.get(n, cost_share) for n in range(len(by_entry))]
        entries = [
            EntryFormat.of(rows, entry_shares[n], rounding.get(n, 1))
            for n, rows in enumerate(by_entry)
        ]
        tolerances = [mp.mpf(reach) for reach in self._sums.peaks(self._probes[0].window)]
        for entry, rows, share in zip(entries, by_entry, entry_shares, strict=True):
            for row, (n, factor) in product(rows, entry.factors.items()):
                if size := row.sizes[n] if factor.width else abs(factor.value):
                    tolerances[n] = min(tolerances[n], share * row.worth / size / 2)
        sums = self._sums.sized(tolerances)

        bases = [sums(each.window, offsets_read(each.window)[-1]).basis for each in self._probes]
        entries = [entry.unrounded_if_cheap(bases[0]) for entry in entries]
        errors = []
        for basis, rows_of_probe in zip(bases, self._rows, strict=True):
            errors.append(
                [
                    each.worst_error(row, basis)
                    for each, row in zip(entries, rows_of_probe, strict=True)
                ]
            )
        widest = [
            Quantity.sized(each.fraction, each.peak, max(error))
            for each, error in zip(entries, zip(*errors, strict=True), strict=True)
        ]
        tolerance = cost_share * self._probes[0].floor * (1 if is_explained else shares.COST)
        squares = {n: square(n, _filling(widest[n]), tolerance) for n in slots.projections}
        largest = with_headroom([*map(_largest_cost, self._probes)])
        cost = Quantity.sized(
            fraction_for(tolerance), largest, max(p.floor for p in self._probes)
        ).word
        words = [value.word for value in widest]
        by_probe = [
            [*map(Quantity, words, (row.peak for row in rows_of_probe), of_probe)]
            for rows_of_probe, of_probe in zip(self._rows, errors, strict=True)
        ]
        return _Formats(sums, entries, words, squares, cost), by_probe

    def _allowed_error(self, lcr: float) -> Real:
        """J + ε ≥ ε, so errors of r·ε in all move an LCR by at most −½ ln(1 − r)."""
        return -mp.expm1(2 * (self._planner.logarithm_error - lcr))

    def _relative_error(
        self, member: _Member, values: Sequence[Quantity], formats: _Formats
    ) -> Real:
        geometry = member.window.geometry
        if not geometry.squares:
            return mp.zero
        slots = self._slots
        signs = {name: slots.signs(name) for name in geometry.squares}
        squares = {n: value for n, (_, value) in formats.squares.items()}
        entries = dict(enumerate(values))
        terms = CostTerms(geometry.cost, signs, entries, squares, member.floor)
        code = mp.ldexp(1, -formats.cost.fraction)
        if not slots.energies:
            return explained_errors(terms, code)[1]
        largest = mp.sqrt(geometry.largest_energy) / member.unit
        missed = dict.fromkeys(signs, code)
        return residual_errors(terms, slots.energy_of, entries, missed, largest)[1]

    def _require_bounds(
        self, member: _Member, values: Sequence[Quantity], relative_error: Real, spec: Spec
    ) -> None:
        if member.window.geometry.squares and relative_error > self._allowed_error(
            spec.accuracy.lcr
        ):
            error = self._planner.logarithm_error - mp.log1p(-min(relative_error, 0.99)) / 2
            raise OutsideError(
                f"in the core's words an LCR could be off by {float(error):.3g} or more, and "
                f"accuracy.lcr is {spec.accuracy.lcr:g}"
            )
        accuracy = estimate_accuracy_in_codes(spec)
        for n, (name, spent) in zip(
            self._slots.outputs, member.cut.readout_errors.items(), strict=True
        ):
            if (error := (values[n].error + spent) / member.wanted[n].worth) > accuracy:
                raise OutsideError(
                    f"in the core's words {name} could be off by {float(error):.3g} codes, and "
                    f"accuracy.estimate is {accuracy:g}"
                )

    def _hypothesis(self, member: _Member, name: str) -> HypothesisCost:
        slots = self._slots
        formats = self._formats
        word = formats.cost
        signs = slots.signs(name)
        constant = member.floor
        if slots.energies:
            constant -= mp.fsum(sign * formats.squares[n][1].bias for n, sign in signs.items())
        factors = [int(n == slots.energy_of.get(name)) for n in range(len(formats.words))]
        factors += (signs.get(n, 0) for n in formats.squares)
        words = [*formats.words, *(operation.word for operation, _ in formats.squares.values())]
        offset, floor = (
            int(mp.floor(mp.ldexp(each, word.fraction))) for each in (constant, member.floor)
        )
        total: SumOfProducts = sum_of_products(
            words, factors, word, mp.ldexp(offset, -word.fraction)
        )
        if any(probe.floor != self._probes[0].floor for probe in self._probes):
            total = replace(total, offset_setting=Word(word.width + total.shift, 0))
        geometry = member.window.geometry
        columns = len(geometry.cost.hypotheses[name].columns)
        return HypothesisCost(name, columns, len(geometry.spans[name]), total, floor)


def _largest_cost(member: _Member) -> Real:
    geometry = member.window.geometry
    return (geometry.magnification * geometry.largest_misfit / member.unit) ** 2 + member.floor


def _filling(value: Quantity) -> Quantity:
    """Returns one that may take every code of its word, as a spec that is loaded may."""
    word = value.word
    return Quantity(word, mp.ldexp((1 << (word.width - 1)) - 1, -word.fraction), mp.zero)


def _shrunk(share: Real, excess: Real) -> Real:
    if excess <= _FOR_THE_PROBES:
        return share
    return share * min(0.85, max(0.01, 1 / excess))
