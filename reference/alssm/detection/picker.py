"""The event rule of a detector that runs freely."""

import numpy as np

from alssm.detection.winners import Report, Winners
from alssm.events import Event


class Picker:
    """Picks one detector's events from its winners, which may arrive in chunks of any size.

    A candidate is above the threshold, above the sample before and not below the one after.
    The detector's gates must be open at it. It is held for `distance` samples, in which a strictly
    higher candidate replaces it. The last rival is known one sample later.
    """

    def __init__(self) -> None:
        self._recent: Winners | None = None
        self._held: Event | None = None

    def push(self, winners: Winners, *, last: bool) -> list[Report]:
        winners = winners.after(self._recent)
        self._recent, lcr, wait = winners.newest(2), winners.lcr, winners.rule.distance + 1
        is_candidate = winners.above[1:-1] & (lcr[1:-1] > lcr[:-2]) & (lcr[1:-1] >= lcr[2:])

        events = []
        for row in (1 + np.flatnonzero(is_candidate)).tolist():
            if self._held and winners.start + row >= self._held.index + wait:
                events.append(self._held)
                self._held = None
            if not self._held or lcr[row] > self._held.lcr:
                self._held = winners.event(row)
        if self._held and (last or self._held.index + wait < winners.stop):
            events.append(self._held)
            self._held = None
        return [Report(min(event.index + wait, winners.stop - 1), event) for event in events]
