"""How weak a hypothesis's fit can get when samples are lost.

A shape is any combination of a hypothesis's columns. Its energy is its weighted sum of squares over
the window. The least share of that energy which any shape keeps under the samples' weights is the
smallest eigenvalue of G, and its inverse is how much a solver magnifies errors.
"""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.window.curves import Curve
from alssm.maths.precise import mp

_LOWEST_DESIGN_EXPONENT = -24
_POINTS_PER_SEGMENT = 300
_MOST_AXIS_STARTS = 32
_RANDOM_STARTS = 24
_ROUNDS = 12


def least_energy_at_half(cost: CompositeCost, spans: Sequence[Sequence[Curve]]) -> float:
    """The least share that a search finds among ways to lose half of each channel's weight.

    The search alternates between losing the points where the weakest shape is largest and finding
    the weakest shape on the rest. It may stop short of the true worst case.
    """
    random = np.random.default_rng(0)
    least = 1.0
    for span in filter(None, spans):
        weights, basis = _points(cost, span)
        axes = np.eye(len(span))[:_MOST_AXIS_STARTS]
        shapes = np.vstack([axes, random.normal(size=(_RANDOM_STARTS, len(span)))])
        along = np.broadcast_to(np.arange(len(weights)), basis.shape[:2])
        for order in (along, along[:, ::-1], *(np.argsort((basis @ s) ** 2) for s in shapes)):
            for _ in range(_ROUNDS):
                kept = np.empty(order.shape)
                sums = np.minimum(np.cumsum(weights[order], axis=1), weights.sum() / 2)
                np.put_along_axis(kept, order, np.diff(sums, prepend=0), axis=1)
                rows = basis.reshape(-1, len(span))
                energies, weakest = np.linalg.eigh((rows.T * kept.ravel()) @ rows)
                least = min(least, energies[0])
                order = np.argsort((basis @ weakest[:, 0]) ** 2)
    return max(float(least), 0.0)


def _points(
    cost: CompositeCost, span: Sequence[Curve]
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The window in points, each a sample or a run of them.

    Returns their weights, and the directions by channel, point and number.
    """
    random = np.random.default_rng(0)
    total = mp.fsum(segment.window.total(segment.first, segment.last) for segment in cost.segments)
    weights = []
    values = []
    scale = mp.sqrt(total)
    for segment in cost.segments:
        length = segment.last - segment.first + 1
        count = min(length, _POINTS_PER_SEGMENT)
        edges = [segment.first + length * n // count for n in range(count + 1)]
        for first, stop in pairwise(edges):
            weight = segment.window.total(first, stop - 1) / total
            if weight < 1e-100:  # a lighter point's values could overflow a double
                continue
            offset = int(random.integers(first, stop))  # evenly spaced ones would alias a tone
            basis = [scale * state.function.at(offset) for state in cost.states]
            point = np.zeros((cost.channels, len(span)))
            for number, curve in enumerate(span):
                for (channel, name), state in curve.states.items():
                    if name == segment.name:
                        point[channel, number] = mp.fdot(state, basis)
            weights.append(weight)
            values.append(point)
    return np.array(weights, float), np.stack(values, axis=1)


def design_energy(found: float) -> float:
    """The least share to design for: a power of two, safely below what the search found."""
    exponent = math.floor(math.log2(0.6 * found)) if found else _LOWEST_DESIGN_EXPONENT
    return math.ldexp(1, min(-2, max(exponent, _LOWEST_DESIGN_EXPONENT)))
