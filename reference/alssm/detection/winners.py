"""What a detector's comparator gives, and what its later stages pass on."""

from collections.abc import Mapping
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
    """At each index from `start`: the highest LCR, and its test's number and amplitudes.

    It is `above` if it beats the threshold with all gates open.
    """

    rule: DetectorRule
    start: int
    lcr: NDArray[np.float64]
    test: NDArray[np.intp]
    amplitudes: NDArray[np.float64]
    above: NDArray[np.bool_]

    @classmethod
    def of(
        cls, rule: DetectorRule, start: int, signals: Mapping[str, NDArray[np.float64]]
    ) -> "Winners":
        """From the LCRs and readouts, by name. The first test wins a tie."""
        lcr, *rivals = (signals[name] for name in rule.columns)
        test = np.zeros(len(lcr), np.intp)
        for number, rival in enumerate(rivals, 1):
            test[rival > lcr] = number
            lcr = np.maximum(lcr, rival)
        amplitudes = np.zeros((len(lcr), rule.most_amplitudes))
        for number, names in enumerate(rule.amplitudes):
            for slot, name in enumerate(names):
                np.copyto(amplitudes[:, slot], signals[name], where=test == number)
        above = (lcr > rule.threshold) & rule.passes(test, signals)
        return cls(rule, start, lcr, test, amplitudes, above)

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
        rule, test = self.rule, self.test[row]
        amplitudes = self.amplitudes[row, : len(rule.amplitudes[test]) if rule.amplitudes else 0]
        index, lcr = self.start + row + shift, float(self.lcr[row])
        return Event(index, rule.name, rule.tests[test], lcr, (*amplitudes.tolist(),))

    def _columns(self) -> tuple[np.ndarray, ...]:
        return self.lcr, self.test, self.amplitudes, self.above
