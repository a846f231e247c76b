"""How templates learn, and how an event is held against them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import chain
from typing import NamedTuple, TypeVar

from alssm.compiler.machines.expressions import Field
from alssm.compiler.machines.machine import Component, Machine, Record, Step, flag, spread, state
from alssm.compiler.stages.inputs import (
    GUARD_BITS,
    INPUT,
    MEAN,
    ONE,
    WEIGHT_FRACTION,
    Weights,
    followed,
    input_field,
    inputs_of,
    log2_of,
    shift_for,
    weighted,
    with_inputs,
    within,
)
from alssm.compiler.stages.stage import Context

RADIUS_FRACTION = 8
MEMBERS = Field.unsigned(8)
_SHARE = Field.unsigned(18)
# The first event is taken to lie half the radius from the normal template, and so far in the
# features that choose no template.
_FIRST_DISTANCE_BESIDE = -5 * ONE // 4
# A nearer event tells only how clean the signal is.
_DISTANCE = Field(-9 * ONE // 2, 0)
_OUT_OF_THE_RACE = 1 << 28

_Entry = TypeVar("_Entry")


@dataclass(frozen=True)
class Group:
    """A table of features with so many entries."""

    name: str
    count: int

    @property
    def names(self) -> list[str]:
        """The names of the entries, as inputs."""
        return [f"{self.name}_{number}" for number in range(self.count)]


class Build(NamedTuple):
    """What is fixed in a bank's logic. `TemplatesRule` explains it.

    Attributes:
        followed: The inputs of which each template keeps a running mean.
        taken: Those of them that come from earlier stages.
    """

    groups: Sequence[Group]
    matched: int
    templates: int
    memory_bits: int
    share_bits: int
    prefers: Weights
    followed: Sequence[str]
    taken: Sequence[str]

    def features(self, groups: int | None = None) -> list[str]:
        """Returns the names of the features in the first so many groups, or in all."""
        return [*chain(*(group.names for group in self.groups[:groups]))]


class Templates(Machine):
    """Each channel has a bank, and adds the fields `template` and `members` with its suffix."""

    def __init__(self, context: Context, build: Build, suffixes: Sequence[str]) -> None:
        self._names = [*build.features(), *build.taken]
        self._suffixes = suffixes
        feature = context.event[input_field(self._names[0], 0)]
        self.channel = [_Bank(build, feature, context.settings) for _ in suffixes]

    def step(self, step: Step) -> None:
        if step.found:
            event = step.event
            for channel, bank in enumerate(self.channel):
                verdict = bank.learn(inputs_of(step.event, self._names, channel))
                suffix = self._suffixes[channel]
                fields = {f"template{suffix}": verdict.number, f"members{suffix}": verdict.members}
                event = with_inputs(event.changed(**fields), verdict.inputs, channel)
            step.emit(event)


class _Verdict(NamedTuple):
    number: int
    members: int
    inputs: dict[str, int]


class _Best(NamedTuple):
    number: int
    score: int


class _Template(Component):
    """The running `means` of its events' features and inputs. An empty one is all zeros."""

    def __init__(self, fields: Mapping[str, Field]) -> None:
        self.means = Record.of(fields, lambda _, field: state(field))
        self.share = state(_SHARE)


