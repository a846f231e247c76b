"""Least costs when W changes from sample to sample."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.window.elimination import Span, elimination_steps, gram_pairs


def least_costs(
    spans: Mapping[str, Span],
    energy: NDArray[Any],
    projections: NDArray[Any],
    gram_entries: NDArray[Any],
    smallest_pivot: Any,
) -> dict[str, NDArray[Any]]:
    """κ − zᵀG⁻¹z by LDLᵀ. A direction that the samples do not determine is dropped."""
    gram = dict(zip(gram_pairs(spans.values()), gram_entries, strict=True))
    crossed = list(projections)
    residuals: dict[int | None, NDArray[Any]] = {None: energy}
    for step in elimination_steps(spans.values()):
        pivot = step.pivot
        usable = gram[pivot, pivot] >= smallest_pivot
        inverse = np.where(usable, 1 / np.where(usable, gram[pivot, pivot], smallest_pivot), 0)
        for row, column in step.pairs:
            gram[row, column] = gram[row, column] - gram[pivot, row] * inverse * gram[pivot, column]
        for row in step.rows:
            crossed[row] = crossed[row] - gram[pivot, row] * inverse * crossed[pivot]
        residuals[pivot] = residuals[step.parent] - crossed[pivot] ** 2 * inverse
    return {name: residuals[span[-1] if span else None] for name, span in spans.items()}
