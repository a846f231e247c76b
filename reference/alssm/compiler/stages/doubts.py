"""The flags that a stage with running levels gives its events. They change no decision."""

from collections.abc import Sequence
from typing import NamedTuple

from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Component, Record, flag, state, stored
from alssm.compiler.stages.flags import OF_THE_SIGNAL, Doubt
from alssm.compiler.stages.heights import HEIGHT_FRACTION

# An event is unclear if it is this near to the noise level, or this far below its usual level.
_NEAR_NOISE = 3 << (HEIGHT_FRACTION - 2)
_FAINT_DEPTH = 9 << (HEIGHT_FRACTION - 3)
_USUAL_SHIFT = 3
_FRESH_EVENTS = 3


class Evidence(NamedTuple):
    """What one channel knows of an event: its height, the levels, and its shape."""

    height: int
    signal: int
    noise: int
    fits_well: bool = True
    is_recognised: bool = False


class Doubts(Component):
    """An event is faint if it lies far below the usual height, and its shape is not recognised.

    Attributes:
        fresh: How many more events come from levels that have only just been set.
        has_settled: Whether such events have ever been followed by others.
        has_relearned: Whether the levels have been set again since, and no usual event has come.
    """

    def __init__(self, channels: int, heights: Field) -> None:
        self.fresh = state(Field(0, _FRESH_EVENTS))
        self.has_settled = flag()
        self.has_relearned = flag()
        self.channel = [_UsualHeight(heights) for _ in range(channels)]

    def note_new_levels(self) -> None:
        self.fresh = _FRESH_EVENTS
        self.has_relearned = self.has_settled

    def flagged(self, event: Record, channels: Sequence[Evidence]) -> Record:
        """Returns an event with its flags, and takes note of it."""
        is_faint = True
        is_unclear = True
        for usual, evidence in zip(self.channel, channels, strict=True):
            is_far_below = self.has_settled and usual.is_far_above(evidence)
            is_near_noise = evidence.height < evidence.noise + _NEAR_NOISE
            is_blurred = not evidence.fits_well or (is_near_noise and not evidence.is_recognised)
            is_faint = is_faint and is_far_below
            is_unclear = is_unclear and (is_far_below or is_blurred)
            if not self.has_settled:
                usual.height = evidence.signal
            elif not is_far_below:
                usual.height += (evidence.height - usual.height) >> _USUAL_SHIFT
        self.has_relearned = self.has_relearned and (self.fresh > 0 or is_faint)
        flags = event.flags & OF_THE_SIGNAL
        flags += 0 if self.has_settled else Doubt.LEARNING.value
        flags += Doubt.RELEARNED.value if self.has_relearned else 0
        flags += Doubt.UNCLEAR.value if is_unclear else 0
        self.has_settled = self.has_settled or self.fresh == 1
        self.fresh = max(self.fresh - 1, 0)
        return event.changed(flags=flags)


class _UsualHeight(Component):
    """The usual height follows no faint event, as that may be another wave."""

    def __init__(self, heights: Field) -> None:
        self.height = stored(heights)

    def is_far_above(self, evidence: Evidence) -> bool:
        return evidence.height < self.height - _FAINT_DEPTH and not evidence.is_recognised
