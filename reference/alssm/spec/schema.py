"""The tables of a spec. A TOML file and the Python API build these same objects."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import (
    AfterValidator,
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    Strict,
    field_validator,
    model_validator,
)

from alssm.errors import shortened, unknown
from alssm.spec.lengths import Length

SPEC_FORMAT = 1
MOST_CHANNELS = 64
# An event has one byte for its detector and one for its hypothesis.
MOST_CHOICES = 256


def _check_label(name: str) -> str:
    # Labels head CSV columns, so none may hold a dot or start like a spreadsheet formula.
    if not re.fullmatch(r"\w[\w -]{0,63}", name):
        raise ValueError(
            f"{shortened(name)} cannot be a name; use up to 64 letters, digits, spaces, _ and -, "
            "and start with a letter or digit"
        )
    return name


def _check_module_name(name: str) -> str:
    if not re.fullmatch(r"[A-Za-z_][A-Za-z0-9_]{0,63}", name):
        raise ValueError(
            f"{shortened(name)} cannot name a Verilog module; use up to 64 of A-Z, a-z, 0-9 and _, "
            "and start with a letter"
        )
    return name


def _as_list(value: object) -> object:
    return [value] if isinstance(value, str) else value


def _single_channel_row(values: object) -> object:
    if (
        isinstance(values, list | tuple)
        and len(values) == 1
        and isinstance(values[0], list | tuple)
    ):
        return values[0]
    return values


def _unsupported(what: str, cure: str) -> ValueError:
    return ValueError(f"this version does not support {what}; {cure}")


Integer = Annotated[int, Strict()]
Number = Annotated[float, Strict(), Field(allow_inf_nan=False)]
Gamma = Annotated[Number, Field(ge=0.001, le=1000)]
Label = Annotated[str, AfterValidator(_check_label)]
Names = Annotated[tuple[str, ...], BeforeValidator(_as_list)]
StateValues = Annotated[tuple[Number, ...], BeforeValidator(_single_channel_row)]


class _Table(BaseModel):
    model_config = ConfigDict(frozen=True, validate_by_name=True, serialize_by_alias=True)

    # Keys of the spec format that this version cannot honour, with what each stands for.
    unsupported_keys: ClassVar[Mapping[str, str]] = {}

    @model_validator(mode="before")
    @classmethod
    def _check_keys(cls, table: Any) -> Any:
        if isinstance(table, Mapping):
            cls._check_kind(table)
            keys = [field.alias or name for name, field in cls.model_fields.items()]
            for key in table:
                if key in cls.unsupported_keys:
                    raise _unsupported(cls.unsupported_keys[key], f"remove {key!r}")
                if key not in keys and key not in cls.model_fields:
                    raise ValueError(unknown("key", str(key), keys))
        return table

    @classmethod
    def _check_kind(cls, table: Mapping[str, Any]) -> None:
        """Refuse a table whose kind would explain its strange keys."""


class Input(_Table):
    """Signed samples of `bits` bits, their noise floor in codes rms, and their weights' bits."""

    bits: Integer = Field(ge=2, le=32)
    channels: Integer = Field(default=1, ge=1, le=MOST_CHANNELS)
    rate: Number | None = Field(default=None, gt=0)
    noise: Number = Field(default=12**-0.5, ge=0.001, le=2**32)
    weights: Integer = Field(default=0, ge=0, le=16)

    @model_validator(mode="after")
    def _check_support(self) -> Self:
        if self.channels > 1:
            raise _unsupported("several channels in one cost", "set channels = 1")
        return self


class Accuracy(_Table):
    """How far the hardware's arithmetic (`lcr`) and its window (`window`) may stray."""

    lcr: Number = Field(default=0.01, ge=1e-6, le=1)
    estimate: Number = Field(default=0.5, gt=0)
    window: Number = Field(default=0.005, ge=1e-9, le=0.5)


class Segment(_Table):
    """Offsets `from_` to `to`, of which i weighs weight · gamma^(i − origin)."""

    from_: Length = Field(alias="from")
    to: Length
    gamma: Gamma = 1.0
    origin: Length = 0
    weight: Number = Field(default=1.0, gt=0, le=1e15)
    taper: Literal["rectangular", "hann", "hamming"] = "rectangular"

    @field_validator("taper")
    @classmethod
    def _check_support(cls, taper: str) -> str:
        if taper != "rectangular":
            raise _unsupported(f"the {taper} taper", "remove the key")
        return taper


class Polynomial(_Table):
    """The model (i/scale)⁰ … (i/scale)^degree, on the segments `on` (all if None)."""

    type: Literal["polynomial"] = "polynomial"
    degree: Integer = Field(ge=0, le=8)
    scale: Length = 1
    on: Names | None = Field(default=None, min_length=1)

    @classmethod
    def _check_kind(cls, table: Mapping[str, Any]) -> None:
        kind = table.get("type", "polynomial")
        if kind in ("exponential", "sinusoid", "product", "state_space"):
            raise _unsupported(f"{kind} models", 'use type = "polynomial"')
        if kind != "polynomial":
            raise ValueError(unknown("type", str(kind), ["polynomial"]))


class Hypothesis(_Table):
    """The states that a fit may use: all those of the `free` models, and multiples of `shapes`."""

    unsupported_keys = {"fixed": "fixed-amplitude hypotheses"}

    free: Names = ()
    shapes: tuple[dict[str, StateValues], ...] = ()


class Detector(_Table):
    """Events where the best `test` hypothesis beats `against` by an LCR above `threshold`."""

    test: Names = Field(min_length=1, max_length=MOST_CHOICES)
    against: str
    threshold: Number
    distance: Length
    min_present: Number = Field(default=0.0, ge=0, le=1)


class TwoSidedLine(_Table):
    """Shorthand for a line on `from_`..−1, a line on 0..`to`, and their eight hypotheses."""

    from_: Length = Field(alias="from")
    to: Length
    gamma: tuple[Gamma, ...] = Field(default=(1.0, 1.0), min_length=2, max_length=2)


class Spec(_Table):
    """A whole spec, as written. `docs/spec.md` describes every key."""

    unsupported_keys = {"estimates": "estimates"}

    format: Integer = SPEC_FORMAT
    name: Annotated[str, AfterValidator(_check_module_name)] = "alssm_core"
    input: Input
    accuracy: Accuracy = Accuracy()
    two_sided_line: TwoSidedLine | None = None
    segments: dict[Label, Segment] = {}
    models: dict[Label, Polynomial] = {}
    hypotheses: dict[Label, Hypothesis] = {}
    detectors: dict[Label, Detector] = Field(min_length=1, max_length=MOST_CHOICES)

    @classmethod
    def _check_kind(cls, table: Mapping[str, Any]) -> None:
        if table.get("format", SPEC_FORMAT) != SPEC_FORMAT:
            raise ValueError(
                f"format {shortened(table['format'])} is not known to this version, which reads "
                f"format {SPEC_FORMAT}; upgrade alssm-hdl"
            )
