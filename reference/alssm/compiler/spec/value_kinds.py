"""The kinds of values that the keys of a table take, and the table that holds them."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, Literal

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Strict,
    TypeAdapter,
    WithJsonSchema,
    model_validator,
)

from alssm.compiler.lengths import RATE_SCHEMA, in_hertz
from alssm.compiler.limits import LABEL_PATTERN, MODULE_NAME_PATTERN, MOST_MIX_WEIGHT
from alssm.compiler.rules.measurements import is_field_name
from alssm.compiler.spec.amplitudes import UNIT_PATTERN, number_or_amplitude
from alssm.system.errors import shortened, unknown

NOISE_LIMITS = 0.001, 2**32


def check_label(name: str) -> str:
    if not re.fullmatch(LABEL_PATTERN, name):
        raise ValueError(
            f"{shortened(name)} cannot be a name; use up to 64 letters, digits, spaces, _ and -, "
            "and start with a letter or digit"
        )
    return name


def _check_field_name(name: str) -> str:
    if not is_field_name(name):
        raise ValueError(
            f"{shortened(name)} cannot name a field of an event; use up to 52 of a-z, 0-9 and _, "
            "start with a letter, and avoid the names of other columns and the keywords of C"
        )
    return name


def _check_module_name(name: str) -> str:
    if not re.fullmatch(MODULE_NAME_PATTERN, name):
        raise ValueError(
            f"{shortened(name)} cannot name a Verilog module; use up to 64 of A-Z, a-z, 0-9 and _, "
            "and start with a letter"
        )
    return name


def _check_unit(unit: str) -> str:
    if not re.fullmatch(UNIT_PATTERN, unit):
        raise ValueError(f"{shortened(unit)} is not a unit; write a short one, such as mV or mmHg")
    return unit


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _is_nested(values: object) -> bool:
    return isinstance(values, list | tuple) and any(isinstance(v, list | tuple) for v in values)


def _flat_or_nested(values: object) -> object:
    return (_NESTED if _is_nested(values) else _FLAT).validate_python(values)


def _flat_or_nested_amplitudes(values: object) -> object:
    return (_NESTED_AMPLITUDES if _is_nested(values) else _AMPLITUDES).validate_python(values)


def _one_or_more_amplitudes(values: object) -> object:
    return (_AMPLITUDES if isinstance(values, list | tuple) else _AMPLITUDE).validate_python(values)


def _only_row(values: Any) -> object:
    return values[0] if _is_nested(values) and len(values) == 1 else values


Integer = Annotated[int, Strict()]
Number = Annotated[float, Strict(), Field(allow_inf_nan=False)]
Rate = Annotated[Number, Field(gt=0), BeforeValidator(in_hertz), WithJsonSchema(RATE_SCHEMA)]
Flag = Annotated[bool, Strict()]
Gamma = Annotated[Number, Field(ge=0.001, le=1000)]
Amplitude = Annotated[float | str, number_or_amplitude()]
Noise = Annotated[float | str, number_or_amplitude(ge=NOISE_LIMITS[0], le=NOISE_LIMITS[1])]
Dilation = Annotated[Number, Field(ge=0.01, le=100)]
Factor = Annotated[Number, Field(ge=-1e6, le=1e6)]
FieldName = Annotated[str, AfterValidator(_check_field_name)]
Label = Annotated[str, AfterValidator(check_label)]
Names = Annotated[
    tuple[str, ...], BeforeValidator(_as_list, json_schema_input_type=str | tuple[str, ...])
]
TaperName = Literal["rectangular", "hann", "hamming", "blackman"]
Row = tuple[Number, ...]
StateValues = Annotated[Row | tuple[Row, ...], BeforeValidator(_flat_or_nested)]
_FLAT: TypeAdapter[Row] = TypeAdapter(Row)
_NESTED: TypeAdapter[tuple[Row, ...]] = TypeAdapter(tuple[Row, ...])
ModuleName = Annotated[str, AfterValidator(_check_module_name)]
Unit = Annotated[str, AfterValidator(_check_unit)]
OutputRow = Annotated[Row, BeforeValidator(_only_row, json_schema_input_type=Row | tuple[Row])]
Amplitudes = tuple[Amplitude, ...]
FixedValues = Annotated[
    Amplitudes | tuple[Amplitudes, ...], BeforeValidator(_flat_or_nested_amplitudes)
]
Thresholds = Annotated[Amplitude | Amplitudes, BeforeValidator(_one_or_more_amplitudes)]
_AMPLITUDE: TypeAdapter[Amplitude] = TypeAdapter(Amplitude)
_AMPLITUDES: TypeAdapter[Amplitudes] = TypeAdapter(Amplitudes)
_NESTED_AMPLITUDES: TypeAdapter[tuple[Amplitudes, ...]] = TypeAdapter(tuple[Amplitudes, ...])
# A tracker's settings. Each fits a register of 8 bits, of which 5 are the fraction.
Setting = Annotated[Number, Field(ge=0, le=7.96)]
# A weight for each of some hypotheses, on the logarithm of its cost less a candidate's height.
Mix = dict[str, Annotated[Number, Field(ge=-MOST_MIX_WEIGHT, le=MOST_MIX_WEIGHT)]]


class Table(BaseModel):
    """A frozen table of a TOML file, which names the nearest key for one that it does not know."""

    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True)

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            cls._check_kind(table)
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key not in keys and key not in cls.model_fields:
                    raise ValueError(unknown("key", str(key), keys))
        return table

    @classmethod
    def _check_kind(cls, table: Mapping[str, Any]) -> None:
        """Refuse a table whose kind would explain its strange keys."""
