"""Amplitudes, written as a number of codes or in a unit, such as "0.02 mV"."""

import math
import re
from typing import Annotated, Any

from pydantic import Field, GetPydanticSchema, TypeAdapter
from pydantic_core import core_schema

from alssm.compiler.spec.units import unit_ratio
from alssm.system.errors import InputError, shortened

UNIT_PATTERN = r"[^\W\d_][\w /^]{0,15}|%|°\w?"
_WITH_UNIT = re.compile(rf"\s*([-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d\d?)?+)\s*({UNIT_PATTERN})\s*")


_TEXT_SCHEMA = {"type": "string", "pattern": r"^\s*[-+]?\.?\d.*[^\d.\s]"}


def number_or_amplitude(**limits: Any) -> GetPydanticSchema:
    """The annotation of a finite number of codes within some limits, or of a text with a unit."""
    number: TypeAdapter[float] = TypeAdapter(
        Annotated[float, Field(strict=True, allow_inf_nan=False, **limits)]
    )

    def check(value: object) -> float | str:
        if not isinstance(value, str):
            return number.validate_python(value)
        if len(value) < 50 and _WITH_UNIT.fullmatch(value):
            return value
        raise ValueError(
            f"{shortened(value)} is not a number; write one without quotes, or with a unit, such "
            'as "0.02 mV"'
        )

    return GetPydanticSchema(
        lambda *_: core_schema.no_info_plain_validator_function(check),
        lambda *_: {"anyOf": [number.json_schema(), _TEXT_SCHEMA]},
    )


def split_amplitude(amplitude: float | str) -> tuple[float, str]:
    """An amplitude's number, and its unit if it has one."""
    if isinstance(amplitude, str) and (found := _WITH_UNIT.fullmatch(amplitude)):
        return float(found[1]), found[2].strip()
    return float(amplitude), ""


def in_codes(
    amplitude: float | str,
    unit: str | None,
    gain: float | None,
    key: str,
    limits: tuple[float, float] = (-math.inf, math.inf),
) -> float:
    """An amplitude for an input that has `gain` codes to one `unit`."""
    number, written_unit = split_amplitude(amplitude)
    if not written_unit:
        return number
    if unit is None or gain is None:
        raise InputError(
            f"{key}: {shortened(amplitude)} has a unit, but the input has none; "
            "set input.unit and input.gain, or write a number of codes"
        )
    if (ratio := unit_ratio(written_unit, unit)) is None:
        raise InputError(
            f"{key}: {shortened(amplitude)} cannot be converted to input.unit; write it in {unit}"
        )
    # Twelve digits drop the rounding of the product, so that 0.07 mV at 100 is exactly 7 codes.
    codes = float(f"{number * ratio * gain:.12g}")
    if not limits[0] <= codes <= limits[1]:
        raise InputError(
            f"{key}: {shortened(amplitude)} is {codes:g} codes; "
            f"keep it from {limits[0]:g} to {limits[1]:g} codes"
        )
    return codes
