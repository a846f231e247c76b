"""The settings of a spec that can be tuned, as places in its TOML document."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fnmatch import fnmatchcase
from functools import reduce
from itertools import chain
from math import exp, inf, isfinite
from operator import getitem
from typing import Any

import tomlkit

from alssm.compiler.lengths import split_length
from alssm.compiler.spec.amplitudes import split_amplitude
from alssm.compiler.spec.reading import toml_tables
from alssm.compiler.spec.schema import Tracker
from alssm.compiler.stages.tracker.rule import LEVELS, MEMORY_LEVELS
from alssm.compiler.stages.trigger import LEVELS as TRIGGER_LEVELS
from alssm.system.errors import InputError

Place = tuple[str, ...]

_DIGITS = 3
# The logarithm of the factor by which a step of 1 changes a setting.
_LEVEL_STEP = 0.7
_LENGTH_STEP = 0.25


@dataclass(frozen=True)
class Knob:
    """Values that move together, away from zero and by the same amount.

    With a `yardstick`, a step is a part of that length instead, so that it can pass zero. A
    tracker's setting has a `default`, from which it starts if the spec leaves it out. No step
    takes a value past the `most` that a spec allows.
    """

    name: str
    places: tuple[Place, ...]
    is_length: bool = False
    yardstick: Place | None = None
    default: float | None = None
    most: float = inf

    def values(self, text: str) -> dict[str, Any]:
        """By their dotted keys."""
        tables = toml_tables(text)
        return {".".join(place): self._written(tables, place) for place in self.places}

    def turned(self, text: str, step: float) -> str:
        """The spec's text with new values. Its comments stay."""
        tables = toml_tables(text)
        document = tomlkit.parse(text)
        split = split_length if self.is_length else split_amplitude
        number, unit = split(self._written(tables, self.places[0]))
        is_fine = self.is_length or self.default is not None
        ratio = exp(step * (_LENGTH_STEP if is_fine else _LEVEL_STEP))
        change = abs(number) * (ratio - 1)
        if self.yardstick:
            change = abs(split_length(_at(tables, self.yardstick))[0]) * step * _LENGTH_STEP / 2
        if self.is_length and not unit:
            change = round(change) or (1 if step > 0 else -1)
        for place in self.places:
            old = split(self._written(tables, place))[0]
            new = min(old + (-change if old < 0 and not self.yardstick else change), self.most)
            if unit or not self.is_length:
                new = float(f"{new:.{_DIGITS}g}")
            _at(document, place[:-1])[place[-1]] = f"{new:g} {unit}" if unit else new
        return tomlkit.dumps(document)

    def _written(self, tables: Mapping[str, Any], place: Place) -> Any:
        return _at(tables, place[:-1]).get(place[-1], self.default)


def knobs_of(text: str) -> list[Knob]:
    """What the spec writes out, and all of a tracker. Detectors come first, as they matter most."""
    tables = toml_tables(text)
    knobs = [*chain(*(_of_detector(tables, name) for name in tables.get("detectors", {})))]
    knobs += [*_plain(tables, ("input",), ["noise"]), *_of_window(tables, ())]
    for name in tables.get("costs", {}):
        knobs += [*_plain(tables, ("costs", name), ["noise"]), *_of_window(tables, ("costs", name))]
    return knobs


