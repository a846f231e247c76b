"""Exact sums of products over a block of samples, which a core hands to its host.

After each event of a detector, they give the Gram matrix of a block Hankel matrix. After each block
of a lattice's input, they are its autocorrelation. A snippet's sums have one sample each.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

SUM_BITS = 64


@dataclass(frozen=True)
class Sums:
    """The sums of one event, or of the block that starts at `index`. They are whole in a core."""

    index: int
    values: tuple[float, ...]


class Factor(IntEnum):
    """What multiplies the sample y[t], where t counts from the block's start."""

    LATER_SAMPLE = 0
    ONE = 1
    TIME = 2


@dataclass(frozen=True)
class Series:
    """Sums of y[t] · factor, over one `channel` or with None over all.

    It is one sum over all t that the `lag` leaves, or if it `slides` one for each row.
    """

    name: str
    factor: Factor
    lag: int = 0
    channel: int | None = None
    slides: bool = False


@dataclass(frozen=True)
class CorrelationRule:
    """The `length` samples from `first` after an index, at lags below `rows`.

    A Hankel matrix has so many rows, and for each channel length − rows + 1 columns.
    A rule that `is_snippet` gives only the row sums of one column, which are the samples.
    """

    first: int
    length: int
    rows: int
    is_hankel: bool
    is_snippet: bool = False

    @property
    def columns(self) -> int:
        return self.length - self.rows + 1

    def series(self, channels: int) -> list[Series]:
        """In the order in which they are sent."""
        if not self.is_hankel:
            return [Series(f"lag.{lag}", Factor.LATER_SAMPLE, lag) for lag in range(self.rows)]
        if self.is_snippet:
            names = [f"sample_{n}" for n in range(channels)] if channels > 1 else ["sample"]
            return [Series(name, Factor.ONE, 0, n, slides=True) for n, name in enumerate(names)]
        diagonals = (
            Series(f"gram.{lag}", Factor.LATER_SAMPLE, lag, slides=True) for lag in range(self.rows)
        )
        kinds = (
            ("level", Factor.ONE, False),
            ("moment", Factor.TIME, False),
            ("row_level", Factor.ONE, True),
            ("row_moment", Factor.TIME, True),
        )
        trends = (
            Series(f"{name}.{channel}", factor, 0, channel, slides)
            for channel, (name, factor, slides) in product(range(channels), kinds)
        )
        return [*diagonals, *trends]

    def count(self, series: Series) -> int:
        return self.rows - series.lag if series.slides else 1

    def names(self, channels: int) -> Iterator[str]:
        for series in self.series(channels):
            for row in range(self.count(series)):
                place = self.first + row if self.is_snippet else row
                yield f"{series.name}.{place}" if series.slides else series.name

    def width(self, bits: int, channels: int) -> int:
        """The bits that hold any of them."""
        if self.is_snippet:
            return bits + 1
        largest_factor = max(channels << (bits - 1), self.length if self.is_hankel else 0)
        largest = (largest_factor * self.length) << (bits - 1)
        return largest.bit_length() + 1

    def sums_of(self, samples: NDArray[Any]) -> tuple[float, ...]:
        """From the block's samples, with a column for each channel."""
        values: list[float] = []
        for series in self.series(samples.shape[1]):
            summed = samples if series.channel is None else samples[:, [series.channel]]
            factors = summed[series.lag :], 1, np.arange(self.length)[:, None]
            products = summed[: self.length - series.lag] * factors[series.factor]
            running = np.concatenate([[0], np.cumsum(products.sum(axis=1))])
            span = self.columns if series.slides else len(products)
            values += (running[span:] - running[: len(running) - span]).tolist()
        return (*values,)
