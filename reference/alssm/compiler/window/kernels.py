"""Sums over the window, as functions of the offset that multiply the three summed signals."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import NamedTuple

from alssm.maths.modes import Modes
from alssm.maths.precise import Real, mp


class Summand(IntEnum):
    """weight · y to this power, where a whole sample has the weight 1."""

    WEIGHT = 0  # for W
    SAMPLE = 1  # for ξ
    SQUARE = 2  # for κ; all channels are added up first, and count as channel 0


class Source(NamedTuple):
    """A summand of one channel, over a segment, or at the lone offset `segment`."""

    summand: Summand
    channel: int
    segment: str | int


@dataclass(frozen=True)
class Kernel:
    """constant + Σ function(i) · summand[k + i], over each source's offsets."""

    functions: Mapping[Source, Modes] = field(default_factory=dict)
    constant: Real = 0

    @classmethod
    def combination(cls, parts: Iterable[tuple[Real, "Kernel"]]) -> "Kernel":
        """From pairs of a factor and a kernel."""
        terms: dict[Source, list[tuple[Real, Modes]]] = {}
        constant = mp.zero
        for factor, kernel in parts:
            constant += factor * kernel.constant
            for source, function in kernel.functions.items():
                terms.setdefault(source, []).append((factor, function))
        functions = {
            s: Modes.combination(*zip(*of_source, strict=True)) for s, of_source in terms.items()
        }
        return cls(functions, constant)
