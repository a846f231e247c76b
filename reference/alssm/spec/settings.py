"""Changing a spec's run-time settings from outside its file."""

import re
from collections.abc import Iterable

from alssm.spec.costs import cost_set
from alssm.spec.reading import spec_of
from alssm.spec.schema import Spec
from alssm.system.errors import InputError, require_known, shortened

_SETTING = re.compile(
    r"(?P<detector>[^.=]+)\."
    r"(?:(?P<key>threshold|distance|min_present)|gates\.(?P<gate>\d{1,9})\.(?P<end>min|max)"
    r"|tracker\.(?P<setting>\w{1,30}))"
    r"\s*=\s*(?P<value>.+)"
)


def with_settings(spec: Spec, settings: Iterable[str]) -> Spec:
    """The spec with some `DETECTOR.KEY=VALUE`, which change no arithmetic."""
    tables = spec.model_dump(mode="json", exclude_none=True)
    for setting in settings:
        if not (found := _SETTING.fullmatch(setting)):
            raise InputError(
                f"--set: {shortened(setting)} is no setting; write DETECTOR.KEY=VALUE, where KEY "
                "is threshold, distance, min_present, gates.N.min, gates.N.max or tracker.NAME"
            )
        require_known("detector", [found["detector"]], spec.detectors, "--set")
        table = tables["detectors"][found["detector"]]
        if found["gate"]:
            table = dict(enumerate(table["gates"])).get(int(found["gate"]), {})
            if found["end"] not in table:
                raise InputError(
                    f"--set: the spec has no {setting.partition('=')[0]} to change; "
                    "gates count from 0, and a new limit belongs in the spec"
                )
        if found["setting"] and not (table := table.get("tracker")):
            raise InputError(f"--set: {found['detector']!r} has no tracker; add one to the spec")
        table[found["key"] or found["end"] or found["setting"]] = _number_or_time(found["value"])
    try:
        changed = spec_of(tables, rate=None)
        cost_set(changed)
    except InputError as error:
        raise InputError(f"--set: {error}") from None
    return changed


def _number_or_time(text: str) -> int | float | str:
    for kind in (int, float):
        try:
            return kind(text)
        except ValueError:
            continue
    return text
