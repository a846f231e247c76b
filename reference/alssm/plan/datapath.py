"""One candidate design from the samples to the costs, with a bound on the costs' error."""

from collections.abc import Sequence
from dataclasses import dataclass

from alssm.outline import full_weight
from alssm.plan.plan import Costs, HypothesisCost, Recursion, SumOfProducts, Word
from alssm.plan.quantise import Quantity, approximate_sum, fraction_for, square, sum_of_products
from alssm.plan.recursion import plan_recursion
from alssm.spec.composite import CompositeCost
from alssm.window.geometry import Geometry, Matrix
from alssm.window.pieces import Piece
from alssm.window.precise import Real, mp


@dataclass(frozen=True)
class Datapath:
    """The arithmetic of a plan. No J + ε is off by more than `relative_error` · ε."""

    cross_correlation: tuple[Recursion, ...]
    energy: tuple[Recursion, ...]
    gram: tuple[Recursion, ...]
    costs: Costs
    relative_error: Real


class DatapathDesigner:
    """Designs the datapath of a cost with constant W, for any share of error per rounding.

    An LCR does not change when all weights are scaled alike. They are scaled here so that the
    heaviest piece enters κ with the factor 1, which saves a multiplication.
    """

    def __init__(self, cost: CompositeCost, geometry: Geometry, pieces: list[Piece]) -> None:
        self._cost, self._geometry, self._pieces = cost, geometry, pieces
        self._full = full_weight(cost)
        heaviest = max(pieces, key=lambda piece: piece.total_weight).newest_weight
        unit = heaviest / self._full
        self._floor = geometry.floor / unit
        self._largest_energy = geometry.largest_energy / unit
        self._energy_weights = [piece.newest_weight / heaviest for piece in pieces]
        self._projection_matrices = [
            scaled(
                geometry.section_matrix(piece, geometry.directions),
                1 / (self._full * mp.sqrt(unit)),
            )
            for piece in pieces
        ]

    def design(self, relative_share: Real) -> Datapath:
        """Each coefficient and rounding adds about `relative_share` · ε to a cost's error."""
        share, peak = relative_share * self._floor, mp.mpf(2 ** (self._cost.bits - 1))
        # Bessel's inequality: the projections of one hypothesis have ‖z‖² ≤ κ.
        largest = mp.sqrt(self._largest_energy)
        sample = Quantity(Word(self._cost.bits, 0), peak, mp.zero)
        squared = Quantity(Word(2 * self._cost.bits, 0), peak**2, mp.zero)
        cross_correlation, sections = self._recursions(
            sample, gains_of(self._projection_matrices, 2 * largest), share
        )
        energy, piece_energies = self._recursions(
            squared, [[w] for w in self._energy_weights], share
        )

        projections = [
            approximate_sum(sections, weights, largest, share / (2 * largest))
            for weights in columns_of(self._projection_matrices, len(self._geometry.directions))
        ]
        squares = [square(z, share) for _, z in projections]
        energy_sum, total_energy = approximate_sum(
            piece_energies, self._energy_weights, self._largest_energy, share
        )
        # No input is finer than this, so the last subtraction is exact.
        fraction = fraction_for(share)
        floor, floor_error = self._floor_code(fraction)

        def cost_error(span: tuple[int, ...]) -> Real:
            stray = mp.sqrt(mp.fsum(projections[n][1].error ** 2 for n in span))
            roundings = mp.fsum(squares[n][1] for n in span)
            return total_energy.error + 2 * largest * stray + stray**2 + roundings + floor_error

        spans = self._geometry.spans.values()
        error = max(map(cost_error, spans))
        word = Quantity.sized(fraction, self._largest_energy + self._floor, error).word
        inputs = [total_energy.word, *(operation.word for operation, _ in squares)]
        residuals = [
            sum_of_products(inputs, [1, *(-(n in span) for n in range(len(squares)))], word, floor)
            for span in spans
        ]
        costs = Costs(
            tuple(operation for operation, _ in projections),
            tuple(operation for operation, _ in squares),
            energy_sum,
            self._hypotheses(residuals),
            floor,
            word,
        )
        return Datapath(cross_correlation, energy, (), costs, error / self._floor)

    def _recursions(
        self, signal: Quantity, gains: Sequence[Sequence[Real]], share: Real
    ) -> tuple[tuple[Recursion, ...], list[Quantity]]:
        """A recursion on each piece that has gains for some sections, and all their outputs."""
        recursions, sections = [], []
        for piece, piece_gains in zip(self._pieces, gains, strict=True):
            if piece_gains:
                delay = self._cost.samples_after - piece.last
                recursion, outputs = plan_recursion(piece, delay, signal, piece_gains, share)
                recursions.append(recursion)
                sections += outputs
        return tuple(recursions), sections

    def _floor_code(self, fraction: int) -> tuple[int, Real]:
        """ε as a code, and the error of that."""
        code = int(mp.nint(mp.ldexp(self._floor, fraction)))
        return code, abs(mp.ldexp(code, -fraction) - self._floor)

    def _hypotheses(self, costs: Sequence[SumOfProducts]) -> tuple[HypothesisCost, ...]:
        return tuple(
            HypothesisCost(name, len(self._cost.hypotheses[name]), len(span), cost)
            for (name, span), cost in zip(self._geometry.spans.items(), costs, strict=True)
        )


def scaled(matrix: Matrix, factor: Real) -> Matrix:
    return [[weight * factor for weight in row] for row in matrix]


def gains_of(matrices: Sequence[Matrix], gain: Real) -> list[list[Real]]:
    """What each section's error does to a cost, if each sum's error counts `gain` times."""
    return [[gain * mp.norm(row) for row in matrix] for matrix in matrices]


def columns_of(matrices: Sequence[Matrix], count: int) -> list[list[Real]]:
    """For each sum, the weights of the sections of all pieces."""
    return [[row[n] for matrix in matrices for row in matrix] for n in range(count)]
