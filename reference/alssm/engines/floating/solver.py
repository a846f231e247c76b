"""Least costs and readouts when W changes from sample to sample."""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.window.elimination import SIGNAL, Elimination, Entry, residual_entry


def eliminated(
    elimination: Elimination, inputs: Mapping[Entry, NDArray[Any]], smallest_pivot: Any
) -> dict[Entry, NDArray[Any]]:
    """The entries after LDLᵀ. A direction that the samples do not determine is dropped."""
    entries = dict(inputs)
    for step in elimination.steps:
        pivot = step.pivot
        usable = entries[pivot, pivot] >= smallest_pivot
        inverse = np.where(usable, 1 / np.where(usable, entries[pivot, pivot], smallest_pivot), 0)
        changed: list[Entry] = [*step.pairs, *((row, SIGNAL) for row in step.rows)]
        for name, rows in step.readouts.items():
            changed += [*((row, name) for row in rows), (name, SIGNAL)]
        for row, column in changed:
            change = entries[pivot, row] * inverse * entries[pivot, column]
            entries[row, column] = entries[row, column] - change
        if step.energy:
            explained = entries[pivot, SIGNAL] ** 2 * inverse
            entries[residual_entry(pivot)] = entries[step.energy] - explained
    return entries
