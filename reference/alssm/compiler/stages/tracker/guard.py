"""What keeps one channel of a tracker from following other waves through a pause."""

from typing import NamedTuple

from alssm.compiler.machines.expressions import FLAG, Field
from alssm.compiler.machines.machine import Component, Record, state, steady, stored
from alssm.compiler.stages.tracker import constants
from alssm.compiler.stages.tracker.levels import Levels, Outlook, Votes
from alssm.compiler.stages.tracker.memory import ShapeMemory


class Wait(NamedTuple):
    """What the time since the last event means.

    Attributes:
        may_recover: A candidate may be a witness of a lower gain.
        is_a_pause: A stranger must also come near the signal level.
        is_lost: With a young memory, a witness may have any shape.
    """

    may_recover: bool
    is_a_pause: bool
    is_lost: bool


class Guard(Component):
    """A candidate is familiar if it has the remembered traits, or a shape that only events have.

    Any other is a stranger, and must reach the `bar`. Two familiar ones that are too low show that
    the gain has fallen, and the signal level follows them on probation.

    Attributes:
        bar: Lies above the other waves. Only familiar events can lower it.
        suspicion: The rejected candidates until the last witness is forgotten.
        probation: Rises with familiar events, and falls with strangers, which pass meanwhile. At
            its top the lower gain stands, and at its bottom the `former_signal` returns.
    """

    def __init__(self, memory: ShapeMemory, heights: Field) -> None:
        self.memory = memory
        self.bar = state(heights)
        self.former_signal = stored(heights)
        self.held_is_familiar = stored(FLAG)
        self.suspicion = state(Field(0, constants.WITNESS_LIFE))
        self.probation = state(Field(0, constants.END_OF_PROBATION))

    def outlook(self, levels: Levels, candidate: Record, wait: Wait) -> Outlook:
        memory = self.memory
        height = levels.height(candidate)
        matches = memory.matches(candidate)
        is_familiar = matches or memory.is_sure(candidate)
        over_noise = steady(height - levels.noise)
        stands_out = wait.is_lost and memory.is_young() and over_noise > constants.LOST_MARGIN
        is_distinct = over_noise > levels.margin("witness_margin")
        is_telling = stands_out or (is_familiar and is_distinct)
        is_sound = not (levels.is_artefact(candidate) or levels.is_low(candidate))
        is_witness = wait.may_recover and is_sound and is_telling
        is_tall = steady(height > levels.signal - levels.margin("pause_depth")) and is_distinct
        is_too_low = height <= self.bar or (wait.is_a_pause and not is_tall)
        is_barred = is_too_low and not (is_familiar or stands_out or self.probation > 0)
        return Outlook(
            matches, is_familiar, is_barred, is_witness, is_witness and self.suspicion > 0
        )

    def start(self) -> None:
        """The present levels stand."""
        self.bar = 0
        self.probation = 0

    def hold(self, levels: Levels, candidate: Record, outlook: Outlook, votes: Votes) -> None:
        self.memory.held_matches = outlook.matches
        self.held_is_familiar = outlook.is_familiar
        if votes.recovers:
            if self.probation == 0:
                self.former_signal = levels.signal
                self.probation = constants.START_OF_PROBATION
            if self.memory.is_young():
                self.start()
            levels.signal = levels.height(candidate)
            self.suspicion = 0

    def reject(self, outlook: Outlook) -> None:
        fading = max(self.suspicion - 1, 0)
        self.suspicion = constants.WITNESS_LIFE if outlook.is_witness else fading

    def confirm(self, levels: Levels, event: Record) -> None:
        if self.probation > 0 and self.held_is_familiar:
            raised = self.probation + constants.TRUST_GAIN
            if raised > constants.END_OF_PROBATION:
                self.start()
            else:
                self.probation = raised
        elif self.probation > 0:
            self.probation -= 1
            if self.probation == 0:
                levels.signal = self.former_signal
        else:
            above_waves = levels.wave + levels.margin("stranger_margin")
            bar = max(min(above_waves, levels.signal - levels.margin("stranger_depth")), 0)
            if self.held_is_familiar or self.memory.is_young() or bar > self.bar:
                self.bar = bar
        if self.probation == 0:
            self.memory.confirm(event)
