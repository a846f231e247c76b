"""A detector as a chain: comparator, picker or search, and further stages.

This says what passes along it, and gives each stage's program.
"""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from itertools import product
from typing import NamedTuple

from alssm.compiler.machines.expressions import FLAG, Field, Variable
from alssm.compiler.machines.machine import Fields, Record
from alssm.compiler.machines.program import Program
from alssm.compiler.machines.target import Target
from alssm.compiler.machines.translator import translated
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.flow import of_tap
from alssm.compiler.rules.interface import Interface
from alssm.compiler.rules.timing import Timetable
from alssm.compiler.stages.flags import FLAGS
from alssm.compiler.stages.following import arrival_field, tap_field
from alssm.compiler.stages.inputs import INPUT, input_field
from alssm.compiler.stages.stage import NO_LAG, Context, Lookback, Setting, Stage
from alssm.maths.fixed_point import code_range


class Link(NamedTuple):
    """A stage's program, which takes events with some `fields`, and its `past` so many steps late.

    Its `name` is that of its module and its bench.
    """

    name: str
    stage: Stage
    program: Program
    fields: Fields
    delay: int


class Feed(NamedTuple):
    """What a follower takes from the events of a `detector`, after `place` of its stages.

    Attributes:
        offered: The fields of those events.
        fields: The name of each field in the follower, with the name that it has in them.
        arrival: The follower's flag for an event of this feed, if it has several.
    """

    detector: str
    place: int
    offered: Fields
    fields: Mapping[str, str]
    arrival: str | None


def carried_fields(interface: Interface, rule: DetectorRule) -> dict[str, Field]:
    """Returns the fields that an event takes from the comparator."""
    if rule.follows:
        return dict.fromkeys(("lcr", "hypothesis"), Field(0, 0))
    lcr = Field.of_word(interface.lcr_word_of(rule))
    fields = {"lcr": lcr, "hypothesis": Field(0, len(rule.tests) - 1)}
    for slot in range(rule.most_amplitudes):
        fields[f"amplitude_{slot}"] = Field.of_word(interface.amplitude_word)
    for slot in range(len(rule.features)):
        fields[f"feature_{slot}"] = Field.of_word(interface.feature_word)
    if rule.clusters:
        fields["cluster"] = Field(0, len(rule.clusters) - 1)
    if rule.flags:
        fields["flags"] = FLAGS
    for measurement in rule.measurements:
        fields[measurement.field] = Field.of_word(interface.measurement_word(measurement.name))
    return fields


def winner_fields(interface: Interface, rule: DetectorRule) -> dict[str, Field]:
    """Returns the fields that the comparator gives at every sample."""
    fields = carried_fields(interface, rule)
    for stage in rule.stages:
        fields |= stage.measure_fields(fields["lcr"])
    return fields | _source_fields(rule) | {"above": FLAG}


def candidate_fields(interface: Interface, rule: DetectorRule) -> dict[str, Field]:
    """Returns the fields that a picker passes on."""
    winner = winner_fields(interface, rule)
    passed_on = {name: field for name, field in winner.items() if name not in ("rank", "above")}
    return {"index": Field.index()} | passed_on


def event_fields(interface: Interface, rule: DetectorRule) -> dict[str, Field]:
    """Returns the fields of the events that leave a detector."""
    further = {name: added.field for name, added in rule.further_fields.items()}
    return {"index": Field.index()} | carried_fields(interface, rule) | further


def fields_in_samples(rule: DetectorRule) -> list[str]:
    """Returns those of an event's fields that count steps, and leave a design times its hop."""
    return ["index", *(name for name, added in rule.further_fields.items() if added.is_in_steps)]


def rank_of(interface: Interface, rule: DetectorRule) -> str:
    """Returns the name of the field by which the picker compares candidates."""
    return "rank" if "rank" in winner_fields(interface, rule) else "lcr"


def as_variables(settings: Iterable[Setting]) -> Record:
    return Record({each.name: Variable("settings", each.name, each.field) for each in settings})


