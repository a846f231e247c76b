"""Factorising W into the orthonormal directions that the hypotheses share.

With directions u that are orthonormal under the window and span a hypothesis, its least cost is
κ − Σz², where z = Σ wᵢ u(i) yᵢ is the signal's projection on u. No division is left for run time.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction

from alssm.spec.composite import Column
from alssm.window.precise import Real, mp, real

_Values = tuple[Fraction, ...]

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


def shared_directions(
    hypotheses: Mapping[str, Sequence[Column]], gram: Sequence[Sequence[Real]]
) -> tuple[list[list[Real]], dict[str, tuple[int, ...]]]:
    """Directions as states x with xᵀWx = 1, and the numbers of those that span each hypothesis.

    Gram-Schmidt takes first the columns that most hypotheses contain. Hypotheses that start with
    the same columns then share those directions.
    """
    vectors = {c.values: _vector(c.values, gram) for cs in hypotheses.values() for c in cs}
    members = {}
    for name, columns in hypotheses.items():
        basis = _independent_part(columns, vectors)
        members[name] = [key for key, vector in vectors.items() if _beyond(vector, basis) is None]

    def popularity(key: _Values) -> int:
        return sum(key in keys for keys in members.values())

    directions: list[list[Real]] = []
    numbers: dict[tuple[_Values, ...], int] = {}
    spans = {}
    for name, keys in members.items():
        path: tuple[_Values, ...] = ()
        span = []
        ordered = sorted(keys, key=popularity, reverse=True)
        for position, direction in _orthonormal([vectors[key] for key in ordered]):
            path += (ordered[position],)
            if path not in numbers:
                numbers[path] = len(directions)
                directions.append(direction.state)
            span.append(numbers[path])
        spans[name] = tuple(span)
    return directions, spans


def _vector(values: _Values, gram: Sequence[Sequence[Real]]) -> _Vector:
    state = [real(value) for value in values]
    vector = _Vector(state, [mp.fdot(row, state) for row in gram])
    # A column that vanishes on every sample would be left with rounding noise for a norm.
    uncancelled = mp.fsum(value**2 * gram[n][n] for n, value in enumerate(state))
    zeros = [mp.zero] * len(state)
    return vector if vector.dot(vector) > _NOTHING * uncancelled else _Vector(zeros, zeros)


def _independent_part(
    columns: Sequence[Column], vectors: Mapping[_Values, _Vector]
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
