"""The inputs that a spec's comparators offer: traits, and the features of templates."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING

from alssm.compiler.limits import MOST_TEMPLATE_FEATURES
from alssm.compiler.rules.detector import DetectorRule, InputSource
from alssm.compiler.rules.flaws import key_of
from alssm.compiler.rules.flow import flows_of
from alssm.compiler.spec.composite import CompositeCost
from alssm.compiler.spec.schema import Spec
from alssm.compiler.stages.templates.bank import Group
from alssm.system.errors import InputError, require_known

if TYPE_CHECKING:
    from alssm.compiler.spec.costs import CostSet

# A feature reaches its templates as about an rms amplitude, with so many fraction bits.
_FEATURE_FRACTION = 2
# Of an endless segment, the part with this share of the most weight is counted.
_LIGHTEST_SHARE = 0.01
_MOST_OFFSETS = 500


def templated_features(spec: Spec) -> set[str]:
    """Returns the names of the tables of features that templates take."""
    banks = (table.templates for table in (spec.detectors | spec.observers).values())
    return {*chain(*(bank.features + bank.beside for bank in banks if bank))}


def with_sources(
    spec: Spec, whole: CostSet, rules: Sequence[DetectorRule]
) -> tuple[DetectorRule, ...]:
    """Returns the rules with their templates' features, and with only the needed traits."""
    offered: list[InputSource] = []
    completed = []
    for rule in rules:
        if templates := rule.templates:
            key = f"{key_of(rule)}.templates"
            names = [group.name for group in templates.groups]
            _check_tables(spec, names, key)
            groups = tuple(Group(name, len(_entries(spec, whole, name))) for name in names)
            if sum(group.count for group in groups) > MOST_TEMPLATE_FEATURES:
                raise InputError(
                    f"{key}: they have over {MOST_TEMPLATE_FEATURES} features; take fewer"
                )
            offered += _feature_sources(spec, whole, groups)
            filled = replace(templates, groups=groups)
            stages = tuple(filled if stage is templates else stage for stage in rule.stages)
            completed.append(replace(rule, stages=stages))
        else:
            completed.append(rule)
    flows = flows_of(completed)
    return tuple(_with_wanted(rule, offered, flows[rule.name][0]) for rule in completed)


def _check_tables(spec: Spec, names: Sequence[str], key: str) -> None:
    require_known("table of features", names, spec.features, key)
    for name in names:
        if names.count(name) > 1:
            raise InputError(f"{key}: {name!r} is listed twice; list it once")
        if spec.features[name].detectors or spec.features[name].centres:
            raise InputError(
                f"{key}: {name!r} has 'detectors' or 'centres'; give templates a table of their own"
            )


def _with_wanted(
    rule: DetectorRule, features: Sequence[InputSource], wanted: Sequence[str]
) -> DetectorRule:
    if rule.follows:
        return rule
    sources = {source.name: source for source in (*rule.sources, *features)}
    for source in rule.sources:
        if sources[source.name] is not source:
            raise InputError(
                f"{key_of(rule)}.traits.{source.name}: a feature has that name; rename it"
            )
    return replace(rule, sources=tuple(each for name, each in sources.items() if name in wanted))


def _entries(spec: Spec, whole: CostSet, table: str) -> list[str]:
    readouts = whole.costs[spec.features[table].cost or ""].readouts
    return [name for name in readouts if name.rpartition(".")[0] == table]


def _feature_sources(spec: Spec, whole: CostSet, groups: Sequence[Group]) -> Iterator[InputSource]:
    """All have one scale, so that they count as their windows' weights say."""
    first = whole.costs[spec.features[groups[0].name].cost or ""]
    fraction = _FEATURE_FRACTION - math.floor(math.log2(_total_weight(first)) / 2)
    for group in groups:
        cost = spec.features[group.name].cost or ""
        for name, entry in zip(group.names, _entries(spec, whole, group.name), strict=True):
            readouts = tuple(whole.shared_name(cost, entry, copy) for copy in whole.copies)
            yield InputSource(name, readouts, fraction, whole.bits + _FEATURE_FRACTION)


def _total_weight(cost: CompositeCost) -> float:
    total = 0.0
    for segment in cost.segments:
        heavy = segment.heavy_part(_LIGHTEST_SHARE)
        stride = 1 + len(heavy) // _MOST_OFFSETS
        total += stride * sum(abs(float(segment.window.at(offset))) for offset in heavy[::stride])
    return total * cost.channels