def fields_along(
    interface: Interface, rule: DetectorRule, narrowed: Fields | None = None
) -> list[Fields]:
    """Returns the fields of a detector's candidates, and of the events that leave each stage."""
    if rule.follows:
        fields = {"index": Field.index()} | carried_fields(interface, rule)
        along = [fields | _tapped_fields(interface, rule)]
    else:
        along = [candidate_fields(interface, rule) | dict(narrowed or {})]
        inputs = _source_fields(rule)
        fields = {name: field for name, field in along[0].items() if name not in inputs}
    for stage, wanted in zip(rule.stages, interface.flows[rule.name][1:], strict=True):
        used_up = stage.measure_fields(fields["lcr"])
        fields = {name: field for name, field in fields.items() if name not in used_up}
        fields |= {name: added.field for name, added in stage.event_fields.items()}
        names = _input_fields(interface, wanted)
        along.append(fields | {name: along[-1].get(name, INPUT) for name in names})
    return [*along]


def feeds_of(interface: Interface, rule: DetectorRule) -> list[Feed]:
    """Returns what a follower takes from each of its taps."""
    feeds = []
    for number, tap in enumerate(rule.follows):
        anchor = interface.detector(tap.detector)
        place = anchor.place_after(tap.stage)
        offered = fields_along(interface, anchor)[place]
        names = [
            "index",
            *_input_fields(interface, of_tap(rule, interface.flows[rule.name], number)),
        ]
        if rule.episode:
            names += (name for name in ("label", "signs") if name in offered)
        arrival = arrival_field(number) if len(rule.follows) > 1 else None
        fields = {tap_field(number, name): name for name in names}
        feeds.append(Feed(tap.detector, place, offered, fields, arrival))
    return feeds


def _tapped_fields(interface: Interface, rule: DetectorRule) -> dict[str, Field]:
    fields: dict[str, Field] = {}
    for feed in feeds_of(interface, rule):
        fields |= {name: feed.offered[source] for name, source in feed.fields.items()}
        if feed.arrival:
            fields[feed.arrival] = FLAG
    return fields


def _input_fields(interface: Interface, names: Iterable[str]) -> list[str]:
    return [input_field(*pair) for pair in product(names, range(len(interface.joint_channels)))]


def _source_fields(rule: DetectorRule) -> dict[str, Field]:
    fields = {}
    for source in rule.sources:
        for channel in range(len(source.readouts)):
            fields[input_field(source.name, channel)] = Field(*code_range(source.bits))
    return fields


def links_of(
    interface: Interface, rule: DetectorRule, target: Target, narrowed: Fields | None = None
) -> list[Link]:
    """Returns a detector's stages. Some fields of its candidates may be known to be `narrowed`."""
    number = interface.detectors.index(rule)
    timetable = Timetable(interface)
    lookback = timetable.searches.get(rule.name, Lookback())
    along = fields_along(interface, rule, narrowed)
    links = []
    for place, stage in enumerate(rule.stages):
        is_search = stage is rule.search
        context = Context(
            {"index": Field.index()} if is_search else along[place],
            winner_fields(interface, rule) if is_search else {},
            as_variables(stage.settings()),
            rule.distance,
            lookback,
            interface.first_result,
            target is Target.SOFTWARE,
            wanted=interface.flows[rule.name][place + 1],
            channels=len(interface.joint_channels),
            lag=timetable.lag_at(rule.follows[0]) if rule.follows else NO_LAG,
        )
        emitted = along[place + 1]
        program = _program(stage, context, emitted, target)
        if target is Target.LANES and program.is_serial:
            program = _program(stage, replace(context, skips_steps=True), emitted, target)
        delay = lookback.delay if is_search else 0
        links.append(Link(f"{stage.key}_{number}", stage, program, context.event, delay))
    return links


def _program(stage: Stage, context: Context, emitted: Fields, target: Target) -> Program:
    return translated(
        stage.machine(context),
        event=context.event,
        past=context.past,
        emitted=emitted,
        target=target,
    )
