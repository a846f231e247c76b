"""The tables of the manual that are generated from the code."""

import argparse
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from pydantic.fields import FieldInfo

from alssm import Spec, load_spec, make_plan, preset_names
from alssm.compiler.plan.registers import register_map
from alssm.compiler.spec import schema
from alssm.compiler.spec.reading import preset_text
from alssm.compiler.spec.value_kinds import Table as SpecTable
from alssm.compiler.stages.history import HISTORY_SUFFIXES
from alssm.compiler.stages.rhythm import RHYTHM_INPUTS
from alssm.compiler.stages.templates.rule import GROUP_SUFFIXES, TEMPLATE_INPUTS, TEMPLATE_SUFFIXES
from alssm_cli.grammar.catalogue import COMMANDS
from alssm_cli.grammar.options import add_architecture, add_gaps, add_recording
from alssm_cli.grammar.parser import make_parser
from alssm_hdl.ports.event_queue import QueueAddresses
from alssm_hdl.ports.layouts import port_fields
from benchmarks.performance.tables import Table, with_generated

_MODELS = (
    schema.Polynomial,
    schema.Exponential,
    schema.Sinusoid,
    schema.Product,
    schema.StateSpace,
    schema.Samples,
)
_KEYED = (
    *("Spec", "Input", "Accuracy", "Segment", "Hypothesis", "Detector", "Estimate", "Gate", "Part"),
    *("Search", "Adaptive", "TwoSidedLine", "Tracker", "Artefact", "Features", "Lattice"),
    *("Harmonics", "Memory", "Trigger", "TriggerLevels", "Watch"),
    *("Measurement", "Jump", "Snippet", "NoiseLevel"),
    *("Rhythm", "Templates", "History", "Classifier", "Observer", "Episode"),
)


def with_current_tables(page: str) -> str:
    """Returns a page with its generated tables as the code now gives them."""
    for name, make in _generators().items():
        if f"<!-- generated: {name} -->" in page:
            page = with_generated(page, name, make())
    return page


def parser_of(command: str) -> argparse.ArgumentParser:
    commands: Any = next(action for action in make_parser()._actions if action.dest == "command")
    parser: argparse.ArgumentParser = commands.choices[command]
    return parser


def _generators() -> dict[str, Callable[[], str]]:
    generators: dict[str, Callable[[], str]] = {
        "models": _models,
        "presets": _presets,
        "core options": partial(_option_table, _core_options()),
        "reading options": partial(_option_table, _reading_options()),
        "inputs of a rhythm": partial(_inputs, RHYTHM_INPUTS),
        "inputs of templates": partial(_inputs, _TEMPLATE_INPUTS),
        "inputs of a history": partial(_inputs, _suffixed("X", HISTORY_SUFFIXES)),
        "event fields": _event_fields,
        "registers of notch": _registers_of_notch,
        "registers by kind": _registers_by_kind,
    }
    generators |= {name: partial(_keys, getattr(schema, name)) for name in _KEYED}
    return generators | {f"alssm {name}": partial(_command, name) for name in COMMANDS}


def _suffixed(stem: str, meanings: Mapping[str, str]) -> dict[str, str]:
    return {f"{stem}_{suffix}": meaning for suffix, meaning in meanings.items()}


_TEMPLATE_INPUTS = (
    TEMPLATE_INPUTS | _suffixed("F", GROUP_SUFFIXES) | _suffixed("X", TEMPLATE_SUFFIXES)
)


def _inputs(meanings: Mapping[str, str]) -> str:
    rows = [(f"`{name}`", meaning) for name, meaning in meanings.items()]
    return Table(("Input", "Meaning"), rows).markdown()


def _keys(kind: type[SpecTable], left_out: Iterable[str] = ()) -> str:
    """The meanings are the `Attributes` of the class's docstring, which must name every key."""
    attributes = (inspect.getdoc(kind) or "").partition("Attributes:")[2]
    entries = re.findall(r"^    (\w+): (.*(?:\n {8}.*)*)", attributes, re.MULTILINE)
    meanings = {name: " ".join(text.split()) for name, text in entries}
    rows = [
        (f"`{field.alias or name}`", meanings[name], _default(field))
        for name, field in kind.model_fields.items()
        if name not in left_out
    ]
    return Table(("Key", "Meaning", "Default"), rows).markdown()


def _default(field: FieldInfo) -> str:
    match field.default:
        case _ if field.is_required():
            return "Required"
        case bool():
            return f"`{str(field.default).lower()}`"
        case int() | float():
            return f"{field.default:.3g}"
        case str() if field.default:
            return f'`"{field.default}"`'
        case (_, *_):
            return f"`{[*field.default]}`"
    return ""


