"""What a detector's comparator gives, and what its later stages pass on."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alssm.events import DetectorRule, Event


class Report(NamedTuple):
    """An event, and the index whose result settles it. That may lie past the recording's end."""

    settled_at: int
    event: Event


@dataclass(frozen=True)
class Winners:
    """At each index from `start`: the highest LCR, and all that an event would carry.

    It is `above` if it beats the threshold with all gates open.
    """

    rule: DetectorRule
    start: int
    lcr: NDArray[np.float64]
    test: NDArray[np.intp]
    amplitudes: NDArray[np.float64]
    features: NDArray[np.float64]
    cluster: NDArray[np.intp]
    above: NDArray[np.bool_]

    @classmethod
    def of(
        cls, rule: DetectorRule, start: int, signals: Mapping[str, NDArray[np.float64]]
    ) -> "Winners":
        """From the LCRs and readouts, by name. The first test or cluster wins a tie."""
        lcr, test = _highest([signals[name] for name in rule.columns])
        _, cluster = _highest([signals[name] for name in rule.closeness] or [lcr])
        features = np.array([signals[name] for name in rule.features])
        features = features.reshape(len(rule.features), len(lcr)).T
        amplitudes = np.zeros((len(lcr), rule.most_amplitudes))
        for number, names in enumerate(rule.amplitudes):
            for slot, name in enumerate(names):
                np.copyto(amplitudes[:, slot], signals[name], where=test == number)
        above = (lcr > rule.threshold) & rule.passes(test, signals)
        return cls(rule, start, lcr, test, amplitudes, features, cluster, above)

    @property
    def stop(self) -> int:
        return self.start + len(self.lcr)

    def after(self, earlier: "Winners | None") -> "Winners":
        """Joined to those that end where these start."""
        if earlier is None:
            return self
        pairs = zip(earlier._columns(), self._columns(), strict=True)
        return Winners(self.rule, earlier.start, *map(np.concatenate, pairs))

    def newest(self, count: int) -> "Winners":
        skipped = max(0, len(self.lcr) - count)
        return Winners(self.rule, self.start + skipped, *(c[skipped:] for c in self._columns()))

    def event(self, row: int, shift: int = 0) -> Event:
        return self.rule.event(
            self.start + row + shift,
            float(self.lcr[row]),
            self.test[row],
            self.cluster[row],
            self.amplitudes[row].tolist(),
            self.features[row].tolist(),
        )

    def _columns(self) -> tuple[np.ndarray, ...]:
        return self.lcr, self.test, self.amplitudes, self.features, self.cluster, self.above


def _highest(rivals: Sequence[NDArray[np.float64]]) -> tuple[NDArray[np.float64], NDArray[np.intp]]:
    """At each sample, the highest value and its number."""
    best, winner = rivals[0], np.zeros(len(rivals[0]), np.intp)
    for number, rival in enumerate(rivals[1:], 1):
        winner[rival > best] = number
        best = np.maximum(best, rival)
    return best, winner
