"""The event rule of a detector that runs freely."""

from collections.abc import Iterable

from alssm.engines.detection.winners import Report, Winners


class Picker:
    """Picks one detector's events from its winners, which may arrive in chunks of any size.

    A candidate is above the threshold, and ranks above the sample before and not below the one
    after. The detector's gates must be open at it. It is held for `distance` samples, in which a
    strictly higher candidate replaces it. The last rival is known one sample later.
    A report has the index, and then the `fields` of the winner.
    """

    def __init__(self, distance: int, fields: Iterable[str]) -> None:
        self._distance = distance
        self._fields = [*fields]
        self._recent: Winners | None = None
        self._held: Report | None = None
        self._held_rank = 0.0

    def push(self, winners: Winners, *, last: bool) -> list[Report]:
        winners = winners.after(self._recent)
        self._recent = winners.newest(2)
        wait = self._distance + 1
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
        indices = [winners.start + row for row in lasting]
        columns = (winners.columns[name][lasting].tolist() for name in self._fields)
        for values in zip(indices, *columns, strict=True):
            reports.append(Report(values[0] + wait, values))
        is_waiting = reports and not last and reports[-1].settled_at >= winners.stop
        self._held = reports.pop() if is_waiting else None
        if reports and reports[-1].settled_at >= winners.stop:
            reports[-1] = reports[-1]._replace(settled_at=winners.stop - 1)
        return reports
