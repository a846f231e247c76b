"""Settings of the form `KEY=VALUE`, as changes to a spec's tables before they are checked."""

import re
import tomllib
from collections.abc import Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from typing import Any

from alssm.compiler.spec.schema import Spec
from alssm.system.errors import InputError, require_known, shortened

# A name may hold spaces, and may stand in quotes as in TOML.
_NAME = re.compile(r"\"[^\"\n]+\"|'[^'\n]+'|[^.=\s\"'][^.=\n]*")
_SETTING = re.compile(rf"(?P<key>(?:{_NAME.pattern})(?:\.(?:{_NAME.pattern}))*) *= *(?P<value>.+)")
# After a detector's name, these need no `detectors.` in front, even if it is named `input`.
_DETECTOR_KEYS = "threshold", "distance", "min_present", "gates", "tracker"


@dataclass(frozen=True)
class ChangedSource:
    """A spec's file or preset, which is to be read as if some settings were written into it."""

    source: str
    settings: tuple[str, ...]

    def __fspath__(self) -> str:
        return self.source

    def __str__(self) -> str:
        return f"{self.source} with --set"


def put_settings(tables: dict[str, Any], settings: Iterable[str]) -> None:
    """A key is a dotted path, in which entries of lists count from 0. A value is as in TOML."""
    owners: dict[str, str] = {}
    for kind in ("episodes", "observers", "detectors"):
        named = tables.get(kind)
        owners |= dict.fromkeys(named if isinstance(named, dict) else (), kind)
    for path, value in map(parsed_setting, settings):
        if path[0] not in Spec.model_fields:
            require_known("detector", [path[0]], [*owners, *Spec.model_fields], "key")
        is_short = _starts_with_a_detector(path, owners)
        _put(tables, [owners[path[0]], *path] if is_short else path, value)


def _starts_with_a_detector(path: list[str], detectors: Collection[str]) -> bool:
    is_plain = path[0] not in Spec.model_fields or (len(path) > 1 and path[1] in _DETECTOR_KEYS)
    return path[0] in detectors and is_plain


@contextmanager
def as_option() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"--set: {error}") from None


def parsed_setting(setting: str) -> tuple[list[str], Any]:
    if not (found := _SETTING.fullmatch(setting)):
        raise InputError(
            f"{shortened(setting)} is no setting; write KEY=VALUE, such as input.bits=12 or "
            "DETECTOR.threshold=0.5"
        )
    names = _NAME.findall(re.sub(r"\[(\d+)\]", r".\1", found["key"]))
    return [name.strip().strip("\"'") for name in names], _value(found["value"].strip())


def _value(text: str) -> Any:
    """Text such as a time needs no quotes."""
    for kind in (int, float):
        with suppress(ValueError):
            return kind(text)
    with suppress(ValueError, RecursionError):
        return tomllib.loads(f"value = {text}")["value"]
    return text


def _put(tables: dict[str, Any], path: list[str], value: Any) -> None:
    holder: Any = tables
    for depth, name in enumerate(path):
        key: str | int = name
        place = ".".join(path[:depth])
        if isinstance(holder, list):
            if not (name.isdecimal() and len(name) < 10 and int(name) < len(holder)):
                raise InputError(
                    f"the spec has no {place}.{name} to change; that list has {len(holder)} "
                    "entries, which count from 0"
                )
            key = int(name)
        elif not isinstance(holder, dict):
            raise InputError(f"{place} holds a value, and no key {shortened(name)}; set it whole")
        elif depth + 1 < len(path):
            holder.setdefault(name, [] if path[depth + 1].isdecimal() else {})
        if depth + 1 == len(path):
            holder[key] = value
        holder = holder[key]
