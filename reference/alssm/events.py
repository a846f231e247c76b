"""Events, and the rule that picks them from a detector's log-cost ratios."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

# Gates judge the share of the window that is present to this many fraction bits.
PRESENCE_FRACTION = 16


@dataclass(frozen=True)
class Event:
    """A detection at sample `index`, with the hypothesis that won there and its LCR."""

    index: int
    detector: str
    hypothesis: str
    lcr: float


@dataclass(frozen=True)
class DetectorRule:
    """A detector with its distance in samples."""

    name: str
    tests: tuple[str, ...]
    against: str
    threshold: float
    distance: int
    min_present: float = 0.0

    @property
    def least_presence_code(self) -> int:
        """The gate on the share of the window that is present. An empty window never passes."""
        return max(1, round(self.min_present * 2**PRESENCE_FRACTION))

    @property
    def columns(self) -> list[str]:
        """The names of its LCRs in a trace."""
        return [f"{self.name}.{test}" for test in self.tests]

    def reported_at(self, index: int) -> int:
        """The index whose LCR settles an event: the last rival is known one sample later."""
        return index + self.distance + 1


def in_index_order(events: Iterable[Event], rules: Sequence[DetectorRule]) -> list[Event]:
    """Events by index, and at one index in the spec's order of detectors."""
    rank = {rule.name: number for number, rule in enumerate(rules)}
    return sorted(events, key=lambda event: (event.index, rank[event.detector]))


class Picker:
    """Picks one detector's events from its LCRs, which may arrive in chunks of any size.

    A candidate is above the threshold, above the sample before and not below the one after.
    With weights, enough of its window must also be present. It is held for `distance` samples, in
    which a strictly higher candidate replaces it.
    """

    def __init__(self, rule: DetectorRule) -> None:
        self._rule = rule
        self._recent = np.empty((len(rule.tests), 0))
        self._recent_passes = np.empty(0, bool)
        self._held: Event | None = None

    def push(
        self,
        first_index: int,
        lcrs: NDArray[np.float64],
        present: NDArray[np.float64] | None = None,
        *,
        last: bool,
    ) -> list[Event]:
        """The events settled by further LCRs: one row for each tested hypothesis."""
        rule = self._rule
        passes = np.ones(lcrs.shape[1], bool)
        if present is not None:
            passes = np.rint(np.ldexp(present, PRESENCE_FRACTION)) >= rule.least_presence_code
        passes = np.concatenate([self._recent_passes, passes])
        first_index -= self._recent.shape[1]
        lcrs = np.hstack([self._recent, lcrs])
        self._recent, self._recent_passes = lcrs[:, -2:], passes[-2:]
        best = lcrs.max(axis=0)
        middle = best[1:-1]
        is_candidate = (middle > rule.threshold) & (middle > best[:-2]) & (middle >= best[2:])

        events = []
        for position in (1 + np.flatnonzero(is_candidate & passes[1:-1])).tolist():
            index, lcr = first_index + position, float(best[position])
            if self._held and index - self._held.index > rule.distance:
                events.append(self._held)
                self._held = None
            if not self._held or lcr > self._held.lcr:
                self._held = Event(index, rule.name, rule.tests[lcrs[:, position].argmax()], lcr)

        newest_index = first_index + len(best) - 1
        if self._held and (last or rule.reported_at(self._held.index) <= newest_index):
            events.append(self._held)
            self._held = None
        return events
