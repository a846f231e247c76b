"""The index of a detector whose cost does not wait for the longer windows of other costs."""

from collections.abc import Mapping
from dataclasses import dataclass

from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.machines.expressions import INDEX_MASK
from alssm.compiler.machines.machine import Machine, Step
from alssm.compiler.stages.stage import Context, Stage


@dataclass(frozen=True)
class PromptRule(Stage):
    """In each step, the detector takes the fit that lies `lead` steps after the step's index."""

    key = "prompt"
    title = "a lead"
    order = 35

    lead: int = 0

    def limits(self) -> Mapping[str, tuple[int, int]]:
        return {"lead": (0, MOST_WINDOW)}

    @property
    def longest_wait(self) -> int:
        return -self.lead

    def machine(self, context: Context) -> Machine:
        return Lead(self.lead)


class Lead(Machine):
    """index = index + lead."""

    def __init__(self, lead: int) -> None:
        self._lead = lead

    def step(self, step: Step) -> None:
        if step.found:
            step.emit(step.event.changed(index=(step.event.index + self._lead) & INDEX_MASK))