def _models() -> str:
    parts = []
    for kind in _MODELS:
        summary = (kind.__doc__ or "").splitlines()[0].removeprefix("The model")
        parts.append(f"`{kind.model_fields['type'].default}` is the model{summary}\n")
        parts.append(_keys(kind, ("type", "on")))
    return "\n".join(parts)


def _presets() -> str:
    rows = [(f"`{name}`", preset_text(name).splitlines()[0][2:]) for name in preset_names()]
    return Table(("Preset", "Finds"), rows).markdown()


def _core_options() -> list[argparse.Action]:
    parser = argparse.ArgumentParser(add_help=False)
    add_architecture(parser)
    return parser._actions


def _reading_options() -> list[argparse.Action]:
    parser = argparse.ArgumentParser(add_help=False)
    add_recording(parser, optional=False)
    add_gaps(parser)
    return [action for action in parser._actions if action.option_strings]


def _command(name: str) -> str:
    """Returns its synopsis, and its options but those that have a table of their own."""
    actions = parser_of(name)._actions
    shared = {(each.dest, each.help) for each in (*_core_options(), *_reading_options())}
    words = ["alssm", name]
    for action in actions:
        if not action.option_strings:
            words.append(f"[{_values(action)}]" if action.nargs == "?" else _values(action))
        elif action.required:
            words.append(f"{action.option_strings[0]} {_values(action)}")
    options = [
        action
        for action in actions
        if action.option_strings
        and action.dest != "help"
        and (action.dest, action.help) not in shared
    ]
    return f"```text\n{' '.join(words)} [options]\n```\n\n{_option_table(options)}"


def _option_table(actions: Iterable[argparse.Action]) -> str:
    rows = []
    for action in actions:
        usage = f"{', '.join(action.option_strings)} {_values(action)}".strip()
        meaning = re.sub(r"--[a-z-]+", r"`\g<0>`", (action.help or "") % vars(action))
        rows.append((f"`{usage}`".replace("|", "\\|"), meaning[0].upper() + meaning[1:]))
    return Table(("Option", "Meaning"), rows).markdown()


def _values(action: argparse.Action) -> str:
    if action.nargs == 0:
        return ""
    if isinstance(action.metavar, tuple):
        return " ".join(action.metavar)
    name = action.metavar or "|".join(map(str, action.choices or [action.dest.upper()]))
    return name + ("…" if action.nargs == "+" else "")


def _event_fields() -> str:
    fields = port_fields(make_plan(load_spec("notch")), trace=False)["m_axis_tdata"]
    rows = [
        (
            f"{field['offset'] + field['width'] - 1}:{field['offset']}",
            f"`{name}`",
            "yes" if field["signed"] else "no",
            field["fraction"],
        )
        for name, field in fields.items()
    ]
    return Table(("Bits", "Field", "Signed", "Fraction bits"), rows).markdown()


def _registers_of_notch() -> str:
    plan = make_plan(load_spec("notch"))
    rows: list[tuple[object, ...]] = [("0x0", "The hash", 64, "")]
    for register in register_map(plan):
        offset = f"{4 * register.addresses.start:#x}"
        rows.append(
            (
                offset,
                f"`{register.setting.name}`",
                register.setting.width,
                register.setting.fraction,
            )
        )
    for name, address in QueueAddresses.of(plan).offsets.items():
        rows.append((f"{address:#x}", f"The queue's `{name}`", "", ""))
    return Table(("Offset", "Register", "Bits", "Fraction bits"), rows).markdown()


def _registers_by_kind() -> str:
    def small(detector: Mapping[str, object], **taken: object) -> Spec:
        rule = {"test": "peak", "against": "horizontal", "threshold": 1, "distance": 9}
        return Spec.model_validate(
            {
                "input": {"bits": 8} | taken,
                "two_sided_line": {"from": -3, "to": 3},
                "detectors": {"any": rule | dict(detector)},
            }
        )

    specs = {
        "A plain detector": small({}),
        "With weights": small({}, weights=1),
        "With a gate": small({"gates": [{"amplitude": 1, "min": 0, "max": 5}]}),
        "With harmonics": small({"harmonics": {"from": 0, "to": 9}}),
        "With a tracker, as in `qrs`": load_spec("qrs", rate=360),
        "With a trigger, as in `qrs_fast`": load_spec("qrs_fast", rate=360),
        "A lattice of order 3": Spec.model_validate(
            {"input": {"bits": 8}, "lattice": {"order": 3}}
        ),
    }
    rows = [
        (
            kind,
            ", ".join(f"`{register.setting.name}`" for register in register_map(make_plan(spec))),
        )
        for kind, spec in specs.items()
    ]
    return Table(("Kind", "Its registers, in the order of their addresses"), rows).markdown()
