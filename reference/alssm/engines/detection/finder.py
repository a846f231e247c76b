"""All detectors of a design, joined."""

from typing import NamedTuple

from alssm.compiler.machines.target import Target
from alssm.compiler.rules.chain import candidate_fields, event_fields, fields_in_samples, links_of
from alssm.compiler.rules.detector import DetectorRule, Event
from alssm.compiler.rules.interface import Interface
from alssm.compiler.rules.measurements import public_name
from alssm.compiler.rules.timing import Timetable
from alssm.engines.detection.picker import Picker
from alssm.engines.detection.stage_runner import CompiledStage, StageRunner
from alssm.engines.detection.winners import Report, Signals, Winners


class Findings(NamedTuple):
    """What one detector has found.

    Attributes:
        reports: The reports of its picker, or of its search, and then those of each further stage.
        events: The events that the last of these has `kept`.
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
        self._runners = {}
        for rule in logic.interface.detectors:
            _, *fields = candidate_fields(logic.interface, rule)
            self._pickers[rule.name] = Picker(rule.distance, fields)
            self._runners[rule.name] = [*map(StageRunner, logic.stages[rule.name])]

    def push(self, start: int, signals: Signals, *, last: bool) -> dict[str, Findings]:
        """Returns, by detector, what the LCRs and readouts from the result `start` on settle."""
        timetable = self._logic.timetable
        is_weighted = bool(self._logic.interface.weight_bits)
        findings: dict[str, Findings] = {}
        for name, rule in timetable.rules.items():
            winners = Winners.of(
                rule.for_stream(self._stream), start, signals, is_weighted=is_weighted
            )
            if rule.search:
                anchors = findings[rule.search.around].kept
                arriving = [Report(settled_at, values[:1]) for settled_at, values in anchors]
                reports = []
            else:
                arriving = self._pickers[name].push(winners, last=last)
                reports = [arriving]
            for runner in self._runners[name]:
                arriving = runner.push(arriving, winners, timetable.flush if last else None)
                reports.append(arriving)
            findings[name] = Findings(reports, self._events(rule, arriving))
        return findings

    def _events(self, rule: DetectorRule, reports: list[Report]) -> list[Event]:
        interface = self._logic.interface
        names = "stream", *map(public_name, event_fields(interface, rule))
        in_samples = fields_in_samples(rule) if interface.hop > 1 else []
        events = []
        for report in reports:
            values = dict(zip(names, (self._stream, *report.values), strict=True))
            for name in in_samples:
                values[name] *= interface.hop
            events.append(rule.event(values))
        return events
