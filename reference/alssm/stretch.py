"""Samples and their weights, as all engines take them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True)
class Stretch:
    """Part of a recording, with one column for each channel. Row 0 has the position `start`."""

    samples: NDArray[Any]
    weights: NDArray[np.int64]
    start: int = 0

    @classmethod
    def weightless(cls, count: int, channels: int) -> "Stretch":
        return cls(*np.zeros((2, count, channels), np.int64))

    @property
    def stop(self) -> int:
        return self.start + len(self)

    def __len__(self) -> int:
        return len(self.samples)

    def __add__(self, later: "Stretch") -> "Stretch":
        samples = np.concatenate([self.samples, later.samples])
        return Stretch(samples, np.concatenate([self.weights, later.weights]), self.start)

    def __getitem__(self, part: slice) -> "Stretch":
        return Stretch(
            self.samples[part], self.weights[part], self.start + part.indices(len(self))[0]
        )
