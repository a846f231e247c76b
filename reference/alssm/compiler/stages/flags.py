"""The field `flags`: what makes an event doubtful."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from enum import IntEnum
from itertools import chain
from typing import Any

from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Machine, Step, select
from alssm.compiler.stages.stage import Context, EventField, Stage


class Doubt(IntEnum):
    """The bits of the field. The comparator sets those `OF_THE_SIGNAL`, and stages the others."""

    LEARNING = 1
    RELEARNED = 2
    UNCLEAR = 4
    CLIPPED = 8
    GAP = 16
    SPIKE = 32
    PILE_UP = 64
    EDGE = 128


OF_THE_SIGNAL = Doubt.CLIPPED | Doubt.GAP | Doubt.SPIKE
FLAGS = Field.unsigned(8)
WORDS = tuple(doubt.name.lower() for doubt in Doubt)
FLAGS_FIELD = EventField(f"from bit 0 up: {', '.join(WORDS)}", FLAGS, words=WORDS)


@dataclass(frozen=True)
class FlagsRule(Stage):
    """The comparator starts the field, and each stage that has a doubt adds to it.

    Attributes:
        faults: For some bits, the readouts of which any sets it.
    """

    key = "flags"
    title = "its flags"
    order = 40

    faults: tuple[tuple[int, tuple[str, ...]], ...] = ()

    @property
    def event_fields(self) -> Mapping[str, EventField]:
        return {"flags": FLAGS_FIELD}

    @property
    def readouts(self) -> list[str]:
        return [*chain(*(names for _, names in self.faults))]

    def of_the_signal(self, read: Callable[[str], Any]) -> Any:
        """Returns the comparator's bits. It also takes arrays."""
        flags: Any = 0
        for bit, names in self.faults:
            is_set: Any = False
            for name in names:
                is_set |= read(name) > 0
            flags = flags + select(is_set, bit, 0)
        return flags

    def machine(self, context: Context) -> Machine:
        return Flags()


class Flags(Machine):
    """Passes each event on as it is."""

    def step(self, step: Step) -> None:
        if step.found:
            step.emit(step.event)
