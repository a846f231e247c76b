"""What can be wrong with followers and with inputs, in a spec and in a stored plan alike.

Each function returns the first flaw as a message with its cure, or None.
"""

import re
from collections.abc import Iterator, Sequence
from itertools import chain

from alssm.compiler.limits import LABEL_PATTERN, MOST_INPUT_BITS
from alssm.compiler.rules.chain import fields_along
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.flow import unknown_inputs
from alssm.compiler.rules.interface import Interface
from alssm.compiler.rules.measurements import is_field_name
from alssm.compiler.stages.following import PICKER, BesideRule
from alssm.system.errors import shortened, unknown

# The stages that make inputs, and what a user has to add to get them.
_HINT = "traits, or add the table of the rhythm, the templates or the history that makes it"


def flaw_of_taps(rules: Sequence[DetectorRule]) -> str | None:
    return next(_flaws_of_taps(rules), None)


def flaw_of_inputs(interface: Interface) -> str | None:
    return next(_flaws_of_inputs(interface), None)


def key_of(rule: DetectorRule) -> str:
    """Returns the key of a detector's table in a spec."""
    if not rule.follows:
        return f"detectors.{rule.name}"
    return f"{'episodes' if rule.episode else 'observers'}.{rule.name}"


def _flaws_of_taps(rules: Sequence[DetectorRule]) -> Iterator[str]:
    named = {rule.name: rule for rule in rules}
    if [bool(rule.follows) for rule in rules] != sorted(bool(rule.follows) for rule in rules):
        yield "a follower comes before a comparator"
    for rule in rules:
        key = key_of(rule)
        has_beside = any(isinstance(stage, BesideRule) for stage in rule.stages)
        taps = len(rule.follows)
        needed = 1 + len(rule.episode.recoveries) if rule.episode else 2 if has_beside else 1
        if taps != needed and (taps or rule.episode or has_beside):
            yield f"{key}: its stages do not suit its taps"
        if rule.is_hidden and (rule.episode or not rule.follows):
            yield f"{key}: only an observer can be hidden"
        if rule.follows and not rule.stages:
            yield f"{key}: it does nothing; add a classifier"
        if rule.search and named[rule.search.around].episode:
            yield f"{key}.search.around: an episode is dated back too far; name another detector"
        for number, tap in enumerate(rule.follows):
            anchor = named[tap.detector]
            places = [*([] if anchor.follows or anchor.search else [PICKER])]
            places += (stage.key for stage in anchor.stages)
            if tap.stage and tap.stage not in places:
                yield f"{key}: {anchor.name!r} has an {unknown('stage', tap.stage, places)}"
            if anchor.lead:
                yield f"{key}: {anchor.name!r} is prompt; set its key 'prompt' to false"
            if bool(anchor.episode) != bool(rule.episode and number):
                wish = "name a detector or an observer" if anchor.episode else "name an episode"
                yield f"{key}: it cannot take {anchor.name!r} there; {wish}"


def _flaws_of_inputs(interface: Interface) -> Iterator[str]:
    rules = interface.detectors
    for name, detector in unknown_inputs(rules, interface.flows).items():
        yield (
            f"detectors.{detector}: no stage gives the input {shortened(name)}; correct its name, "
            f"or add it to the {_HINT}"
        )
    for rule in rules:
        key = key_of(rule)
        inputs = [*chain(*interface.flows[rule.name]), *(source.name for source in rule.sources)]
        inputs += rule.classifier.takes if rule.classifier else ()
        inputs += (group.name for group in rule.templates.groups) if rule.templates else ()
        for name in inputs:
            if not is_field_name(name):
                yield f"{key}: {shortened(name)} cannot name an input; use a-z, 0-9 and _"
        channels = len(interface.joint_channels)
        for source in rule.sources:
            if len(source.readouts) != channels or not 2 <= source.bits <= MOST_INPUT_BITS + 2:
                yield f"{key}: the input {source.name!r} does not suit the channels"
        if rule.templates and rule.templates.channels != channels:
            yield f"{key}: its templates do not suit the channels"
        columns = [*chain(*(stage.event_fields for stage in rule.stages))]
        columns += dict.fromkeys(each.name for each in interface.measurements)
        for name in (name for name in columns if columns.count(name) > 1):
            yield f"{key}: its events would have two columns {name!r}; rename one of them"
        for added in rule.further_fields.values():
            for name in (*added.choices, *added.words):
                if not re.fullmatch(LABEL_PATTERN, name):
                    yield f"{key}: {shortened(name)} cannot name a label or a sign; rename it"
        if episode := rule.episode:
            arriving = fields_along(interface, rule)[0]
            for field, codes in (("label", episode.labels), ("signs", episode.signs)):
                if codes and field not in arriving:
                    yield f"{key}: its events have no {field}; take them after the classifier"
        elif rule.templates:
            sources = chain(*(other.sources for other in rules))
            offered = {source.name for source in sources if not source.mix}
            for name in chain(*(group.names for group in rule.templates.groups)):
                if name not in offered:
                    yield f"{key}: its templates lack the feature {name!r}"
