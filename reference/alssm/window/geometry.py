"""What a cost's window fixes: W, ε, the directions of the hypotheses, and the pieces to sum."""

from collections.abc import Sequence
from itertools import pairwise, product

import numpy as np
from numpy.typing import NDArray

from alssm.spec.composite import CompositeCost
from alssm.window.directions import shared_directions
from alssm.window.elimination import gram_pairs
from alssm.window.pieces import Piece, recursion_pieces, section_sums
from alssm.window.precise import Real, mp, real
from alssm.window.presence import design_energy, least_energy_at_half

StateVector = Sequence[Real]
Matrix = list[list[Real]]  # for each section of a piece, its weight in each of some sums

_POINTS_PER_SEGMENT = 300


class Geometry:
    """The constant part of a composite cost.

    Attributes:
        gram: W, as rows.
        total_weight: The sum of the window's weights.
        floor: ε, the noise's share of every cost.
        directions: Each direction as a state x, with xᵀWx = 1.
        spans: For each hypothesis, the numbers of the directions that span it.
        largest_energy: The highest κ that an input in range can give.
        least_energy_at_half: The least share of its energy that a shape was found to keep when half
            of the window's weight is lost; 1 without weights.
        least_energy: μ, the least such share to design for.
    """

    def __init__(self, cost: CompositeCost) -> None:
        self._cost = cost
        self._segments = [Piece.whole(segment) for segment in cost.segments]
        self.total_weight = mp.fsum(segment.total_weight for segment in self._segments)
        self.floor = mp.mpf(cost.noise) ** 2 * self.total_weight
        self.gram = self._gram()
        self.directions, self.spans = shared_directions(cost.hypotheses, self.gram)
        self.largest_energy = 4 ** (cost.bits - 1) * self.total_weight
        self.least_energy_at_half, self.least_energy = 1.0, mp.one
        if cost.weight_bits:
            self.least_energy_at_half = least_energy_at_half(
                *self._points(), [*self.spans.values()]
            )
            self.least_energy = mp.mpf(design_energy(self.least_energy_at_half))

    @property
    def direction_pairs(self) -> list[tuple[StateVector, StateVector]]:
        """The directions of each entry of G that a solver needs."""
        return [
            (self.directions[a], self.directions[b]) for a, b in gram_pairs(self.spans.values())
        ]

    def pieces(self, *, most_growth_bits: int, lcr_allowance: float) -> list[Piece]:
        """The window in pieces, less light ends that move no LCR by more than the allowance."""
        share = self.floor / self.largest_energy * mp.mpf(lcr_allowance) ** 2
        while True:
            pieces = recursion_pieces(
                self._segments,
                most_growth_bits=most_growth_bits,
                negligible_weight=share * self.total_weight,
            )
            if not pieces or self.light_end_error(pieces) <= lcr_allowance:
                return pieces
            share = min(share, mp.mpf(0.5)) ** 1.25  # with weights, W feels the ends too

    def light_end_error(self, pieces: Sequence[Piece]) -> Real:
        """A bound on what leaving out the samples outside `pieces` does to an LCR.

        In ξ and κ they become zeros. √J is a distance, so it moves by at most their weighted norm,
        and ½ ln(J + ε) by at most 1/(2√ε) times as much. An LCR has two such terms. With weights
        they are missing from G too, by at most the trace of what they bring to it.
        """
        left_out = 1 - mp.fsum(piece.total_weight for piece in pieces) / self.total_weight
        error = mp.sqrt(max(left_out, 0) * self.largest_energy / self.floor)
        if not self._cost.weight_bits:
            return error
        squares = [(direction, direction) for direction in self.directions]
        missing = mp.mpf(len(squares))
        for piece in pieces:
            matrix = self.product_matrix(piece, squares)
            missing -= mp.fdot(
                map(mp.fsum, matrix), section_sums(piece.pole, piece.length, len(matrix))
            )
        # Twice the first-order effect covers the rest, for any effect small enough to accept.
        scale = (self.largest_energy + self.floor) / self.least_energy / self.floor
        return error + 2 * max(missing, 0) * scale

    def section_matrix(self, piece: Piece, states: Sequence[StateVector]) -> Matrix:
        """The sections' weights in xᵀξ, for each x of `states`."""
        return _section_matrix(piece, [self._polynomial(state, piece.segment) for state in states])

    def product_matrix(
        self, piece: Piece, pairs: Sequence[tuple[StateVector, StateVector]]
    ) -> Matrix:
        """The sections' weights in aᵀWb, for each (a, b) of `pairs`."""
        polynomials = []
        for pair in pairs:
            first, second = (self._polynomial(state, piece.segment) for state in pair)
            polynomial = [mp.zero] * (len(first) + len(second) - 1 if first and second else 0)
            for (m, a), (n, b) in product(enumerate(first), enumerate(second)):
                polynomial[m + n] += a * b
            polynomials.append(polynomial)
        return _section_matrix(piece, polynomials)

    def _points(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """The window in points, each a sample or a run of them: its weight, and the directions."""
        weights, values = [], []
        for segment in self._segments:
            polynomials = [self._polynomial(x, segment.segment) for x in self.directions]
            count = min(segment.length, _POINTS_PER_SEGMENT)
            edges = [segment.first + segment.length * n // count for n in range(count + 1)]
            for first, stop in pairwise(edges):
                weight = segment.part(first, stop - 1).total_weight / self.total_weight
                if weight > 1e-100:  # a lighter point's values could overflow a double
                    middle, scale = mp.mpf(first + stop - 1) / 2, mp.sqrt(self.total_weight)
                    weights.append(weight)
                    values.append(
                        [
                            scale * mp.fsum(c * middle**n for n, c in enumerate(p))
                            for p in polynomials
                        ]
                    )
        return np.array(weights, float), np.array(values, float)

    def _polynomial(self, state: Sequence[Real], segment: str) -> list[Real]:
        """The coefficients of i⁰, i¹, … of the signal that a state predicts on a segment."""
        coefficients: list[Real] = []
        for value, entry in zip(state, self._cost.states, strict=True):
            if value and segment in entry.segments:
                coefficients += [mp.zero] * (entry.power + 1 - len(coefficients))
                coefficients[entry.power] += value / real(entry.scale**entry.power)
        return coefficients

    def _gram(self) -> list[list[Real]]:
        states = self._cost.states
        scales = [real(state.scale**state.power) for state in states]
        gram = [[mp.zero] * len(states) for _ in states]
        for segment in self._segments:
            active = [n for n, state in enumerate(states) if segment.segment in state.segments]
            moments = segment.moments(2 * max((states[n].power for n in active), default=0) + 1)
            for row in active:
                for column in active:
                    moment = moments[states[row].power + states[column].power]
                    gram[row][column] += moment / (scales[row] * scales[column])
        return gram


def _section_matrix(piece: Piece, polynomials: Sequence[Sequence[Real]]) -> Matrix:
    """A piece gets no more sections than the polynomials need."""
    sections = min(piece.length, max(map(len, polynomials), default=0))
    rows = [piece.section_weights(polynomial, sections) for polynomial in polynomials]
    return [list(column) for column in zip(*rows, strict=True)]
