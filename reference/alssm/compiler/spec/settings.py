"""Changing a spec that has been read, with settings of the form `KEY=VALUE`."""

from collections.abc import Iterable

from alssm.compiler.spec.changes import as_option, parsed_setting, put_settings
from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.reading import spec_of, validated
from alssm.compiler.spec.schema import Input, Spec


def with_settings(spec: Spec, settings: Iterable[str]) -> Spec:
    """Returns the changed spec, which has been checked as a whole."""
    tables = spec.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
    with as_option():
        put_settings(tables, settings)
        changed = spec_of(tables, rate=None)
        cost_set(changed)
    return changed


def input_with_settings(taken: Input, settings: Iterable[str]) -> Input:
    """A spec's input, with those of the settings that are for it."""
    table = taken.model_dump(mode="json", by_alias=True, exclude_unset=True, exclude_none=True)
    with as_option():
        for path, value in map(parsed_setting, settings):
            if len(path) == 2 and path[0] == "input" and path[1] in Input.model_fields:
                table[path[1]] = value
        return validated(Input, table)
