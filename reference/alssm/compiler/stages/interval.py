"""The field `interval`: the samples since the detector's last event."""

from collections.abc import Mapping
from dataclasses import dataclass

from alssm.compiler.machines.expressions import INDEX_BITS, INDEX_MASK, Field
from alssm.compiler.machines.machine import Machine, Step, flag, stored
from alssm.compiler.stages.stage import Context, EventField, Healing, Stage

_FIELD = EventField(
    "samples since the detector's last event, modulo 2^32, or 0 at a recording's first",
    Field.unsigned(INDEX_BITS),
    blank=0,
    is_span=True,
    is_in_steps=True,
)


@dataclass(frozen=True)
class IntervalRule(Stage):
    """No two events of a detector have one index, so no interval is 0."""

    key = "interval"
    title = "an interval"
    order = 30

    @property
    def healing(self) -> Healing:
        return Healing(events=1)

    @property
    def event_fields(self) -> Mapping[str, EventField]:
        return {"interval": _FIELD}

    def machine(self, context: Context) -> Machine:
        return Intervals()


class Intervals(Machine):
    """interval = index − the index of the event before."""

    def __init__(self) -> None:
        self.has_last = flag()
        self.last_index = stored(Field.index())

    def step(self, step: Step) -> None:
        if step.found:
            interval = (step.event.index - self.last_index) & INDEX_MASK if self.has_last else 0
            step.emit(step.event.changed(interval=interval))
            self.has_last = True
            self.last_index = step.event.index
