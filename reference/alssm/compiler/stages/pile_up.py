"""The flags `pile_up` and `edge`: another event lies in a measurement's window, or may."""

from collections.abc import Mapping
from dataclasses import dataclass

from alssm.compiler.limits import MOST_DISTANCE
from alssm.compiler.machines.machine import Machine, Step, flag, stored_record
from alssm.compiler.stages.flags import Doubt
from alssm.compiler.stages.stage import Context, Healing, Stage


@dataclass(frozen=True)
class PileUpRule(Stage):
    """An event is spoilt by another one up to `before` steps before it, or `after` steps after it.

    Attributes:
        jitter: By how many steps the waits of two events in the earlier stages can differ.
    """

    key = "pile_up"
    title = "a wait for pile-up"
    order = 32

    before: int
    after: int
    jitter: int = 0

    def limits(self) -> Mapping[str, tuple[int, int]]:
        return dict.fromkeys(("before", "after", "jitter"), (0, MOST_DISTANCE))

    @property
    def longest_wait(self) -> int:
        return max(1, self.after + self.jitter)

    @property
    def healing(self) -> Healing:
        return Healing(events=2)

    def flush_steps(self, distance: int) -> int:
        return 1

    def machine(self, context: Context) -> Machine:
        return PileUp(self, context)


class PileUp(Machine):
    """Holds each event until the next one comes, or until none can spoil it any more.

    No event can be found beyond the ends of a recording, so one that is near them gets `edge`.
    """

    def __init__(self, rule: PileUpRule, context: Context) -> None:
        self._rule = rule
        self._unseen = rule.before + rule.jitter + context.distance + context.lookback.delay
        self._seen = max(0, rule.after + rule.jitter - context.distance - 1)
        self._recent = max(rule.before, rule.after) + rule.jitter
        longest = max(self._unseen, self._recent)
        # Only the end of a recording brings two events closer than their indices are.
        self._gap_mask = (1 << (self._recent + rule.jitter + context.distance + 1).bit_length()) - 1
        self.silence = context.timer(longest)
        self.has_event = flag()
        self.is_holding = flag()
        self.follows_another = flag()
        self.is_early = flag()
        self.held = stored_record(context.event)

    def step(self, step: Step) -> None:
        rule = self._rule
        gap = (step.event.index - self.held.index) & self._gap_mask if step.found else 0
        is_recent = step.found and self.has_event and not self.silence.exceeds(self._recent)
        if self.is_holding:
            is_over = self.silence.exceeds(rule.longest_wait - 2)
            if step.found or step.flush or is_over:
                is_piled = self.follows_another or (is_recent and gap <= rule.after)
                is_at_edge = self.is_early or (step.flush and not step.found and self._is_late())
                flags = self.held.flags & (Doubt.PILE_UP.value - 1)
                flags += Doubt.PILE_UP.value if is_piled else 0
                flags += Doubt.EDGE.value if is_at_edge else 0
                step.emit(self.held.changed(flags=flags))
                self.is_holding = False
        if step.found:
            self.follows_another = is_recent and gap <= rule.before
            self.is_early = not self.has_event and not self.silence.exceeds(self._unseen)
            self.has_event = True
            self.is_holding = True
            self.held = step.event
            self.silence.restart()

    def _is_late(self) -> bool:
        """Whether the held event's window reaches past the last result."""
        return not self.silence.exceeds(self._seen)
