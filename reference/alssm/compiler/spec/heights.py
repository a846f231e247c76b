"""From the amplitude of a tested shape to the height that a tracker sees."""

import math
from collections.abc import Sequence

import numpy as np

from alssm.compiler.spec.hypotheses import Constraint
from alssm.compiler.spec.models import State
from alssm.compiler.spec.segments import CostSegment
from alssm.system.errors import InputError

# A longer segment is sampled at so many offsets.
_MOST_OFFSETS = 500
_LIGHTEST_SHARE = 1e-4
_ROUNDING = 1e-8


def height_of(
    ratio_to_noise: float,
    key: str,
    hypotheses: tuple[Constraint, Constraint],
    segments: Sequence[CostSegment],
    states: Sequence[State],
) -> float:
    """Returns ½ ln(1 + E/ε) for the first shape that a test has beyond its null hypothesis.

    The shape's range, less what the null hypothesis fits of it, is so many times the noise floor.
    """
    weights = []
    basis = []
    for segment in segments:
        heavy = segment.heavy_part(_LIGHTEST_SHARE)
        stride = 1 + len(heavy) // _MOST_OFFSETS
        for offset in heavy[::stride]:
            weights.append(stride * float(segment.window.at(offset)))
            basis.append(
                [float(s.function.at(offset)) * (segment.name in s.segments) for s in states]
            )
    roots = np.sqrt(np.abs(weights))[:, np.newaxis]
    test, null = (np.array(basis) @ _matrix(each, len(states)) for each in hypotheses)
    shapes = test - null @ np.linalg.lstsq(roots * null, roots * test)[0]
    for shape, whole in zip(shapes.T, test.T, strict=True):
        if np.abs(shape).max() > _ROUNDING * np.abs(whole).max():
            extent = max(np.ptp(shape), np.abs(shape).max())
            power = np.average((shape / extent) ** 2, weights=weights)
            return math.log1p(ratio_to_noise**2 * power) / 2
    raise InputError(f"{key}: the test has no shape beyond its null hypothesis; remove the key")


def _matrix(constraint: Constraint, states: int) -> np.ndarray:
    """Returns H for the first channel."""
    matrix = np.zeros((states, len(constraint.columns)))
    for number, column in enumerate(constraint.columns):
        for channel, state, value in column.values:
            if channel == 0:
                matrix[state, number] = value
    return matrix
