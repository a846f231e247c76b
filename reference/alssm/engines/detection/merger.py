"""The events that a follower takes from its taps."""

from collections.abc import Mapping, Sequence
from typing import Any

from alssm.compiler.machines.machine import Fields
from alssm.compiler.rules.chain import Feed
from alssm.engines.detection.winners import Report


class Merger:
    """Makes one event, with some `fields`, of all that its feeds have in one step."""

    def __init__(self, feeds: Sequence[Feed], fields: Fields) -> None:
        self._feeds = feeds
        self._places = {name: place for place, name in enumerate(fields)}
        self._waiting: dict[int, list[Any]] = {}

    def push(
        self, reports: Mapping[str, Sequence[Sequence[Report]]], stop: int | None
    ) -> list[Report]:
        """Takes each detector's reports after its stages, and returns the events before a step."""
        for feed in self._feeds:
            offered = [*feed.offered]
            moves = [
                (self._places[name], offered.index(each)) for name, each in feed.fields.items()
            ]
            for settled_at, values in reports[feed.detector][feed.place]:
                merged = self._waiting.setdefault(settled_at, [0] * len(self._places))
                for place, source in moves:
                    merged[place] = values[source]
                if feed.arrival:
                    merged[self._places[feed.arrival]] = 1
        steps = sorted(step for step in self._waiting if stop is None or step < stop)
        return [Report(step, (*self._waiting.pop(step),)) for step in steps]
