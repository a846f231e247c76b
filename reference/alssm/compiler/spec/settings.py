"""Changing a spec from outside its file, with settings of the form `KEY=VALUE`."""

import re
import tomllib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.reading import spec_of, validated
from alssm.compiler.spec.schema import Input, Spec
from alssm.system.errors import InputError, require_known, shortened

_SETTING = re.compile(r"(?P<key>[^.=\s]+(?:\.[^.=\s]+)*)\s*=\s*(?P<value>.+)")
# After a detector's name, these need no `detectors.` in front, even if it is named `input`.
_DETECTOR_KEYS = "threshold", "distance", "min_present", "gates", "tracker"


def with_settings(spec: Spec, settings: Iterable[str]) -> Spec:
    """A key is a dotted path, in which entries of lists count from 0. A value is as in TOML."""
    tables = spec.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
    with _as_option():
        for setting in settings:
            path, value = _parsed(setting)
            if path[0] not in Spec.model_fields:
                require_known("detector", [path[0]], [*spec.detectors, *Spec.model_fields], "key")
            if _starts_with_a_detector(path, spec):
                path = ["detectors", *path]
            _put(tables, path, value)
        changed = spec_of(tables, rate=None)
        cost_set(changed)
    return changed


def input_with_settings(taken: Input, settings: Iterable[str]) -> Input:
    """A spec's input, with those of the settings that are for it."""
    table = taken.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
    with _as_option():
        for path, value in map(_parsed, settings):
            if len(path) == 2 and path[0] == "input" and path[1] in Input.model_fields:
                table[path[1]] = value
        return validated(Input, table)


def _starts_with_a_detector(path: list[str], spec: Spec) -> bool:
    is_plain = path[0] not in Spec.model_fields or (len(path) > 1 and path[1] in _DETECTOR_KEYS)
    return path[0] in spec.detectors and is_plain


@contextmanager
def _as_option() -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"--set: {error}") from None


def _parsed(setting: str) -> tuple[list[str], Any]:
    if not (found := _SETTING.fullmatch(setting)):
        raise InputError(
            f"{shortened(setting)} is no setting; write KEY=VALUE, such as input.bits=12 or "
            "DETECTOR.threshold=0.5"
        )
    return re.sub(r"\[(\d+)\]", r".\1", found["key"]).split("."), _value(found["value"])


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
