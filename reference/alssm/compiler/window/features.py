"""The Euclidean feature vector z = Vv of a fit Hv + h, where VᵀV = HᵀWH.

z holds the fit's coordinates along orthonormal curves, so ‖z − z′‖ is the distance between two fits
under the window. Gram-Schmidt takes the columns in their order, which makes V the Cholesky factor.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import cache

from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.features import feature_columns
from alssm.compiler.spec.hypotheses import Constraint, StateVector
from alssm.compiler.spec.readouts import Readout
from alssm.compiler.window.curves import Curve, CurveSpace
from alssm.compiler.window.directions import orthonormal
from alssm.maths.precise import Real, mp


def feature_curves(
    space: CurveSpace, constraint: Constraint, background: tuple[StateVector, ...]
) -> list[Curve]:
    """Orthogonal to the background. A column that brings nothing new has the curve 0."""
    fitted = [constraint.columns[n].values for n in feature_columns(constraint, background)]
    curves = [space.curve(vector, constraint.fit_on) for vector in (*background, *fitted)]
    found = dict(orthonormal(curves))
    return [found.get(position, Curve()) for position in range(len(background), len(curves))]


def feature_matrix(
    space: CurveSpace, constraint: Constraint, curves: Sequence[Curve]
) -> list[list[Real]]:
    """V, as one list for each column of H."""
    columns = (space.curve(column.values, constraint.fit_on) for column in constraint.columns)
    return [[column.dot(curve) for curve in curves] for column in columns]


def with_feature_gains(cost: CompositeCost, space: CurveSpace) -> dict[str, Readout]:
    """A cost's readouts, all as gains on v."""

    @cache
    def matrix(hypothesis: str, background: tuple[StateVector, ...]) -> list[list[Real]]:
        constraint = cost.hypotheses[hypothesis]
        return feature_matrix(space, constraint, feature_curves(space, constraint, background))

    def resolved(readout: Readout) -> Readout:
        if readout.features is None:
            return readout
        used = [(n, weight) for n, weight in enumerate(readout.features.weights) if weight]
        columns = matrix(readout.hypothesis, readout.features.background)
        return replace(
            readout,
            gains=tuple(
                mp.fsum(w * gains_of_column[n] for n, w in used) for gains_of_column in columns
            ),
        )

    return {name: resolved(readout) for name, readout in cost.readouts.items()}
