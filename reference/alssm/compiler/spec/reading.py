"""Specs from TOML files and presets, with one clear message for whatever is wrong."""

import re
import tomllib
from collections.abc import Iterable, Mapping
from importlib import resources
from pathlib import Path
from typing import Any, TypeVar

from pydantic import ValidationError

from alssm.compiler.limits import MOST_CHANNELS
from alssm.compiler.spec.changes import ChangedSource, as_option, put_settings
from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.schema import Input, Spec
from alssm.compiler.spec.value_kinds import Table
from alssm.system.errors import InputError, shortened, unknown
from alssm.system.files import read_text

Kind = TypeVar("Kind", bound=Table)
SpecSource = str | Path | ChangedSource

_CODE_FENCE = re.compile(r"\A\s*?```\w*|```\s*\Z")
_PRESETS = resources.files("alssm.compiler.spec") / "presets"
# Earlier forms of presets, which bitstreams may still hold. They are read, but not listed.
_RETIRED = _PRESETS / "retired"

# Pydantic's kinds of error, in a spec writer's words.
_ADVICE = {
    "missing": "is missing; add it",
    "int_type": "{input} is not a whole number; write one, without quotes or a point",
    "float_type": "{input} is not a number; write one, without quotes",
    "bool_type": "{input} is not true or false; write one of those, without quotes",
    "finite_number": "{input} is not allowed; write a finite number",
    "string_type": "{input} is not a name; write one in quotes",
    "tuple_type": "{input} is not a list; write one in [square brackets]",
    "dict_type": "{input} is not a table; write keys with values",
    "model_type": "{input} is not a table; write keys with values under a [heading]",
    "literal_error": "{input} is not known; use {expected}",
    "greater_than": "{input} is too small; use more than {gt:g}",
    "greater_than_equal": "{input} is too small; use at least {ge:g}",
    "less_than": "{input} is too large; use less than {lt:g}",
    "less_than_equal": "{input} is past the limit; use at most {le:g}",
    "too_short": "has {actual_length} entries; give at least {min_length}",
    "too_long": "has too many entries; give at most {max_length}",
    "value_error": "{error}",
}


def preset_names() -> list[str]:
    """The names that `load_spec` takes in place of a file."""
    return sorted(file.name.removesuffix(".toml") for file in _PRESETS.iterdir() if file.is_file())


def retired_presets(name: str = "") -> list[str]:
    """The names of the earlier forms of a preset, such as `qrs_v1`, or of all."""
    names = sorted(file.name.removesuffix(".toml") for file in _RETIRED.iterdir())
    return [preset for preset in names if not name or preset.rpartition("_v")[0] == name]


def preset_text(name: str) -> str:
    """A preset as TOML. Its first line is a comment that says what it finds."""
    if name in retired_presets():
        return (_RETIRED / f"{name}.toml").read_text(encoding="utf-8")
    if name not in preset_names():
        raise InputError(unknown("preset", name, preset_names()))
    return (_PRESETS / f"{name}.toml").read_text(encoding="utf-8")


def spec_text(source: SpecSource) -> str:
    """The TOML of a file or a preset."""
    if isinstance(source, ChangedSource):
        return _changed(spec_text(source.source), source.settings)
    path = Path(source)
    if source in (*preset_names(), *retired_presets()) and not path.is_file():
        return preset_text(str(source))
    if not path.exists() and not path.suffix and len(path.parts) == 1:
        raise InputError(f"no such spec file, and {unknown('preset', path.name, preset_names())}")
    return read_text(path, most_megabytes=1)


def _changed(text: str, settings: Iterable[str]) -> str:
    """The comments stay, since some commands write a copy of their spec."""
    import tomlkit

    toml_tables(text)
    document = tomlkit.parse(plain_toml(text))
    with as_option():
        put_settings(document, settings)
    return tomlkit.dumps(document)


def load_spec(
    source: SpecSource, *, rate: float | None = None, channels: int | None = None
) -> Spec:
    """Read a TOML file or a preset.

    `rate`, in Hz, serves a spec that gives none, and `channels` one that takes any number.
    """
    text = spec_text(source)
    try:
        return parse_spec(text, name=_module_name(Path(source).stem), rate=rate, channels=channels)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def input_of(source: SpecSource, channels: int | None = None) -> Input:
    """What a spec takes. The rest may need a recording's rate before it can be resolved."""
    text = spec_text(source)
    try:
        return spec_of(toml_tables(text), rate=None, channels=channels).input
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def parse_spec(
    text: str, *, name: str | None = None, rate: float | None = None, channels: int | None = None
) -> Spec:
    """Read TOML text. `name`, `rate` and `channels` serve a spec that leaves them open."""
    tables = toml_tables(text)
    if name is not None:
        tables.setdefault("name", name)
    spec = spec_of(tables, rate=rate, channels=channels)
    cost_set(spec)
    return spec


def plain_toml(text: str) -> str:
    """Text that is pasted from a web page has spaces, or a fence, that TOML does not know."""
    return _CODE_FENCE.sub("", text.replace("\N{NO-BREAK SPACE}", " "))


def toml_tables(text: str) -> dict[str, Any]:
    try:
        return tomllib.loads(plain_toml(text))
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}; correct that line") from None


def spec_of(tables: dict[str, Any], *, rate: float | None, channels: int | None = None) -> Spec:
    """Each table is checked, but not how they refer to one another."""
    if rate is not None and isinstance(tables.get("input"), dict):
        tables = tables | {"input": {"rate": rate} | tables["input"]}
    spec = validated(Spec, tables)
    if channels is None or (channels == spec.input.channels and not spec.input.takes_any_channels):
        return spec
    if not spec.input.takes_any_channels:
        raise InputError(
            f"input.channels is {spec.input.channels}, not {channels}; change it, or for any "
            "number set input.separate = true in its place"
        )
    if not 1 <= channels <= MOST_CHANNELS:
        raise InputError(f"it cannot take {channels:,} channels; give from 1 to {MOST_CHANNELS}")
    return spec.model_copy(update={"input": spec.input.model_copy(update={"channels": channels})})


def validated(kind: type[Kind], tables: dict[str, Any]) -> Kind:
    try:
        return kind.model_validate(tables)
    except ValidationError as error:
        raise InputError(_describe(error.errors()[0])) from None


def _describe(error: Mapping[str, Any]) -> str:
    advice = _ADVICE.get(error["type"], "{message}").format(
        input=shortened(error["input"]), message=error["msg"], **error.get("ctx", {})
    )
    location = error["loc"][:-2] if error["loc"][-1:] == ("[key]",) else error["loc"]
    key = "".join(f"[{part}]" if isinstance(part, int) else f".{part}" for part in location)
    return f"{key[1:]}: {advice}" if key else advice


def _module_name(stem: str) -> str:
    name = re.sub(r"[^A-Za-z0-9_]", "_", stem)
    return (name if re.match(r"[A-Za-z_]", name) else f"core_{name}")[:64]