def _of_detector(tables: Mapping[str, Any], name: str) -> list[Knob]:
    detector = ("detectors", name)
    is_listed = isinstance(_at(tables, detector).get("threshold"), list)
    knobs = _plain(tables, detector, [] if is_listed else ["threshold"])
    knobs += _plain(tables, detector, ["distance"], is_length=True)
    if "adaptive" in _at(tables, detector):
        for key, most in (("share", 4), ("follow", 1), ("half_life", inf)):
            is_free = _at(tables, detector)["adaptive"].get(key) != most
            found = _plain(tables, (*detector, "adaptive"), [key] if is_free else [])
            knobs += (replace(knob, most=most) for knob in found)
    if "noise" in _at(tables, detector):
        knobs += _plain(tables, (*detector, "noise"), ["factor"])
    if "tracker" in _at(tables, detector):
        knobs = _of_tracker(tables, (*detector, "tracker")) + knobs
    if trigger := _at(tables, detector).get("trigger"):
        knobs += _plain(tables, (*detector, "trigger"), ["blanking"], is_length=True)
        if "levels" in trigger:
            levels = (*detector, "trigger", "levels")
            knobs += _plain(tables, levels, [*TRIGGER_LEVELS])
            knobs += _plain(tables, levels, ["guard", "patience"], is_length=True)
    if search := _at(tables, detector).get("search"):
        search_place = (*detector, "search")
        for key in (key for key in ("from", "to", "shift", "expected") if key in search):
            unit = split_length(search[key])[1]
            alike = [end for end in ("from", "to", key) if split_length(search[end])[1] == unit]
            far = max(alike, key=lambda end: abs(split_length(search[end])[0]))
            place = (*search_place, key)
            knobs.append(Knob(".".join(place), (place,), True, (*search_place, far)))
        knobs += _plain(tables, search_place, ["spread"], is_length=True)
    return knobs


def _of_tracker(tables: Mapping[str, Any], table: Place) -> list[Knob]:
    defaults = {
        name: setting.default for name, setting in Tracker.model_fields.items() if name in LEVELS
    }
    knobs = [
        Knob(".".join((*table, name)), ((*table, name),), default=default)
        for name, default in defaults.items()
        if _at(tables, table).get(name) != 0  # no factor moves it
    ]
    knobs += _plain(tables, table, ["refractory", "hold", "interval"], is_length=True)
    if "artefact" in _at(tables, table):
        knobs += _plain(tables, (*table, "artefact"), ["threshold"])
    if "memory" in _at(tables, table):
        knobs += _plain(tables, (*table, "memory"), [*MEMORY_LEVELS])
    return knobs


def _of_window(tables: Mapping[str, Any], cost: Place) -> Iterator[Knob]:
    """Equal lengths stay equal, and segments that touch stay so. Offsets next to 0 stay put."""
    table = _at(tables, cost)
    places = []
    for name in table.get("segments", {}):
        places += [(*cost, "segments", name, key) for key in ("from", "to")]
        yield from _plain(tables, (*cost, "segments", name), ["weight"])
    places += [
        (*cost, "two_sided_line", key) for key in ("from", "to") if "two_sided_line" in table
    ]
    models = table.get("models", {})
    places += [(*cost, "models", name, "scale") for name in models if "scale" in models[name]]

    sizes = {place: split_length(_at(tables, place)) for place in places}
    groups: list[list[Place]] = []
    before = None
    for place in sorted(places, key=lambda place: (sizes[place][1], abs(sizes[place][0]))):
        size = abs(sizes[place][0])
        unit = sizes[place][1]
        if isfinite(size) and size > (0 if unit else 1):
            if not (before and before[1] == unit and size - before[0] <= (0 if unit else 1)):
                groups.append([])
            groups[-1].append(place)
            before = size, unit
    for group in groups:
        if ends := [place for place in group if place[-1] != "scale"]:
            yield Knob(".".join(ends[0]), (*ends, *(p for p in group if p not in ends)), True)


def _plain(
    tables: Mapping[str, Any], table: Place, keys: list[str], *, is_length: bool = False
) -> list[Knob]:
    places = ((*table, key) for key in keys if _at(tables, table).get(key))
    return [Knob(".".join(place), (place,), is_length) for place in places]


def _at(tables: Any, place: Place) -> Any:
    return reduce(getitem, place, tables)


def chosen_knobs(knobs: list[Knob], patterns: Sequence[str]) -> list[Knob]:
    """The knobs with one of `patterns` among the keys of their place, or all if there is none."""

    def fits(knob: Knob, pattern: str) -> bool:
        return any(fnmatchcase(f".{'.'.join(place)}.", f"*.{pattern}.*") for place in knob.places)

    for pattern in patterns:
        if not any(fits(knob, pattern) for knob in knobs):
            names = ", ".join(knob.name for knob in knobs[:8]) + ("…" if len(knobs) > 8 else "")
            raise InputError(f"--vary: {pattern!r} is in no setting; give part of one of {names}")
    return [knob for knob in knobs if not patterns or any(fits(knob, p) for p in patterns)]
