"""Results in a spec's unit. Engines give codes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from alssm import Event, Result, Spec
from alssm.compiler.spec.costs import cost_set


@dataclass(frozen=True)
class OutputUnit:
    """`gain` codes make one unit of this `name`. It applies to the columns of some `estimates`."""

    name: str = "codes"
    gain: float = 1.0
    estimates: frozenset[str] = frozenset()

    def events(self, events: Iterable[Event]) -> list[Event]:
        return [
            replace(event, amplitudes=tuple(value / self.gain for value in event.amplitudes))
            if event.amplitudes
            else event
            for event in events
        ]

    def result(self, result: Result) -> Result:
        trace = {
            name: column / self.gain if name in self.estimates else column
            for name, column in result.trace.items()
        }
        return replace(result, trace=trace, events=self.events(result.events))


def in_unit(spec: Spec) -> OutputUnit:
    """Features stay in codes, as their centres are."""
    if not (spec.input.unit and spec.input.gain):
        return OutputUnit()
    columns = (name for name in cost_set(spec).estimates if name.split(".")[0] in spec.estimates)
    return OutputUnit(spec.input.unit, spec.input.gain, frozenset(columns))
