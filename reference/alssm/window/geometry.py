"""W, and its factorisation into the orthonormal directions that the hypotheses share.

With directions u that are orthonormal under the window and span a hypothesis, its least cost is
κ − Σz², where z = Σ wᵢ u(i) yᵢ is the signal's projection on u. No division is left for run time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from alssm.spec.composite import Column, CompositeCost
from alssm.window.pieces import Piece, recursion_pieces
from alssm.window.precise import Real, mp, real

# A column is dependent when this little of its squared norm lies outside the others' span.
# Shapes are typed as doubles, so for them a double's rounding counts as nothing.
_NOTHING = mp.ldexp(1, -700)
_ROUNDING = mp.mpf("1e-28")


@dataclass(frozen=True)
class _Vector:
    """A state x with Wx beside it, which makes an inner product one dot product."""

    state: list[Real]
    weighted: list[Real]

    def dot(self, other: "_Vector") -> Real:
        return mp.fdot(self.state, other.weighted)


class Geometry:
    """The constant part of a composite cost.

    Attributes:
        gram: W, as rows.
        total_weight: The sum of the window's weights.
        floor: ε, the noise's share of every cost.
        directions: Each direction as a state x, with xᵀWx = 1.
        spans: For each hypothesis, the numbers of the directions that span it.
    """

    def __init__(self, cost: CompositeCost) -> None:
        self._cost = cost
        self._segments = [Piece.whole(segment) for segment in cost.segments]
        self.total_weight = mp.fsum(segment.total_weight for segment in self._segments)
        self.floor = mp.mpf(cost.noise) ** 2 * self.total_weight
        self.gram = self._gram()
        self.directions: list[list[Real]] = []
        self.spans: dict[str, tuple[int, ...]] = {}
        self._factorise()

    def pieces(self, *, most_growth_bits: int, lcr_allowance: float) -> list[Piece]:
        """The window in pieces, less light ends that move no LCR by more than the allowance."""
        negligible_weight = self.floor * (mp.mpf(lcr_allowance) / 2 ** (self._cost.bits - 1)) ** 2
        return recursion_pieces(
            self._segments, most_growth_bits=most_growth_bits, negligible_weight=negligible_weight
        )

    def light_end_error(self, pieces: Sequence[Piece]) -> Real:
        """A bound on what taking the samples outside `pieces` for zeros does to an LCR.

        √J is a distance, so it moves by at most the weighted norm of those samples, and
        ½ ln(J + ε) moves by at most 1/(2√ε) times as much. An LCR has two such terms.
        """
        left_out = self.total_weight - mp.fsum(piece.total_weight for piece in pieces)
        return 2 ** (self._cost.bits - 1) * mp.sqrt(max(left_out, 0) / self.floor)

    def section_matrix(self, piece: Piece, states: Sequence[Sequence[Real]]) -> list[list[Real]]:
        """For each section of a piece, its weight in xᵀξ for each x of `states`.

        A piece gets no more sections than those states need.
        """
        polynomials = [self._polynomial(state, piece.segment) for state in states]
        sections = min(piece.length, max(map(len, polynomials), default=0))
        rows = [piece.section_weights(polynomial, sections) for polynomial in polynomials]
        return [list(column) for column in zip(*rows, strict=True)]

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

    def _factorise(self) -> None:
        """Gram-Schmidt on each hypothesis, taking first the columns that most hypotheses contain.

        Hypotheses that start with the same columns then share those directions.
        """
        hypotheses = self._cost.hypotheses
        vectors = {c.values: self._vector(c.values) for cs in hypotheses.values() for c in cs}
        members = {}
        for name, columns in hypotheses.items():
            basis = self._independent_part(columns, vectors)
            members[name] = [key for key, v in vectors.items() if _beyond(v, basis) is None]

        def popularity(key: tuple[Fraction, ...]) -> int:
            return sum(key in keys for keys in members.values())

        numbers: dict[tuple[tuple[Fraction, ...], ...], int] = {}
        for name, keys in members.items():
            path: tuple[tuple[Fraction, ...], ...] = ()
            span = []
            ordered = sorted(keys, key=popularity, reverse=True)
            for position, direction in _orthonormal([vectors[key] for key in ordered]):
                path += (ordered[position],)
                if path not in numbers:
                    numbers[path] = len(self.directions)
                    self.directions.append(direction.state)
                span.append(numbers[path])
            self.spans[name] = tuple(span)

    def _vector(self, values: Sequence[Fraction]) -> _Vector:
        state = [real(value) for value in values]
        vector = _Vector(state, [mp.fdot(row, state) for row in self.gram])
        # A column that vanishes on every sample would be left with rounding noise for a norm.
        uncancelled = mp.fsum(value**2 * self.gram[n][n] for n, value in enumerate(state))
        zeros = [mp.zero] * len(state)
        return vector if vector.dot(vector) > _NOTHING * uncancelled else _Vector(zeros, zeros)

    @staticmethod
    def _independent_part(
        columns: Sequence[Column], vectors: dict[tuple[Fraction, ...], _Vector]
    ) -> list[_Vector]:
        basis: list[_Vector] = []
        for column in columns:
            nothing = _ROUNDING if column.is_shape else _NOTHING
            if direction := _beyond(vectors[column.values], basis, nothing):
                basis.append(direction)
        return basis


def _orthonormal(vectors: Sequence[_Vector]) -> Iterator[tuple[int, _Vector]]:
    """Each new direction, with the position of the vector that brought it."""
    basis: list[_Vector] = []
    for position, vector in enumerate(vectors):
        if direction := _beyond(vector, basis):
            basis.append(direction)
            yield position, direction


def _beyond(vector: _Vector, basis: Sequence[_Vector], nothing: Real = _NOTHING) -> _Vector | None:
    """The unit direction that a vector adds to an orthonormal basis, if it adds one."""
    shares = [vector.dot(direction) for direction in basis]
    square = vector.dot(vector)
    remaining = square - mp.fdot(shares, shares)
    if remaining <= nothing * square:
        return None
    norm = mp.sqrt(remaining)
    factors = [1 / norm, *(-share / norm for share in shares)]

    def combined(rows: Sequence[Sequence[Real]]) -> list[Real]:
        return [mp.fdot(factors, column) for column in zip(*rows, strict=True)]

    parts = [vector, *basis]
    return _Vector(combined([p.state for p in parts]), combined([p.weighted for p in parts]))
