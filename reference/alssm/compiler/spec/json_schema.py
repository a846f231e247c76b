"""A JSON Schema of specs, for editors."""

from typing import Any

from alssm.compiler.spec.schema import Spec

_DIALECT = "https://json-schema.org/draft/2020-12/schema"


def spec_schema() -> dict[str, Any]:
    """A schema for each table's keys and values, but not how the tables refer to one another."""
    schema: dict[str, Any] = _for_toml(Spec.model_json_schema())
    for table in (schema, *schema["$defs"].values()):
        table["additionalProperties"] = False
    return {"$schema": _DIALECT} | schema


def _for_toml(part: Any) -> Any:
    """TOML has no null: a key is left out instead."""
    if isinstance(part, list):
        return [_for_toml(each) for each in part if each != {"type": "null"}]
    if isinstance(part, dict):
        return {key: _for_toml(value) for key, value in part.items() if value is not None}
    return part
