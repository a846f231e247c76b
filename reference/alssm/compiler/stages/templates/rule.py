"""What a bank of templates takes, and what it gives."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import chain
from typing import Any, Self

from alssm.compiler.limits import MOST_TEMPLATE_FEATURES, MOST_TEMPLATES
from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Machine
from alssm.compiler.stages.inputs import GUARD_BITS, Weights, split_suffix, weights_of
from alssm.compiler.stages.stage import Context, EventField, Healing, Setting, SpecContext, Stage
from alssm.compiler.stages.templates.bank import MEMBERS, RADIUS_FRACTION, Build, Group, Templates

TEMPLATE_INPUTS = {
    "distance": "log₂ of the distance from the normal template",
    "misfit": "log₂ of the distance from the nearest template",
    "rarity": "log₂ of the normal template's share over that of the event's template",
    "normality": "1 if the event's template is the normal one, and else 0",
}
GROUP_SUFFIXES = {
    "distance": "`distance`, in the features F alone",
    "size": "log₂ of the size of the features F; for all but the first table, over that one's",
}
TEMPLATE_SUFFIXES = {
    "usual": "The running mean of X in the normal template",
    "excess": "X less `X_usual`",
    "departure": "The magnitude of `X_excess`",
    "kind": "The running mean of X in the event's template, less `X_usual`",
}


@dataclass(frozen=True)
class TemplatesRule(Stage):
    """So many templates for each channel, each of which follows its events at 2^−`memory_bits`.

    Attributes:
        groups: The tables of features. The first `matched` of them choose an event's template.
        radius: The distance within which an event joins a template.
        prefers: What counts for a template, beside log₂ of its share, in choosing the normal one.
        share_bits: A share is that of the last 2^`share_bits` events or so.
    """

    key = "templates"
    title = "templates"
    order = 27
    is_long = True

    groups: tuple[Group, ...]
    matched: int
    count: int
    radius: int
    memory_bits: int
    share_bits: int
    prefers: Weights
    channels: int = 1

    @classmethod
    def from_spec(cls, table: Any, context: SpecContext) -> Self:
        """Returns it with empty groups, as the features may be of other costs."""
        return cls(
            tuple(Group(name, 0) for name in (*table.features, *table.beside)),
            len(table.features),
            table.count,
            min(round(table.radius * 2**RADIUS_FRACTION), (1 << RADIUS_FRACTION) - 1),
            (table.memory - 1).bit_length(),
            (table.census - 1).bit_length(),
            weights_of(table.prefers),
        )

    def for_channels(self, count: int) -> Self:
        return replace(self, channels=count)

    @property
    def event_fields(self) -> Mapping[str, EventField]:
        number = Field(0, self.count - 1)
        fields = {}
        for suffix in self._suffixes:
            fields[f"template{suffix}"] = EventField("the number of its template, from 0", number)
            meaning = f"the events of that template so far, up to {MEMBERS.highest}; 1 if it is new"
            fields[f"members{suffix}"] = EventField(meaning, MEMBERS)
        return fields

    @property
    def _suffixes(self) -> list[str]:
        return [f"_{n}" for n in range(self.channels)] if self.channels > 1 else [""]

    @property
    def takes(self) -> tuple[str, ...]:
        preferred = (name for name, _ in self.prefers if not self._measures(name))
        return *chain(*(group.names for group in self.groups)), *preferred

    def sources_of(self, name: str) -> tuple[str, ...] | None:
        if name in TEMPLATE_INPUTS or self._measures(name):
            return ()
        if parts := split_suffix(name, TEMPLATE_SUFFIXES):
            return () if self._measures(parts[0]) else parts[:1]
        return None

    def _measures(self, name: str) -> bool:
        """Whether it has this input before it has chosen a template, and so can follow it."""
        parts = split_suffix(name, GROUP_SUFFIXES)
        is_of_a_group = parts is not None and any(group.name == parts[0] for group in self.groups)
        return is_of_a_group or name in ("distance", "misfit")

    @property
    def wiring(self) -> object:
        return self.takes, self.prefers

    @property
    def is_sound(self) -> bool:
        counts = [group.count for group in self.groups]
        return min(counts, default=0) > 0 and sum(counts) <= MOST_TEMPLATE_FEATURES

    def limits(self) -> Mapping[str, tuple[int, int]]:
        return {
            "matched": (1, len(self.groups)),
            "count": (2, MOST_TEMPLATES),
            "radius": (0, (1 << RADIUS_FRACTION) - 1),
            "memory_bits": (1, GUARD_BITS),
            "share_bits": (2, 10),
        }

    def settings(self) -> Iterator[Setting]:
        meaning = "The distance within which an event joins a template"
        yield Setting("radius", meaning, "share", self.radius, RADIUS_FRACTION, RADIUS_FRACTION)

    @property
    def healing(self) -> Healing:
        return Healing(pause=None)

    def machine(self, context: Context) -> Machine:
        parts = filter(None, (split_suffix(name, TEMPLATE_SUFFIXES) for name in context.wanted))
        followed = [*dict.fromkeys(name for name, _ in (*self.prefers, *parts))]
        build = Build(
            self.groups,
            self.matched,
            self.count,
            self.memory_bits,
            self.share_bits,
            self.prefers,
            followed,
            taken=[name for name in followed if not self._measures(name)],
        )
        return Templates(context, build, self._suffixes)
