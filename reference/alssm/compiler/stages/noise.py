"""A threshold that each stream learns from its own noise."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar, Self

from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Machine, Step, piped, state
from alssm.compiler.stages.stage import Context, Healing, Setting, SpecContext, Stage

_FACTOR_FRACTION = 4
_FACTOR_BITS = 11
# The level has so many more fraction bits than its smallest step needs.
_GUARD_BITS = 2
# While it is new, it moves by a quarter of itself.
_FIRST_SHIFT = 2
_FINEST_FRACTION = 16


@dataclass(frozen=True)
class NoiseRule(Stage):
    """The noise level is the median LCR of the last 2^`memory_bits` candidates or so.

    Most candidates must be noise, so the detector's own threshold is 0 or near it.
    """

    key = "noise"
    title = "a noise level"
    order = 18
    excludes: ClassVar[Mapping[str, str]] = {
        "search": "a search has no candidates of noise; give the key to its anchor",
        "tracker": "a tracker has a noise level of its own; remove one of the two",
        "trigger": "a trigger would fire at the noise; remove one of the two",
    }

    factor: int
    memory_bits: int

    @classmethod
    def from_spec(cls, table: Any, context: SpecContext) -> Self:
        return cls(round(table.factor * 2**_FACTOR_FRACTION), (table.memory - 1).bit_length())

    def limits(self) -> Mapping[str, tuple[int, int]]:
        return {"factor": (1, (1 << _FACTOR_BITS) - 1), "memory_bits": (4, 12)}

    def settings(self) -> Iterator[Setting]:
        meaning = "How many times the noise level an event must pass"
        formats = _FACTOR_BITS, _FACTOR_FRACTION
        yield Setting("noise_factor", meaning, "factor", self.factor, *formats, source="factor")

    @property
    def healing(self) -> Healing:
        return Healing(pause=None)

    def machine(self, context: Context) -> Machine:
        return NoiseLevel(self, context)


class NoiseLevel(Machine):
    """level ← level ± level · 2^−shift, towards each candidate's LCR.

    As many steps then go up as down, which they do at the median, however high the events are.
    The steps are large in the first quarter of the learning, so that any start is soon forgotten.
    """

    def __init__(self, rule: NoiseRule, context: Context) -> None:
        lcr = context.event["lcr"]
        self._settings = context.settings
        self._learning = 1 << rule.memory_bits
        self._shift = rule.memory_bits - 2
        # A float's code is cut to this, which leaves a quiet signal enough bits.
        fraction = min(lcr.fraction or 0, _FINEST_FRACTION)
        self._coarser_by = (lcr.fraction or 0) - fraction
        self._finer_by = self._shift + _GUARD_BITS
        self._highest = (lcr.highest >> self._coarser_by) << self._finer_by
        self.level = state(Field(0, 2 * self._highest + 1))
        self.heard = state(Field(0, self._learning))

    def step(self, step: Step) -> None:
        if step.found:
            height = piped(max(step.event.lcr >> self._coarser_by, 0) << self._finer_by)
            level = self.level
            if self.heard == self._learning:
                if height << _FACTOR_FRACTION > level * self._settings.noise_factor:
                    step.emit(step.event)
            else:
                self.heard += 1
            is_new = self.heard <= self._learning // 4
            change = 1 + (level >> _FIRST_SHIFT if is_new else level >> self._shift)
            if self.heard == 1:
                self.level = height
            elif height > level:
                self.level = level + change
            elif height < level:
                self.level = level - change
