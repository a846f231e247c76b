"""The flags `pile_up` and `edge`: another event lies in a measurement's window, or may."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from alssm.compiler.limits import MOST_DISTANCE
from alssm.compiler.machines.machine import Machine, Record, Step, flag, stored_record
from alssm.compiler.stages.flags import Doubt
from alssm.compiler.stages.stage import Context, Healing, Setting, Stage

# The meaning of each, and an attribute that it comes from.
_LENGTHS = {
    "before": ("How long before an event another one spoils it", "before"),
    "after": ("How long after an event another one spoils it", "after"),
    "wait": ("How long an event waits for another one, less 2", "after"),
    "unseen": ("How near the start of a recording an event is flagged", "distance"),
    "seen": ("How near the end of a recording an event is flagged", "distance"),
}


@dataclass(frozen=True)
class PileUpRule(Stage):
    """An event is spoilt by another one up to `before` steps before it, or `after` steps after it.

    Attributes:
        jitter: By how many steps the waits of two events in the earlier stages can differ.
        longest: If its lengths are settings, the most steps that they can count.
        distance: Its picker's distance, if they are settings.
    """

    key = "pile_up"
    title = "a wait for pile-up"
    order = 32

    before: int
    after: int
    jitter: int = 0
    longest: int = 0
    distance: int = 0

    def limits(self) -> Mapping[str, tuple[int, int]]:
        limits = dict.fromkeys(("before", "after", "jitter", "distance"), (0, MOST_DISTANCE))
        return limits | {"longest": (0, 8 * MOST_DISTANCE)}

    def lengths(self, distance: int) -> dict[str, int]:
        """Returns what the stage compares with, in steps, behind a picker of some distance."""
        return {
            "before": self.before,
            "after": self.after,
            "wait": self.longest_wait - 2,
            "unseen": self.before + self.jitter + distance,
            "seen": max(0, self.after + self.jitter - distance - 1),
        }

    def settings(self) -> Iterator[Setting]:
        width = self.longest.bit_length() + 1
        for name, code in self.lengths(self.distance).items() if self.longest else ():
            meaning, source = _LENGTHS[name]
            yield Setting(f"pile_up_{name}", meaning, "samples", code, width, 0, True, source)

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
        lengths = rule.lengths(context.distance)
        lengths["unseen"] += context.lookback.delay
        self._recent = rule.longest or max(rule.before, rule.after) + rule.jitter
        longest = rule.longest or max(lengths["unseen"], self._recent)
        # Only the end of a recording brings two events closer than their indices are.
        slack = rule.longest or context.distance
        self._gap_mask = (1 << (self._recent + rule.jitter + slack + 1).bit_length()) - 1
        if rule.longest:
            lengths = {name: context.settings[f"pile_up_{name}"] for name in lengths}
        self._lengths = Record(lengths)
        self.silence = context.timer(longest)
        self.has_event = flag()
        self.is_holding = flag()
        self.follows_another = flag()
        self.is_early = flag()
        self.held = stored_record(context.event)

    def step(self, step: Step) -> None:
        lengths = self._lengths
        gap = (step.event.index - self.held.index) & self._gap_mask if step.found else 0
        is_recent = step.found and self.has_event and not self.silence.exceeds(self._recent)
        if self.is_holding:
            is_over = self.silence.exceeds(lengths.wait)
            if step.found or step.flush or is_over:
                is_piled = self.follows_another or (is_recent and gap <= lengths.after)
                is_at_edge = self.is_early or (step.flush and not step.found and self._is_late())
                flags = self.held.flags & (Doubt.PILE_UP.value - 1)
                flags += Doubt.PILE_UP.value if is_piled else 0
                flags += Doubt.EDGE.value if is_at_edge else 0
                step.emit(self.held.changed(flags=flags))
                self.is_holding = False
        if step.found:
            self.follows_another = is_recent and gap <= lengths.before
            self.is_early = not self.has_event and not self.silence.exceeds(lengths.unseen)
            self.has_event = True
            self.is_holding = True
            self.held = step.event
            self.silence.restart()

    def _is_late(self) -> bool:
        """Whether the held event's window reaches past the last result."""
        return not self.silence.exceeds(self._lengths.seen)
