"""Inputs that sum up another input over the last events."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Component, Machine, Step, state
from alssm.compiler.stages.inputs import (
    GUARD_BITS,
    INPUT,
    MEAN,
    ONE,
    followed,
    inputs_of,
    shift_for,
    split_suffix,
    with_inputs,
)
from alssm.compiler.stages.stage import Context, Healing, SpecContext, Stage

HISTORY_SUFFIXES = {
    "mean": "The running mean of X over about `memory` events",
    "recent": "The running mean of X over a quarter as many",
    "change": "The running mean of how much X changes from one event to the next",
    "spread": "The running mean of how far X lies from `X_mean`",
    "last": "X at the event before",
    "drop": "How far `X_mean` lies below the peaks of X, which fade by 1 in 2,048 events",
}
_PEAK_FALL = (ONE << GUARD_BITS) // 2048
# One artefact must not raise the peaks for minutes.
_MOST_PEAK_RISE = (ONE << GUARD_BITS) // 4


@dataclass(frozen=True)
class HistoryRule(Stage):
    """A running mean moves 2^−`memory_bits` of the way to each value."""

    key = "history"
    title = "a history"
    order = 28
    is_long = True

    memory_bits: int

    @classmethod
    def from_spec(cls, table: Any, context: SpecContext) -> Self:
        return cls((table.memory - 1).bit_length())

    def sources_of(self, name: str) -> tuple[str, ...] | None:
        parts = split_suffix(name, HISTORY_SUFFIXES)
        return parts and parts[:1]

    def limits(self) -> Mapping[str, tuple[int, int]]:
        return {"memory_bits": (2, GUARD_BITS)}

    @property
    def healing(self) -> Healing:
        return Healing(pause=None)

    def machine(self, context: Context) -> Machine:
        return History(self, context)


class History(Machine):
    """Adds the summaries of each input that a later stage wants one of."""

    def __init__(self, rule: HistoryRule, context: Context) -> None:
        self._memory_bits = rule.memory_bits
        parts = (split_suffix(name, HISTORY_SUFFIXES) for name in context.wanted)
        self._names = [*dict.fromkeys(stem for stem, _ in filter(None, parts))]
        self.seen = state(Field(0, 1 << rule.memory_bits))
        self.channel = [{name: _Summary() for name in self._names} for _ in range(context.channels)]

    def step(self, step: Step) -> None:
        if step.found:
            seen = min(self.seen + 1, 1 << self._memory_bits)
            self.seen = seen
            shift = shift_for(seen, self._memory_bits)
            quick_shift = min(shift, self._memory_bits - 2)
            event = step.event
            for channel, summaries in enumerate(self.channel):
                for name, value in inputs_of(step.event, self._names, channel).items():
                    summed = summaries[name].add(value, seen == 1, shift, quick_shift)
                    inputs = {f"{name}_{suffix}": each for suffix, each in summed.items()}
                    event = with_inputs(event, inputs, channel)
            step.emit(event)


class _Summary(Component):
    def __init__(self) -> None:
        self.last = state(INPUT)
        self.mean = state(MEAN)
        self.recent = state(MEAN)
        self.change = state(MEAN)
        self.spread = state(MEAN)
        self.peak = state(MEAN)

    def add(self, value: int, is_first: bool, shift: int, quick_shift: int) -> dict[str, int]:
        last = value if is_first else self.last
        mean = value if is_first else self.mean >> GUARD_BITS
        rise = (value << GUARD_BITS) - self.peak
        peak = self.peak + max(min(rise >> 1, _MOST_PEAK_RISE), -_PEAK_FALL)
        self.peak = value << GUARD_BITS if is_first else peak
        self.change = followed(self.change, _gap(value - last), shift)
        self.spread = followed(self.spread, _gap(value - mean), shift)
        self.mean = followed(self.mean, value, shift)
        self.recent = followed(self.recent, value, quick_shift)
        self.last = value
        return {
            "mean": self.mean >> GUARD_BITS,
            "recent": self.recent >> GUARD_BITS,
            "change": self.change >> GUARD_BITS,
            "spread": self.spread >> GUARD_BITS,
            "last": last,
            "drop": (self.peak - self.mean) >> GUARD_BITS,
        }


def _gap(difference: int) -> int:
    return min(abs(difference), INPUT.highest)
