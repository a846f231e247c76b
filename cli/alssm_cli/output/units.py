"""Results in a spec's unit. Engines give codes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import chain

from alssm import Event, Result, Spec
from alssm.compiler.rules.detector import EventWithFields
from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.measurements import estimate_of


@dataclass(frozen=True)
class OutputUnit:
    """`gain` codes make one unit of this `name`.

    Attributes:
        estimates: The columns of the trace that it applies to.
        fields: The detector and the name of each field of an event that it applies to.
    """

    name: str = "codes"
    gain: float = 1.0
    estimates: frozenset[str] = frozenset()
    fields: frozenset[tuple[str, str]] = frozenset()

    def gain_of(self, detector: str, field: str = "lcr") -> float:
        return self.gain if (detector, field) in self.fields else 1.0

    def events(self, events: Iterable[Event]) -> list[Event]:
        return [*(map(self._event, events) if self.gain != 1 else events)]

    def result(self, result: Result) -> Result:
        trace = {
            name: column / self.gain if name in self.estimates else column
            for name, column in result.trace.items()
        }
        return replace(result, trace=trace, events=self.events(result.events))

    def _event(self, event: Event) -> Event:
        detector = event.detector
        if isinstance(event, EventWithFields):
            further = (
                (name, value / self.gain_of(detector, name) if isinstance(value, float) else value)
                for name, value in event.further
            )
            event = replace(event, further=tuple(further))
        amplitudes = tuple(value / self.gain for value in event.amplitudes)
        return replace(event, lcr=event.lcr / self.gain_of(detector), amplitudes=amplitudes)


def in_unit(spec: Spec) -> OutputUnit:
    """Features stay in codes, as their centres are. A misfit has no unit."""
    if not (spec.input.unit and spec.input.gain):
        return OutputUnit()
    whole = cost_set(spec)
    amplitudes = {name for name, table in spec.estimates.items() if not table.misfit}
    columns = (name for name in whole.estimates if estimate_of(name) in amplitudes)
    scores = (rule.columns for rule in whole.detectors if rule.takes_estimates)
    fields: set[tuple[str, str]] = set()
    for rule in whole.detectors:
        names = [each.name for each in rule.measurements if estimate_of(each.source) in amplitudes]
        names += ["lcr"] if rule.takes_estimates else []
        fields.update((rule.name, name) for name in names)
    in_trace = frozenset(chain(columns, *scores))
    return OutputUnit(spec.input.unit, spec.input.gain, in_trace, frozenset(fields))
