"""The keys of a spec that an adjustable core can load, and those in which two specs differ."""

from collections.abc import Collection, Iterator, Sequence
from itertools import chain
from typing import Any

from alssm.compiler.spec.schema import Spec
from alssm.system.errors import InputError, unknown

Key = tuple[str, ...]
Tables = dict[str, Any]

SETTINGS: Key = ("detectors",)
STREAMS: Key = ("input", "streams")
# By the names that users give them. A key of a cost may also stand below `costs.NAME`.
KINDS = {
    "shapes": ("hypotheses.*.shapes", "models.*.values"),
    "fixed": ("hypotheses.*.fixed", "estimates.*.constant", "estimates.*.jump.pedestal"),
    "centres": ("features.*.centres",),
    "noise": ("input.noise", "noise"),
    "decays": ("estimates.*.jump.decay",),
    "lengths": ("segments.*.from", "segments.*.to", "two_sided_line.from", "two_sided_line.to"),
    "streams": (".".join(STREAMS),),
    "settings": SETTINGS,
}
# These decide no constant by themselves. What follows from them is checked.
_HARMLESS = (
    *(("name",), ("format",), ("optimise",), ("planner_revision",), ("accuracy",)),
    *(("input", "rate"), ("input", "unit"), ("input", "gain")),
)


def tables_of(spec: Spec, *, with_defaults: bool = False) -> Tables:
    return spec.model_dump(
        mode="json", by_alias=True, exclude_unset=not with_defaults, exclude_none=True
    )


def value_at(tables: Tables, key: Key) -> Any:
    """Returns None where there is none."""
    found: Any = tables
    for name in key:
        found = found.get(name) if isinstance(found, dict) else None
    return found


def put(tables: Tables, key: Key, value: Any) -> None:
    """None takes the key away."""
    for name in key[:-1]:
        tables = tables.setdefault(name, {})
    tables[key[-1]] = value
    if value is None:
        del tables[key[-1]]


def cost_of(key: Key) -> str:
    """Returns the name of the cost whose tables hold a key."""
    return key[1] if key[0] == "costs" else ""


def keys_of_kind(spec: Spec, kind: str) -> list[Key]:
    """Returns those that the spec has a use for."""
    tables = tables_of(spec, with_defaults=True)
    patterns = chain(*((each, f"costs.*.{each}") for each in KINDS[kind]))
    keys = chain(*(_matching(tables, pattern.split(".")) for pattern in patterns))
    if kind == "streams":
        return [*keys] if spec.input.streams > 1 else []
    always = "from", "to", "pedestal", *SETTINGS
    return [key for key in keys if key[-1] in always or value_at(tables, key)]


def _matching(table: Any, pattern: Sequence[str]) -> Iterator[Key]:
    if not pattern:
        yield ()
    elif isinstance(table, dict):
        for name in table.keys() if pattern[0] == "*" else table.keys() & {pattern[0]}:
            yield from ((name, *rest) for rest in _matching(table[name], pattern[1:]))


def named_keys(spec: Spec, names: Collection[str]) -> list[Key]:
    """A name is a kind, a key, or a table that holds some keys."""
    every = {kind: keys_of_kind(spec, kind) for kind in KINDS}
    chosen = {SETTINGS}
    for name in names:
        below = (key for key in chain(*every.values()) if f"{dotted(key)}.".startswith(f"{name}."))
        found = every.get(name) or [*below]
        if not found and name in KINDS:
            raise InputError(f"--adjust {name}: the spec has no such key; leave it out")
        if not found:
            known = [*KINDS, *map(dotted, chain(*every.values()))]
            raise InputError(f"--adjust: {unknown('kind or key', name, known)}")
        chosen.update(found)
    return [key for key in chain(*every.values()) if key in chosen]


def dotted(key: Key) -> str:
    return ".".join(key)


def changed_keys(built: Spec, other: Spec, wholes: Collection[Key]) -> list[Key]:
    """Returns the keys whose values differ. Of the `wholes`, only settings are looked into."""

    def changes(key: Key, old: Any, new: Any) -> Iterator[Key]:
        are_tables = isinstance(old, dict) and isinstance(new, dict)
        if are_tables and (key == SETTINGS or key not in wholes):
            for name in old | new:
                yield from changes((*key, name), old.get(name), new.get(name))
        elif old != new:
            yield key

    return [*changes((), *(tables_of(spec, with_defaults=True) for spec in (built, other)))]


def is_within(key: Key, tables: Collection[Key]) -> bool:
    return any(key[: len(table)] == table for table in tables)


def is_harmless(key: Key) -> bool:
    return is_within(key, _HARMLESS)
