"""One candidate design from the samples to the costs, with a bound on the costs' error."""

from dataclasses import dataclass

from alssm.plan.plan import Costs, HypothesisCost, Recursion, Word
from alssm.plan.quantise import (
    Quantity,
    approximate_sum,
    fraction_for,
    square,
    sum_of_products,
)
from alssm.plan.recursion import plan_recursion
from alssm.spec.composite import CompositeCost
from alssm.window.geometry import Geometry
from alssm.window.pieces import Piece
from alssm.window.precise import Real, mp


@dataclass(frozen=True)
class Datapath:
    """The arithmetic of a plan. No J + ε is off by more than `relative_error` · ε."""

    cross_correlation: tuple[Recursion, ...]
    energy: tuple[Recursion, ...]
    costs: Costs
    relative_error: Real


class DatapathDesigner:
    """Designs the datapath of one cost, for any share of error that each rounding may add.

    An LCR does not change when all weights are scaled alike. They are scaled here so that the
    heaviest piece enters κ with the factor 1, which saves a multiplication.
    """

    def __init__(self, cost: CompositeCost, geometry: Geometry, pieces: list[Piece]) -> None:
        self._cost, self._spans, self._pieces = cost, geometry.spans, pieces
        self._unit = max(pieces, key=lambda piece: piece.total_weight).newest_weight
        self._floor = geometry.floor / self._unit
        self._matrices = [
            [[weight / mp.sqrt(self._unit) for weight in row] for row in matrix]
            for matrix in (geometry.section_matrix(piece, geometry.directions) for piece in pieces)
        ]
        peak = mp.mpf(2 ** (cost.bits - 1))
        self._sample = Quantity(Word(cost.bits, 0), peak, mp.zero)
        self._squared_sample = Quantity(Word(2 * cost.bits, 0), peak**2, mp.zero)
        self._largest_energy = peak**2 * geometry.total_weight / self._unit
        # Bessel's inequality: the projections of one hypothesis have ‖z‖² ≤ κ.
        self._largest_projection = mp.sqrt(self._largest_energy)

    def design(self, relative_share: Real) -> Datapath:
        """Each coefficient and rounding adds about `relative_share` · ε to a cost's error."""
        share = relative_share * self._floor
        cross_correlation, sections = self._cross_correlation(share)
        energy, piece_energies = self._energy(share)
        costs, error = self._costs(sections, piece_energies, share)
        return Datapath(cross_correlation, energy, costs, error / self._floor)

    def _delay(self, piece: Piece) -> int:
        return self._cost.samples_after - piece.last

    def _cross_correlation(self, share: Real) -> tuple[tuple[Recursion, ...], list[Quantity]]:
        recursions, sections = [], []
        for piece, matrix in zip(self._pieces, self._matrices, strict=True):
            if gains := [2 * self._largest_projection * mp.norm(row) for row in matrix]:
                recursion, outputs = plan_recursion(
                    piece, self._delay(piece), self._sample, gains, share
                )
                recursions.append(recursion)
                sections += outputs
        return tuple(recursions), sections

    def _energy(self, share: Real) -> tuple[tuple[Recursion, ...], list[Quantity]]:
        planned = [
            plan_recursion(piece, self._delay(piece), self._squared_sample, [weight], share)
            for piece, weight in zip(self._pieces, self._energy_weights, strict=True)
        ]
        return tuple(recursion for recursion, _ in planned), [out[0] for _, out in planned]

    @property
    def _energy_weights(self) -> list[Real]:
        return [piece.newest_weight / self._unit for piece in self._pieces]

    def _costs(
        self, sections: list[Quantity], piece_energies: list[Quantity], share: Real
    ) -> tuple[Costs, Real]:
        largest = self._largest_projection
        rows = [row for matrix in self._matrices for row in matrix]
        directions = range(len({n for span in self._spans.values() for n in span}))
        projections = [
            approximate_sum(sections, [row[n] for row in rows], largest, share / (2 * largest))
            for n in directions
        ]
        squares = [square(z, share) for _, z in projections]
        energy_sum, energy = approximate_sum(
            piece_energies, self._energy_weights, self._largest_energy, share
        )

        # No input is finer than this, so the last subtraction is exact.
        fraction = fraction_for(share)
        floor = int(mp.nint(mp.ldexp(self._floor, fraction)))

        def cost_error(span: tuple[int, ...]) -> Real:
            stray = mp.sqrt(mp.fsum(projections[n][1].error ** 2 for n in span))
            roundings = mp.fsum(squares[n][1] for n in span)
            floor_error = abs(mp.ldexp(floor, -fraction) - self._floor)
            return energy.error + 2 * largest * stray + stray**2 + roundings + floor_error

        error = max(map(cost_error, self._spans.values()))
        word = Quantity.sized(fraction, self._largest_energy + self._floor, error).word
        inputs = [energy.word, *(operation.word for operation, _ in squares)]
        hypotheses = tuple(
            HypothesisCost(
                name,
                columns=len(self._cost.hypotheses[name]),
                rank=len(span),
                cost=sum_of_products(inputs, [1, *(-(n in span) for n in directions)], word, floor),
            )
            for name, span in self._spans.items()
        )
        costs = Costs(
            tuple(operation for operation, _ in projections),
            tuple(operation for operation, _ in squares),
            energy_sum,
            hypotheses,
            floor,
            word,
        )
        return costs, error
