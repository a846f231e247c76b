"""A threshold that follows the height of recent events, and decays without them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

from alssm.compiler.lengths import in_samples
from alssm.compiler.limits import MOST_DISTANCE
from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Machine, Step, piped, state
from alssm.compiler.stages.stage import Context, Healing, SpecContext, Stage
from alssm.system.errors import InputError

# The fraction bits of `share` and `follow`, and the significant bits of `fall`.
PORTION_BITS = 6
_FALL_BITS = 5


@dataclass(frozen=True)
class AdaptiveRule(Stage):
    """An adaptive threshold. It loses `fall` · 2^−`fall_shift` of itself at each sample."""

    key = "adaptive"
    title = "an adaptive threshold"
    order = 20

    share: int
    follow: int
    fall: int
    fall_shift: int

    @classmethod
    def from_spec(cls, table: Any, context: SpecContext) -> Self:
        """The factors are rounded to few bits, in all engines, so that they are a few adders."""
        key = f"{context.key}.half_life"
        half_life = in_samples(table.half_life, context.rate, key, most=MOST_DISTANCE) / context.hop
        if half_life < 1:
            raise InputError(f"{key}: {table.half_life} is less than {context.step}; raise it")
        mantissa, exponent = math.frexp(-math.expm1(-math.log(2) / half_life))
        share = round(table.share * 2**PORTION_BITS)
        follow = round(table.follow * 2**PORTION_BITS)
        return cls(share, follow, round(mantissa * 2**_FALL_BITS), _FALL_BITS - exponent)

    def limits(self) -> Mapping[str, tuple[int, int]]:
        return {
            "share": (1, 4 << PORTION_BITS),
            "follow": (1, 1 << PORTION_BITS),
            "fall_shift": (1, 64),
            "fall": (1, 1 << min(max(self.fall_shift, 0), 64)),
        }

    @property
    def healing(self) -> Healing:
        return Healing(pause=None)

    @property
    def fraction(self) -> int:
        """The threshold's fraction bits: enough that a sample's fall is many codes."""
        return self.fall_shift + 10

    def machine(self, context: Context) -> Machine:
        return AdaptiveThreshold(self, context.event["lcr"])

    def target(self, height: int) -> int:
        return (self.share * height) >> PORTION_BITS

    def followed(self, level: int, target: int) -> int:
        return level + ((self.follow * (target - level)) >> PORTION_BITS)


class AdaptiveThreshold(Machine):
    """Keeps the events whose LCR is above a threshold that follows them.

    at an event that is kept:  threshold = level = level + follow · (share · LCR − level)
    at any other step:         threshold = (1 − fall) · threshold
    """

    def __init__(self, rule: AdaptiveRule, lcr: Field) -> None:
        self._rule = rule
        self._finer_by = rule.fraction - (lcr.fraction or 0)
        levels = Field(0, rule.target(self._height(lcr.highest)))
        self.level = state(levels)
        self.threshold = state(levels)

    def step(self, step: Step) -> None:
        rule = self._rule
        is_kept = False
        if step.found:
            arriving = self._height(step.event.lcr)
            height = piped(arriving)
            target = piped(rule.target(arriving))
            is_kept = height > self.threshold
        if is_kept:
            level = rule.followed(self.level, target)
            self.level = level
            self.threshold = level
            step.emit(step.event)
        else:
            self.threshold += (-rule.fall * self.threshold) >> rule.fall_shift

    def _height(self, lcr: int) -> int:
        return lcr << self._finer_by if self._finer_by >= 0 else lcr >> -self._finer_by
