"""All detectors of a design, joined."""

from typing import NamedTuple

from alssm.compiler.machines.target import Target
from alssm.compiler.rules.chain import feeds_of, fields_along, fields_in_samples, links_of
from alssm.compiler.rules.detector import DetectorRule, Event
from alssm.compiler.rules.interface import Interface
from alssm.compiler.rules.measurements import public_name
from alssm.compiler.rules.timing import Timetable
from alssm.engines.detection.merger import Merger
from alssm.engines.detection.picker import Picker
from alssm.engines.detection.stage_runner import CompiledStage, StageRunner
from alssm.engines.detection.winners import Report, Signals, Winners


class Findings(NamedTuple):
    """What one detector has found.

    Attributes:
        reports: What has arrived at its first stage, and then what each stage has passed on.
        events: The events that the last of these has `kept`, unless the detector is hidden.
    """

    reports: list[list[Report]]
    events: list[Event]

    @property
    def kept(self) -> list[Report]:
        return self.reports[-1]


class EventLogic:
    """A design's detectors, compiled once for all its streams and recordings."""

    def __init__(self, interface: Interface) -> None:
        self.interface = interface
        self.timetable = Timetable(interface)
        self.fields = {rule.name: fields_along(interface, rule) for rule in interface.detectors}
        self.feeds = {rule.name: feeds_of(interface, rule) for rule in interface.detectors}
        self.stages = {
            rule.name: [*map(CompiledStage, links_of(interface, rule, Target.SOFTWARE))]
            for rule in interface.detectors
        }


class EventFinder:
    """Finds the events of one recording, from results that may arrive in chunks of any size."""

    def __init__(self, logic: EventLogic, stream: int = 0) -> None:
        self._logic = logic
        self._stream = stream
        self._pickers = {}
        self._mergers = {}
        self._runners = {}
        for rule in logic.interface.detectors:
            arriving = logic.fields[rule.name][0]
            if rule.follows:
                self._mergers[rule.name] = Merger(logic.feeds[rule.name], arriving)
            else:
                self._pickers[rule.name] = Picker(rule.distance, [*arriving][1:])
            self._runners[rule.name] = [*map(StageRunner, logic.stages[rule.name])]

    def push(self, start: int, signals: Signals, *, last: bool) -> dict[str, Findings]:
        """Returns, by detector, what the LCRs and readouts from the result `start` on settle."""
        timetable = self._logic.timetable
        is_weighted = bool(self._logic.interface.weight_bits)
        reports: dict[str, list[list[Report]]] = {}
        for name, rule in timetable.rules.items():
            # A follower comes after its anchors, and needs their winners only for its steps.
            if not rule.follows:
                of_stream = rule.for_stream(self._stream)
                winners = Winners.of(of_stream, start, signals, is_weighted=is_weighted)
            if rule.search:
                anchors = reports[rule.search.around][-1]
                arriving = [Report(settled_at, values[:1]) for settled_at, values in anchors]
            elif rule.follows:
                # Another tap may yet have an event in the newest step.
                arriving = self._mergers[name].push(reports, None if last else winners.stop - 1)
            else:
                arriving = self._pickers[name].push(winners, last=last)
            reports[name] = [arriving]
            for runner in self._runners[name]:
                arriving = runner.push(arriving, winners, timetable.flush if last else None)
                reports[name].append(arriving)
        return {
            name: Findings(reports[name], self._events(rule, reports[name][-1]))
            for name, rule in timetable.rules.items()
        }

    def _events(self, rule: DetectorRule, reports: list[Report]) -> list[Event]:
        if rule.is_hidden or not reports:
            return []
        hop = self._logic.interface.hop
        names = map(public_name, self._logic.fields[rule.name][-1])
        columns = dict(
            zip(names, zip(*(each.values for each in reports), strict=True), strict=True)
        )
        for name in fields_in_samples(rule):
            columns[name] = tuple(hop * steps for steps in columns[name])
        return rule.events(columns | {"stream": (self._stream,) * len(reports)})
