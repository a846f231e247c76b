"""The event rule of a detector that runs freely."""

import numpy as np

from alssm.detection.winners import Report, Winners


class Picker:
    """Picks one detector's events from its winners, which may arrive in chunks of any size.

    A candidate is above the threshold, and ranks above the sample before and not below the one
    after. The detector's gates must be open at it. It is held for `distance` samples, in which a
    strictly higher candidate replaces it. The last rival is known one sample later.
    """

    def __init__(self) -> None:
        self._recent: Winners | None = None
        self._held: Report | None = None
        self._held_rank = 0.0

    def push(self, winners: Winners, *, last: bool) -> list[Report]:
        winners = winners.after(self._recent)
        self._recent, rank, wait = winners.newest(2), winners.rank, winners.rule.distance + 1
        is_peak = (rank[1:-1] > rank[:-2]) & (rank[1:-1] >= rank[2:])
        rows = 1 + np.flatnonzero(winners.above[1:-1] & is_peak)

        def report(row: int) -> Report:
            return Report(winners.start + row + wait, winners.event(row), winners.measures_at(row))

        # Most candidates are soon replaced, so only those that last become reports.
        reports, held_row = [], None
        due = self._held.settled_at - winners.start if self._held else None
        for row, own_rank in zip(rows.tolist(), rank[rows].tolist(), strict=True):
            if due is not None and row >= due:
                reports.append(self._held if held_row is None else report(held_row))
                due = None
            if due is None or own_rank > self._held_rank:
                held_row, due, self._held_rank = row, row + wait, own_rank
        if held_row is not None:
            self._held = report(held_row)
        if self._held and (last or self._held.settled_at < winners.stop):
            reports.append(self._held)
            self._held = None
        newest = winners.stop - 1
        return [r._replace(settled_at=min(r.settled_at, newest)) for r in reports if r]
