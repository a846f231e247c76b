"""The feature vectors of one hypothesis, and their relation to those of another."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.compiler.spec.composite import composite_cost
from alssm.compiler.spec.costs import alone
from alssm.compiler.spec.schema import Features, Spec
from alssm.compiler.window.curves import NOTHING, Curve, CurveSpace
from alssm.compiler.window.directions import orthonormal
from alssm.compiler.window.features import feature_curves, feature_matrix
from alssm.maths.precise import mp
from alssm.system.errors import InputError, require_known

Floats = NDArray[np.float64]

# Shapes are typed as doubles, so this little of a curve's energy is only their rounding.
_ROUNDING = 1e-24


class FeatureSpace:
    """The signals that a hypothesis can fit, each named by its feature vector z.

    These are the vectors that `[features.NAME]` gives, with the same three keys. Every method takes
    one vector, or many along the last axis. All inner products are closed forms, so their cost does
    not depend on the window's length.

    Attributes:
        dimension: The length of z.
        matrix: V, with z = Vv for the amplitudes v of the hypothesis's columns.
    """

    def __init__(
        self, spec: Spec, hypothesis: str, *, beyond: str | None = None, cost: str | None = None
    ) -> None:
        require_known("cost", [] if cost is None else [cost], spec.costs, "cost")
        only = {"z": Features(hypothesis=hypothesis, beyond=beyond)}
        self._cost = composite_cost(
            alone(spec, cost).model_copy(
                update={"detectors": {}, "estimates": {}, "features": only}
            )
        )
        self._space = CurveSpace(self._cost)
        constraint = self._cost.hypotheses[hypothesis]
        (background,) = {r.features.background for r in self._cost.readouts.values() if r.features}
        self._setting = self._cost.segments, self._cost.states, self._cost.channels
        self._view = constraint.fit_on, background
        self._curves = feature_curves(self._space, constraint, background)
        # The fixed part, less what the background can fit of it.
        fixed = self._space.curve(constraint.fixed, constraint.fit_on)
        left_out = _basis([self._space.curve(values, constraint.fit_on) for values in background])
        self._fixed = Curve.combination([1, *(-fixed.dot(u) for u in left_out)], [fixed, *left_out])
        self.dimension = len(self._curves)
        self.matrix: Floats = np.array(
            feature_matrix(self._space, constraint, self._curves), float
        ).T

    def fit(self, features: ArrayLike, *, of: "FeatureSpace") -> Floats:
        """The z here that comes nearest to a signal of another space."""
        ours, other = self._coordinates(of)
        return np.asarray((of._vectors(features) @ other[:-1] + other[-1] - ours[-1]) @ ours[:-1].T)

    def distance(
        self, first: ArrayLike, second: ArrayLike, *, of: "FeatureSpace | None" = None
    ) -> Floats:
        """Under the window, from a signal here to one of the space `of`, by default this one."""
        if of is None:
            return np.asarray(np.linalg.norm(self._vectors(first) - self._vectors(second), axis=-1))
        ours, other = self._coordinates(of)
        gap = (
            self._vectors(first) @ ours[:-1]
            + ours[-1]
            - of._vectors(second) @ other[:-1]
            - other[-1]
        )
        return np.asarray(np.linalg.norm(gap, axis=-1))

    def contains(self, other: "FeatureSpace") -> bool:
        """Whether it has every signal of the other, so that fitting here first loses nothing."""
        self._check_beside(other)
        gap = Curve.combination([1, -1], [other._fixed, self._fixed])
        return all(
            curve.dot(curve) - mp.fsum(curve.dot(u) ** 2 for u in self._curves)
            <= _ROUNDING * curve.dot(curve) + NOTHING
            for curve in (*other._curves, gap)
        )

    def signals(self, features: ArrayLike, offsets: ArrayLike) -> Floats:
        """The signal at some whole offsets, with a last axis for the channels.

        It is NaN outside the window. Where segments overlap, it is their weighted mean.
        """
        at = np.asarray(offsets, np.int64)
        cost = self._cost
        curves = [*self._curves, self._fixed]
        drawn = np.zeros((len(curves), len(at), cost.channels))
        total = np.zeros(len(at))
        for segment in (s for s in cost.segments if s.name in self._view[0]):
            inside = (at >= segment.first) & (at <= segment.last)
            weights = np.maximum(segment.window.sampled(at[inside]), np.finfo(float).tiny ** 0.5)
            total[inside] += weights
            for row, curve in zip(drawn, curves, strict=True):
                for place in (place for place in curve.states if place[1] == segment.name):
                    row[inside, place[0]] += weights * self._space.function(curve, place).sampled(
                        at[inside]
                    )
        drawn /= np.where(total > 0, total, np.nan)[:, None]
        return np.asarray(np.tensordot(self._vectors(features), drawn[:-1], 1) + drawn[-1])

    def _vectors(self, features: ArrayLike) -> Floats:
        vectors = np.asarray(features, float)
        if vectors.shape[-1:] != (self.dimension,):
            raise InputError(
                f"the features have shape {vectors.shape}; give {self.dimension} on the last axis"
            )
        return vectors

    def _check_beside(self, other: "FeatureSpace") -> None:
        if (self._setting, self._view) != (other._setting, other._view):
            raise InputError(
                "the two spaces have different windows; take both from one cost of one spec, with "
                "the same 'beyond' and the same segments to fit"
            )

    def _coordinates(self, other: "FeatureSpace") -> tuple[Floats, Floats]:
        """Of each space's curves and then its fixed part, in one orthonormal basis."""
        self._check_beside(other)
        ours, others = ([*space._curves, space._fixed] for space in (self, other))
        basis = _basis([*ours, *others])
        first, second = (
            np.array([[curve.dot(u) for u in basis] for curve in curves], float)
            for curves in (ours, others)
        )
        return first, second


def _basis(curves: Sequence[Curve]) -> list[Curve]:
    return [direction for _, direction in orthonormal(curves)]
