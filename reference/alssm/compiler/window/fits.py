"""What is left of a hypothesis once its directions are known: h, amplitudes, hole, zeroed part."""

from collections.abc import Sequence
from functools import cached_property

from alssm.compiler.spec.hypotheses import Constraint
from alssm.compiler.spec.readouts import Readout
from alssm.compiler.window.curves import NOTHING, Curve, CurveSpace
from alssm.compiler.window.directions import orthonormal
from alssm.maths.precise import Real, mp


class Fit:
    """The best fit of a hypothesis is `offset` + Σ zₙ · direction n.

    Attributes:
        offset: The part of h that lies outside the directions.
    """

    def __init__(
        self, constraint: Constraint, directions: Sequence[Curve], space: CurveSpace
    ) -> None:
        self._constraint = constraint
        self._directions = directions
        self._space = space
        fixed = space.curve(constraint.fixed, constraint.fit_on)
        self._fixed_shares = [fixed.dot(direction) for direction in directions]
        self.offset = Curve.combination(
            [1, *(-s for s in self._fixed_shares)], [fixed, *directions]
        )

    def reading(self, readout: Readout) -> tuple[list[Real], Real]:
        """A readout as Σ gain · z + constant."""
        gains = [mp.fdot(readout.gains, amplitudes) for amplitudes in self._amplitudes]
        noise = NOTHING * mp.norm(gains) if gains else 0
        gains = [gain if abs(gain) > noise else mp.zero for gain in gains]
        return gains, readout.constant - mp.fdot(gains, self._fixed_shares)

    @cached_property
    def extensions(self) -> list[Curve]:
        """How each direction goes on in the hole."""
        if not self._constraint.hole:
            return []
        columns = self._columns(self._constraint.hole)
        return [Curve.combination(amplitudes, columns) for amplitudes in self._amplitudes]

    @cached_property
    def hole_curves(self) -> list[tuple[Curve, Curve]]:
        """Pairs (q, r), with which the cost of the fit in the hole is its κ − Σ(q·y)² + Σ(r·y)².

        The q are orthonormal in the hole, and r·y is what the fit leaves unexplained of q·y.
        """
        return [
            (
                q,
                Curve.combination(
                    [1, *(-q.dot(e) for e in self.extensions)], [q, *self._directions]
                ),
            )
            for _, q in orthonormal(self.extensions)
        ]

    @cached_property
    def zeroed_curves(self) -> list[Curve]:
        """Curves r, with which zeroing some models of the fit adds Σ(r·y)² to its cost.

        What the fit leaves is orthogonal to what is zeroed, so the two energies add up.
        """
        zeroed = self._constraint.zeroed
        if not zeroed:
            return []
        columns = self._columns(self._constraint.fit_on)
        removed = [
            Curve.combination([amplitudes[n] for n in zeroed], [columns[n] for n in zeroed])
            for amplitudes in self._amplitudes
        ]
        return [
            Curve.combination([unit.dot(part) for part in removed], self._directions)
            for _, unit in orthonormal([columns[n] for n in zeroed])
        ]

    @cached_property
    def magnification(self) -> Real:
        """A bound on the norm of what the fit leaves, for a signal of norm 1."""
        curves = self.extensions + self.zeroed_curves
        return mp.sqrt(1 + mp.fsum(curve.dot(curve) for curve in curves))

    def _columns(self, segments: Sequence[str]) -> list[Curve]:
        return [self._space.curve(column.values, segments) for column in self._constraint.columns]

    @cached_property
    def _amplitudes(self) -> list[list[Real]]:
        """For each direction, the v that draws it.

        If columns are dependent, it is the shortest such v once they are scaled to equal norms.
        """
        columns = self._columns(self._constraint.fit_on)
        scales = [1 / mp.sqrt(c.dot(c)) if c.states else mp.zero for c in columns]
        rows = [
            {n: share for n, column in enumerate(columns) if (share := scales[n] * u.dot(column))}
            for u in self._directions
        ]
        return [
            [scale * row.get(n, 0) for n, scale in enumerate(scales)] for row in _dual_rows(rows)
        ]


def _dual_rows(rows: Sequence[dict[int, Real]]) -> list[dict[int, Real]]:
    """The transposed pseudo-inverse of sparse, independent rows, by Greville's recursion."""

    def dot(first: dict[int, Real], second: dict[int, Real]) -> Real:
        return mp.fsum(value * second[n] for n, value in first.items() if n in second)

    def less(row: dict[int, Real], factor: Real, other: dict[int, Real]) -> dict[int, Real]:
        return row | {n: row.get(n, 0) - factor * v for n, v in other.items()} if factor else row

    duals: list[dict[int, Real]] = []
    for count, row in enumerate(rows):
        shares = [dot(row, dual) for dual in duals]
        new = row
        for share, earlier in zip(shares, rows[:count], strict=True):
            new = less(new, share, earlier)
        square = dot(new, new)
        new = {n: value / square for n, value in new.items()}
        duals = [*(less(dual, share, new) for dual, share in zip(duals, shares, strict=True)), new]
    return duals
