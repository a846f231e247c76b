"""Specs from TOML files and presets, with one clear message for whatever is wrong."""

import re
import tomllib
from collections.abc import Mapping
from importlib import resources
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from alssm.errors import InputError, shortened, unknown
from alssm.files import read_text
from alssm.spec.composite import composite_cost
from alssm.spec.schema import Spec

_PRESETS = resources.files("alssm.spec") / "presets"

# Pydantic's kinds of error, in a spec writer's words.
_ADVICE = {
    "missing": "is missing; add it",
    "int_type": "{input} is not a whole number; write one, without quotes or a point",
    "float_type": "{input} is not a number; write one, without quotes",
    "finite_number": "{input} is not allowed; write a finite number",
    "string_type": "{input} is not a name; write one in quotes",
    "tuple_type": "{input} is not a list; write one in [square brackets]",
    "dict_type": "{input} is not a table; write keys with values",
    "model_type": "{input} is not a table; write keys with values under a [heading]",
    "literal_error": "{input} is not known; use {expected}",
    "greater_than": "{input} is too small; use more than {gt:g}",
    "greater_than_equal": "{input} is too small; use at least {ge:g}",
    "less_than_equal": "{input} is past the limit; use at most {le:g}",
    "too_short": "has {actual_length} entries; give at least {min_length}",
    "too_long": "has too many entries; give at most {max_length}",
    "value_error": "{error}",
}


def preset_names() -> list[str]:
    """The names that `load_spec` takes in place of a file."""
    return sorted(file.name.removesuffix(".toml") for file in _PRESETS.iterdir())


def preset_text(name: str) -> str:
    """A preset as TOML. Its first line is a comment that says what it finds."""
    if name not in preset_names():
        raise InputError(unknown("preset", name, preset_names()))
    return (_PRESETS / f"{name}.toml").read_text(encoding="utf-8")


def load_spec(source: str | Path, *, rate: float | None = None) -> Spec:
    """Read a TOML file or a preset. `rate`, in Hz, serves a spec that gives none."""
    path = Path(source)
    if source in preset_names() and not path.is_file():
        text = preset_text(str(source))
    elif not path.exists() and not path.suffix and len(path.parts) == 1:
        raise InputError(f"no such spec file, and {unknown('preset', path.name, preset_names())}")
    else:
        text = read_text(path, most_megabytes=1)
    try:
        return parse_spec(text, name=_module_name(path.stem), rate=rate)
    except InputError as error:
        raise InputError(f"{source}: {error}") from None


def parse_spec(text: str, *, name: str | None = None, rate: float | None = None) -> Spec:
    """Read TOML text. `name` and `rate` serve a spec that gives none."""
    try:
        tables = tomllib.loads(text.replace("\N{NO-BREAK SPACE}", " "))  # as pasted from a web page
    except (ValueError, RecursionError) as error:
        raise InputError(f"not valid TOML: {error}; correct that line") from None
    if name is not None:
        tables.setdefault("name", name)
    if rate is not None and isinstance(tables.get("input"), dict):
        tables["input"].setdefault("rate", rate)
    try:
        spec = Spec.model_validate(tables)
    except ValidationError as error:
        raise InputError(_describe(error.errors()[0])) from None
    composite_cost(spec)
    return spec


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
