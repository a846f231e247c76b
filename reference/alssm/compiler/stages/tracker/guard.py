"""What keeps one channel of a tracker from following other waves through a pause."""

from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Component, Record, state, steady, stored
from alssm.compiler.stages.tracker import constants
from alssm.compiler.stages.tracker.levels import Levels, Outlook, Votes
from alssm.compiler.stages.tracker.memory import ShapeMemory


class Guard(Component):
    """A candidate is familiar if it has the trusted traits, or a shape that only events have.

    Any other is a stranger, and must reach the `bar`. Two familiar ones that are too low show that
    the gain has fallen, and the signal level follows them on probation.

    Attributes:
        bar: Lies above the other waves. Only events with the remembered traits can lower it.
        suspicion: The rejected candidates until the last witness is forgotten.
        probation: Rises with familiar events, and falls with strangers that are as high. At its
            top the lower gain stands, and at its bottom the `former_signal` returns. Else it is 0.
    """

    def __init__(self, memory: ShapeMemory, heights: Field) -> None:
        self.memory = memory
        self.bar = state(heights)
        self.former_signal = stored(heights)
        self.suspicion = state(Field(0, constants.WITNESS_LIFE))
        self.probation = state(Field(0, constants.END_OF_PROBATION))

    def outlook(
        self, levels: Levels, candidate: Record, may_recover: bool, is_lost: bool
    ) -> Outlook:
        """After a long pause the tracker `is_lost`, and with no trusted traits takes any shape."""
        memory = self.memory
        height = levels.height(candidate)
        matches = steady(memory.matches(candidate))
        is_familiar = (matches and memory.is_trusted()) or memory.is_sure(candidate)
        over_noise = steady(height - levels.noise)
        stands_out = is_lost and not memory.is_trusted() and over_noise > constants.LOST_MARGIN
        is_telling = stands_out or (is_familiar and over_noise > levels.margin("witness_margin"))
        is_sound = not (levels.is_artefact(candidate) or levels.is_low(candidate))
        is_witness = may_recover and is_sound and is_telling
        is_barred = not (is_familiar or stands_out) and height <= self.bar
        return Outlook(matches, is_barred, is_witness, is_witness and self.suspicion > 0)

    def start(self) -> None:
        """The levels are learned anew."""
        self.bar = 0
        self.probation = 0

    def hold(self, levels: Levels, candidate: Record, outlook: Outlook, votes: Votes) -> None:
        self.memory.held_matches = outlook.matches
        if votes.recovers:
            if self.probation == 0:
                self.former_signal = levels.signal
                self.probation = constants.START_OF_PROBATION
            if not self.memory.is_trusted():
                self.start()
            levels.signal = levels.height(candidate)
            self.suspicion = 0

    def reject(self, levels: Levels, outlook: Outlook, votes: Votes) -> None:
        fading = max(self.suspicion - 1, 0)
        self.suspicion = constants.WITNESS_LIFE if outlook.is_witness else fading
        if votes.objects and self.probation > 0:
            self.probation -= 1
            if self.probation == 0:
                levels.signal = self.former_signal

    def confirm(self, levels: Levels, event: Record) -> None:
        if self.probation > 0:
            raised = self.probation + constants.TRUST_GAIN
            self.probation = 0 if raised > constants.END_OF_PROBATION else raised
        else:
            above_waves = levels.wave + levels.margin("stranger_margin")
            bar = max(min(above_waves, levels.signal - levels.margin("stranger_depth")), 0)
            if self.memory.held_matches or not self.memory.is_trusted() or bar > self.bar:
                self.bar = bar
        self.memory.confirm(event)
