"""Factorising W into the orthonormal directions that the hypotheses share.

With directions u that are orthonormal under the window and span a hypothesis, its least cost is
κ − Σz², where z = Σ wᵢ u(i) yᵢ is the signal's projection on u. No division is left for run time.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence

from alssm.compiler.spec.hypotheses import Constraint, StateVector
from alssm.compiler.window.curves import NOTHING, Curve, CurveSpace
from alssm.compiler.window.elimination import Span
from alssm.maths.precise import Real, mp

# Shapes are typed as doubles, so for them a double's rounding counts as nothing.
_ROUNDING = mp.mpf("1e-28")

_Key = tuple[StateVector, tuple[str, ...]]


def shared_directions(
    hypotheses: Mapping[str, Constraint], space: CurveSpace, families: Mapping[str, Hashable]
) -> tuple[list[Curve], dict[str, Span]]:
    """Directions of norm 1, and the numbers of those that span each hypothesis.

    Gram-Schmidt takes first the columns that most hypotheses contain. Hypotheses of one family
    that start with the same columns then share those directions.
    """
    keys: dict[tuple[StateVector, tuple[str, ...]], None] = {}
    for hypothesis in hypotheses.values():
        keys |= dict.fromkeys((column.values, hypothesis.fit_on) for column in hypothesis.columns)
    curves = {key: space.curve(*key) for key in keys}
    members = {}
    for name, hypothesis in hypotheses.items():
        basis: list[Curve] = []
        for column in hypothesis.columns:
            nothing = NOTHING if column.shape is None else _ROUNDING
            if direction := _beyond(curves[column.values, hypothesis.fit_on], basis, nothing):
                basis.append(direction)
        members[name] = [key for key, curve in curves.items() if _beyond(curve, basis) is None]

    def popularity(key: _Key) -> int:
        return sum(key in keys for keys in members.values())

    directions: list[Curve] = []
    numbers: dict[tuple[Hashable, _Key], int] = {}
    spans = {}
    for name, member_keys in members.items():
        span: list[int] = []
        ordered = sorted(member_keys, key=popularity, reverse=True)
        for position, direction in orthonormal([curves[key] for key in ordered]):
            step = span[-1] if span else (families[name],), ordered[position]
            if step not in numbers:
                numbers[step] = len(directions)
                directions.append(direction)
            span.append(numbers[step])
        spans[name] = tuple(span)
    return directions, spans


def orthonormal(curves: Sequence[Curve]) -> Iterator[tuple[int, Curve]]:
    """Each new direction, with the position of the curve that brought it."""
    basis: list[Curve] = []
    for position, curve in enumerate(curves):
        if direction := _beyond(curve, basis):
            basis.append(direction)
            yield position, direction


def _beyond(curve: Curve, basis: Sequence[Curve], nothing: Real = NOTHING) -> Curve | None:
    """The unit direction that a curve adds to an orthonormal basis, if it adds one."""
    square = curve.dot(curve)
    shares = [curve.dot(direction) for direction in basis]
    remaining = square - mp.fdot(shares, shares)
    if remaining <= nothing * square:
        return None
    norm = mp.sqrt(remaining)
    return Curve.combination([1 / norm, *(-share / norm for share in shares)], [curve, *basis])
