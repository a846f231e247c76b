"""The event rule of a detector that runs freely."""

from alssm.engines.detection.winners import Report, Winners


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
        self._recent = winners.newest(2)
        wait = winners.rule.distance + 1
        rows = winners.candidate_rows()

        # Most candidates are soon replaced, so each is only a row until it has lasted.
        lasting: list[int] = []
        due = self._held.settled_at - winners.start if self._held else 0
        for row, height in zip(rows.tolist(), winners.rank[rows].tolist(), strict=True):
            if row < due:
                if height <= self._held_rank:
                    continue
                if lasting:
                    lasting.pop()
                else:
                    self._held = None
            lasting.append(row)
            due = row + wait
            self._held_rank = height

        reports = [self._held] if self._held else []
        for row in lasting:
            settled_at = winners.start + row + wait
            reports.append(Report(settled_at, winners.event(row), winners.measures_at(row)))
        is_waiting = reports and not last and reports[-1].settled_at >= winners.stop
        self._held = reports.pop() if is_waiting else None
        newest = winners.stop - 1
        return [each._replace(settled_at=min(each.settled_at, newest)) for each in reports]
