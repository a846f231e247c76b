"""Writing into a spec's text, with its comments kept."""

from collections.abc import Iterable, Sequence
from typing import Any

import tomlkit

from alssm.compiler.spec.reading import plain_toml
from alssm.compiler.spec.schema import Spec

_DIGITS = 7
_VALUES_IN_A_LINE = 10
_NAMED_TABLES = (
    "observers",
    "episodes",
    "segments",
    "models",
    "hypotheses",
    "costs",
    "detectors",
    "estimates",
    "features",
)


def with_table(text: str, path: Sequence[str]) -> tuple[Any, Any]:
    """The document, and one table in it. A new one goes last, where it parts no comment from what
    that explains."""
    text = plain_toml(text).rstrip("\n") + "\n"
    document = tomlkit.parse(text)
    table: Any = document
    for key in path:
        if key not in table and not isinstance(table, tomlkit.items.InlineTable):
            heading = ".".join(tomlkit.key(part).as_string() for part in path)
            return with_table(f"{text}\n[{heading}]\n", path)
        if key not in table:
            table[key] = tomlkit.inline_table()
        table = table[key]
    return document, table


def rounded(values: Iterable[float]) -> list[float]:
    """With as many digits as a reader can stand."""
    return [float(f"{value:.{_DIGITS}g}") for value in values]


def inline(value: object) -> Any:
    """A value that TOML writes on one line, however many tables it holds."""
    if isinstance(value, dict):
        table = tomlkit.inline_table()
        table.update({key: inline(inner) for key, inner in value.items()})
        return table
    if isinstance(value, list | tuple):
        array = tomlkit.array()
        array.extend(map(inline, value))
        return array
    return value


def in_lines(values: Sequence[float]) -> Any:
    """A long list, with a few values on each line."""
    array = tomlkit.array()
    for start in range(0, len(values), _VALUES_IN_A_LINE):
        array.add_line(*values[start : start + _VALUES_IN_A_LINE], indent="    ")
    array.add_line(indent="")
    return array


def to_toml(spec: Spec) -> str:
    """Returns a spec as the text of a file, with only the keys that it was given."""
    tables = spec.model_dump(exclude_unset=True, exclude_none=True)
    tables = {"format": spec.format} | tables
    return tomlkit.dumps({key: _as_table(value, key) for key, value in tables.items() if value})


def _as_table(value: object, key: str) -> object:
    """Headings go down to the tables that have names. What lies below stands on one line."""
    if not isinstance(value, dict):
        return value
    if key in _NAMED_TABLES:
        return {name: _with_lines(table) for name, table in value.items()}
    return _with_lines(value)


def _with_lines(table: dict[str, object]) -> dict[str, object]:
    return {key: inline(value) for key, value in table.items()}
