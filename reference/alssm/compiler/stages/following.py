"""How the events of other detectors reach a follower, and the stage that joins two kinds.

A follower has no comparator. It takes its events from some *taps*, of which the first is its
anchor. With several, its first stage finds an event in each step in which any of them has one.
"""

from collections.abc import Mapping
from dataclasses import dataclass

from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.machines.machine import Machine, Record, Step, flag, stored_record
from alssm.compiler.stages.inputs import INPUT, input_field
from alssm.compiler.stages.stage import Context, Healing, Stage

# The tap at a detector's candidates.
PICKER = "picker"
# The inputs of an observer's second tap have this before their names.
BESIDE = "beside_"


@dataclass(frozen=True)
class Tap:
    """The events that leave one `stage` of a detector, or its picker. With "", they are its own."""

    detector: str
    stage: str = ""


def arrival_field(tap: int) -> str:
    """Returns the name of the flag that says whether a tap has an event."""
    return f"from_tap_{tap}"


def tap_field(tap: int, name: str) -> str:
    """Returns the name that a field of a tap's events has in the follower."""
    return f"tap_{tap}_{name}" if tap else name


def has_arrived(step: Step, tap: int) -> bool:
    return step.found and bool(step.event.values.get(arrival_field(tap), 1))


@dataclass(frozen=True)
class BesideRule(Stage):
    """Each event of the anchor gets the inputs of the second tap's latest event.

    They are zeros if there has been none for `lasting` steps.
    """

    key = "beside"
    title = "the inputs beside it"
    order = 1

    lasting: int

    def limits(self) -> Mapping[str, tuple[int, int]]:
        return {"lasting": (1, MOST_WINDOW)}

    @property
    def healing(self) -> Healing:
        return Healing(pause=None)

    def machine(self, context: Context) -> Machine:
        return Beside(self, context)


class Beside(Machine):
    """Keeps the second tap's inputs until its next event, or until they are stale."""

    def __init__(self, rule: BesideRule, context: Context) -> None:
        self._lasting = rule.lasting
        self._sources = {}
        for name in context.wanted:
            for channel in range(context.channels) if name.startswith(BESIDE) else ():
                source = tap_field(1, input_field(name.removeprefix(BESIDE), channel))
                self._sources[input_field(name, channel)] = source
        self.age = context.timer(rule.lasting)
        self.has_latest = flag()
        self.latest = stored_record(dict.fromkeys(self._sources, INPUT))

    def step(self, step: Step) -> None:
        if has_arrived(step, 0):
            is_fresh = self.has_latest and not self.age.exceeds(self._lasting - 1)
            inputs = {name: self.latest[name] if is_fresh else 0 for name in self._sources}
            step.emit(step.event.changed(**inputs))
        if has_arrived(step, 1):
            self.latest = Record({name: step.event[each] for name, each in self._sources.items()})
            self.has_latest = True
            self.age.restart()
