"""Stretches of a recording, as a set of its indices."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike, NDArray


@dataclass(frozen=True, eq=False)
class Stretches:
    """The `edges` are the first index of each stretch and the one after its last, rising."""

    edges: NDArray[np.int64]

    @classmethod
    def between(cls, start: int, stop: int) -> Self:
        return cls(np.array([start, stop] if start < stop else [], np.int64))

    @classmethod
    def switched(cls, switches: Iterable[tuple[int, bool]], length: int) -> Self:
        """Takes indices in their order, each with whether a stretch lasts from there on."""
        edges: list[int] = []
        for index, lasts in [*switches, (length, False)]:
            edge = min(index, length)
            if lasts == bool(len(edges) % 2):
                continue
            if edges and edges[-1] >= edge:
                edges.pop()
            else:
                edges.append(edge)
        return cls(np.array(edges, np.int64))

    @property
    def pairs(self) -> list[list[int]]:
        pairs: list[list[int]] = self.edges.reshape(-1, 2).tolist()
        return pairs

    @property
    def samples(self) -> int:
        return int((self.edges[1::2] - self.edges[::2]).sum())

    def holds(self, indices: ArrayLike) -> NDArray[np.bool_]:
        return np.asarray(np.searchsorted(self.edges, indices, "right") % 2 == 1)

    def touching(self, other: "Stretches") -> int:
        """Returns how many of its stretches share an index with the other's."""
        shared = (self & other).edges[::2]
        return len(np.unique(np.searchsorted(self.edges, shared, "right")))

    def __or__(self, other: "Stretches") -> "Stretches":
        return self._combined(other, np.logical_or)

    def __and__(self, other: "Stretches") -> "Stretches":
        return self._combined(other, np.logical_and)

    def __sub__(self, other: "Stretches") -> "Stretches":
        return self._combined(other, np.greater)

    def _combined(self, other: "Stretches", rule: np.ufunc) -> "Stretches":
        edges = np.union1d(self.edges, other.edges)
        lasts = rule(self.holds(edges), other.holds(edges))
        return Stretches(edges[np.diff(lasts, prepend=False)])
