"""A detector as a chain: comparator, picker or search, and further stages.

This says what passes along it, and gives each stage's program.
"""

from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from alssm.compiler.machines.expressions import FLAG, Field, Variable
from alssm.compiler.machines.machine import Fields, Record
from alssm.compiler.machines.program import Program
from alssm.compiler.machines.target import Target
from alssm.compiler.machines.translator import translated
from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.rules.interface import Interface
from alssm.compiler.rules.timing import Timetable
from alssm.compiler.stages.flags import FLAGS
from alssm.compiler.stages.stage import Context, Lookback, Setting, Stage


class Link(NamedTuple):
    """A stage's program, which takes events with some `fields`, and its `past` so many steps late.

    Its `name` is that of its module and its bench.
    """

    name: str
    stage: Stage
    program: Program
    fields: Fields
    delay: int


def carried_fields(interface: Interface, rule: DetectorRule) -> dict[str, Field]:
    """Returns the fields that an event takes from the comparator."""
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
    return fields | {"above": FLAG}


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


def links_of(
    interface: Interface, rule: DetectorRule, target: Target, narrowed: Fields | None = None
) -> list[Link]:
    """Returns a detector's stages. Some fields of its candidates may be known to be `narrowed`."""
    number = interface.detectors.index(rule)
    lookback = Timetable(interface).searches.get(rule.name, Lookback())
    arriving = candidate_fields(interface, rule) | dict(narrowed or {})
    emitted = arriving
    is_software = target is Target.SOFTWARE
    links = []
    for stage in rule.stages:
        past: Fields = {}
        if stage is rule.search:
            arriving = {"index": Field.index()}
            past = winner_fields(interface, rule)
        used_up = stage.measure_fields(emitted["lcr"])
        emitted = {name: field for name, field in emitted.items() if name not in used_up}
        emitted |= {name: added.field for name, added in stage.event_fields.items()}
        settings = as_variables(stage.settings())
        context = Context(
            arriving, past, settings, rule.distance, lookback, interface.first_result, is_software
        )
        program = _program(stage, context, emitted, target)
        if target is Target.LANES and program.is_serial:
            program = _program(stage, replace(context, skips_steps=True), emitted, target)
        delay = lookback.delay if past else 0
        links.append(Link(f"{stage.key}_{number}", stage, program, arriving, delay))
        arriving = emitted
    return links


def _program(stage: Stage, context: Context, emitted: Fields, target: Target) -> Program:
    return translated(
        stage.machine(context),
        event=context.event,
        past=context.past,
        emitted=emitted,
        has_registers=target.has_registers,
    )
