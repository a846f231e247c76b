"""The flags that a tracker gives its events. They change none of its decisions."""

from collections.abc import Sequence

from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Component, Record, flag, state, stored
from alssm.compiler.stages.flags import Doubt
from alssm.compiler.stages.tracker.constants import (
    EVENTS_FOR_TRUST,
    FAINT_DEPTH,
    NEAR_NOISE,
    USUAL_SHIFT,
)
from alssm.compiler.stages.tracker.levels import Levels


class Doubts(Component):
    """What makes the held candidate doubtful.

    Attributes:
        fresh: How many more events come from levels that have only just been set.
        has_settled: Whether such events have ever been followed by others.
        has_relearned: Whether the levels have been set again since, and no usual event has come.
    """

    def __init__(self, heights: Field, channels: int) -> None:
        self.fresh = state(Field(0, EVENTS_FOR_TRUST))
        self.has_settled = flag()
        self.has_relearned = flag()
        self.channel = [_UsualHeight(heights) for _ in range(channels)]

    def note_new_levels(self) -> None:
        self.fresh = EVENTS_FOR_TRUST
        self.has_relearned = self.has_settled

    def flags(self, event: Record, channels: Sequence[Levels]) -> int:
        pairs = [*zip(self.channel, channels, strict=True)]
        are_faint = [self.has_settled and usual.is_far_above(levels) for usual, levels in pairs]
        are_blurred = [levels.is_blurred(event, NEAR_NOISE) for levels in channels]
        is_unclear = all([a or b for a, b in zip(are_faint, are_blurred, strict=True)])  # noqa: C419
        is_relearned = self.has_relearned and (self.fresh > 0 or all(are_faint))
        learning = 0 if self.has_settled else Doubt.LEARNING.value
        relearned = Doubt.RELEARNED.value if is_relearned else 0
        return learning + relearned + (Doubt.UNCLEAR.value if is_unclear else 0)

    def confirm(self, flags: int, channels: Sequence[Levels]) -> None:
        for usual, levels in zip(self.channel, channels, strict=True):
            if not self.has_settled:
                usual.height = levels.signal
            elif not usual.is_far_above(levels):
                usual.height += (levels.last - usual.height) >> USUAL_SHIFT
        self.has_relearned = flags & Doubt.RELEARNED.value != 0
        self.has_settled = self.has_settled or self.fresh == 1
        self.fresh = max(self.fresh - 1, 0)


class _UsualHeight(Component):
    """It does not follow an event that may be another wave, however long those go on."""

    def __init__(self, heights: Field) -> None:
        self.height = stored(heights)

    def is_far_above(self, levels: Levels) -> bool:
        return levels.last < self.height - FAINT_DEPTH and not levels.knows_the_last()
