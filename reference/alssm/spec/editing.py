"""Writing into a spec's text, with its comments kept."""

from collections.abc import Iterable, Sequence
from typing import Any

import tomlkit

from alssm.spec.reading import plain_toml

_DIGITS = 7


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
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(inline, value))
        return array
    return value