class _Bank(Component):
    """The distance of the features f from a centre c is Σ|f − c| / (Σ|f| + Σ|c|), from 0 to 1.

    An event joins the nearest template if that is within the radius, and else replaces the rarest.
    """

    def __init__(self, build: Build, feature: Field, settings: Record) -> None:
        self._build = build
        self._settings = settings
        centre = Field(feature.lowest << GUARD_BITS, feature.highest << GUARD_BITS)
        fields = dict.fromkeys(build.features(), centre) | dict.fromkeys(build.followed, MEAN)
        self._averaged = [*fields]
        self.template = [_Template(fields | {"members": MEMBERS}) for _ in range(build.templates)]
        self.normal = state(Field(0, build.templates - 1))
        self.has_event = flag()

    def learn(self, taken: Mapping[str, int]) -> _Verdict:
        """Holds an event against the templates, and lets one of them learn from it."""
        build = self._build
        matched = build.features(build.matched)
        nearest = _lowest(spread([_apart(taken, each.means, matched) for each in self.template]))
        near = self._means_of(nearest.number)
        normal = self._means_of(self.normal)
        size = _size(taken, matched, 0)
        sizes = spread(size + _size(near, matched, GUARD_BITS))
        joins = spread((nearest.score << RADIUS_FRACTION) <= sizes * self._settings.radius)
        values = dict(taken) | self._measured(taken, normal)
        values["misfit"] = self._log2_of_distance(nearest.score, sizes)
        values["distance"] = self._distance(taken, normal, matched, size)

        rarest = _lowest([each.share for each in self.template])
        number = nearest.number if joins else rarest.number
        members = min(near.members + 1, MEMBERS.highest) if joins else 1
        shift = shift_for(members, build.memory_bits)
        means = {name: followed(near[name], values[name], shift) for name in self._averaged}
        self._keep(number, Record(means | {"members": members}), joins)

        inputs = {name: values[name] for name in values if name not in taken}
        for name in build.followed:
            usual = normal[name] >> GUARD_BITS if self.has_event else values[name]
            inputs[f"{name}_usual"] = usual
            inputs[f"{name}_excess"] = values[name] - usual
            inputs[f"{name}_departure"] = abs(inputs[f"{name}_excess"])
            inputs[f"{name}_kind"] = (means[name] >> GUARD_BITS) - usual
        shares = spread([log2_of(each.share) for each in self.template])
        inputs["rarity"] = _entry(shares, self.normal) - _entry(shares, number)
        inputs["normality"] = ONE if number == self.normal else 0
        self._choose_the_normal(shares)
        self.has_event = True
        return _Verdict(number, members, inputs)

    def _means_of(self, number: int) -> Record:
        return _entry([each.means for each in self.template], number)

    def _measured(self, taken: Mapping[str, int], normal: Record) -> dict[str, int]:
        """Each group's size, and its distance from the normal template."""
        inputs = {}
        sizes = [_size(taken, group.names, 0) for group in self._build.groups]
        first = log2_of(sizes[0])
        for number, group in enumerate(self._build.groups):
            size = log2_of(sizes[number]) - first if number else first - log2_of(ONE)
            inputs[f"{group.name}_size"] = within(size, INPUT)
            distance = self._distance(taken, normal, group.names, sizes[number])
            is_guessed = number >= self._build.matched and not self.has_event
            inputs[f"{group.name}_distance"] = _FIRST_DISTANCE_BESIDE if is_guessed else distance
        return inputs

    def _distance(
        self, taken: Mapping[str, int], means: Record, names: Sequence[str], size: int
    ) -> int:
        sizes = size + _size(means, names, GUARD_BITS)
        return self._log2_of_distance(_apart(taken, means, names), sizes)

    def _log2_of_distance(self, apart: int, sizes: int) -> int:
        distance: int = within(log2_of(apart) - log2_of(sizes), _DISTANCE)
        guessed = log2_of(self._settings.radius + 1) - log2_of(2 << RADIUS_FRACTION)
        return spread(distance if self.has_event else guessed)

    def _keep(self, number: int, means: Record, joins: bool) -> None:
        """All shares fade, and that of the event's template grows."""
        share_bits = self._build.share_bits
        for other, template in enumerate(self.template):
            share = template.share - (template.share >> share_bits)
            if number == other:
                template.means = means
                share = (share if joins else 0) + (_SHARE.highest >> share_bits)
            template.share = share

    def _choose_the_normal(self, shares: Sequence[int]) -> None:
        """The normal template is the one with the highest share, beside what is preferred."""
        demerits = []
        for number, template in enumerate(self.template):
            means = {name: template.means[name] >> GUARD_BITS for name, _ in self._build.prefers}
            merit = (shares[number] << WEIGHT_FRACTION) + weighted(self._build.prefers, means)
            demerits.append(-merit if template.means.members > 0 else _OUT_OF_THE_RACE)
        self.normal = _lowest(demerits).number


def _size(values: Mapping[str, int] | Record, names: Sequence[str], guard_bits: int) -> int:
    """Σ|f|. A code for each two features makes a flat signal far from everything."""
    return sum(abs(values[name] >> guard_bits) for name in names) + (len(names) + 1) // 2


def _apart(taken: Mapping[str, int], means: Record, names: Sequence[str]) -> int:
    """Σ|f − c|, with what the two sizes have on top."""
    differences = (taken[name] - (means[name] >> GUARD_BITS) for name in names)
    return sum(abs(each) for each in differences) + (len(names) + 1) // 2 * 2


def _lowest(scores: Sequence[int]) -> _Best:
    """The first wins a tie."""
    best = _Best(0, scores[0])
    for number in range(1, len(scores)):
        is_lower = scores[number] < best.score
        best = _Best(number, scores[number]) if is_lower else best
    return best


def _entry(entries: Sequence[_Entry], number: int) -> _Entry:
    entry = entries[0]
    for other in range(1, len(entries)):
        is_chosen = number == other
        entry = entries[other] if is_chosen else entry
    return entry
