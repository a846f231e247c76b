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

        # Most candidates are soon replaced, so each is only a row until it has lasted.
        held: list[Report | int] = [self._held] if self._held else []
        due = self._held.settled_at - winners.start if self._held else 0
        for row, own_rank in zip(rows.tolist(), rank[rows].tolist(), strict=True):
            if held and row < due:
                if own_rank <= self._held_rank:
                    continue
                held.pop()
            held.append(row)
            due, self._held_rank = row + wait, own_rank

        reports = [report(each) if isinstance(each, int) else each for each in held]
        is_waiting = reports and not last and reports[-1].settled_at >= winners.stop
        self._held = reports.pop() if is_waiting else None
        newest = winners.stop - 1
        return [each._replace(settled_at=min(each.settled_at, newest)) for each in reports]
