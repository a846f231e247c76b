"""Samples and their weights, as all engines take them."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.rules.interface import Interface


@dataclass(frozen=True)
class Block:
    """Part of a recording, with one column for each channel. Row 0 has the position `start`."""

    samples: NDArray[Any]
    weights: NDArray[np.int64]
    start: int = 0

    @classmethod
    def weightless(cls, count: int, channels: int) -> "Block":
        return cls(*np.zeros((2, count, channels), np.int64))

    @classmethod
    def in_full(cls, samples: NDArray[Any], interface: Interface, start: int = 0) -> "Block":
        return cls(samples, np.broadcast_to(np.int64(interface.full_weight), samples.shape), start)

    @property
    def stop(self) -> int:
        return self.start + len(self)

    def padded(self, lead: int, tail: int) -> "Block":
        """The same samples between some of weight 0."""
        columns = self.samples.shape[1]
        return Block.weightless(lead, columns) + self + Block.weightless(tail, columns)

    def rotated(self, streams: int) -> "Block":
        """Streams for a bench: each is the one before, a few samples later."""
        samples, weights = (
            np.hstack([np.roll(table, 3 * n, axis=0) for n in range(streams)])
            for table in (self.samples, self.weights)
        )
        return Block(samples, weights, self.start)

    def apart(self, streams: int) -> list["Block"]:
        pairs = zip(np.hsplit(self.samples, streams), np.hsplit(self.weights, streams), strict=True)
        return [Block(samples, weights, self.start) for samples, weights in pairs]

    def interleaved(self, streams: int) -> "Block":
        """As a core takes it: a row for each sample of each stream."""
        shape = len(self) * streams, self.samples.shape[1] // streams
        return Block(self.samples.reshape(shape), self.weights.reshape(shape), self.start * streams)

    def __len__(self) -> int:
        return len(self.samples)

    def __add__(self, later: "Block") -> "Block":
        samples = np.concatenate([self.samples, later.samples])
        return Block(samples, np.concatenate([self.weights, later.weights]), self.start)

    def __getitem__(self, part: slice) -> "Block":
        return Block(
            self.samples[part], self.weights[part], self.start + part.indices(len(self))[0]
        )
