"""The JSON at the head of a compressed file."""

import math
import re
from dataclasses import fields
from datetime import datetime, time
from itertools import accumulate, pairwise
from typing import Annotated, Any, Self

from pydantic import BaseModel, ConfigDict, Field, model_validator

from alssm.applications.lattices.coding import WHOLE_STEP
from alssm.compiler.spec.units import Calibration
from alssm.recordings.formats.wfdb_annotations import ANNOTATOR_PATTERN, NO_ANNOTATORS
from alssm.recordings.table.context import Annotation, Context

MOST_VALUES = 50_000_000
MOST_DECIMALS = 300
MOST_STEP = WHOLE_STEP << 36
# Of an annotation's place, in samples.
_PLACE_DECIMALS = 6

_Byte = Annotated[int, Field(ge=-128, le=255)]


class Channel(BaseModel):
    """A value is its code over 10^decimals. `changes` counts the ends of runs of lost samples.

    Where codes cannot keep what is asked, the channel is `patched` with the bits that differ.
    """

    label: str
    decimals: int = Field(ge=-MOST_DECIMALS, le=MOST_DECIMALS)
    step: int = Field(ge=WHOLE_STEP, le=MOST_STEP)
    changes: int = Field(ge=0, le=MOST_VALUES)
    patched: bool = False
    calibration: Calibration | None = None

    @model_validator(mode="after")
    def _check_calibration(self) -> Self:
        stated = self.calibration
        if stated and not (stated.gain and math.isfinite(stated.gain + stated.zero)):
            raise ValueError("give a finite gain that is not 0, and a finite zero")
        return self


class _Annotations(BaseModel):
    """A list for each field of an `Annotation`. Each `index` counts from the one before."""

    model_config = ConfigDict(allow_inf_nan=False)

    index: list[float]
    text: list[str]
    duration: list[Annotated[float, Field(ge=0)] | None]
    symbol: list[str]
    annotator: list[str]
    subtype: list[_Byte]
    channel: list[_Byte]
    number: list[_Byte]

    @model_validator(mode="after")
    def _check_lists(self) -> Self:
        if len({len(values) for _, values in self}) > 1:
            raise ValueError("the lists differ in length")
        # An annotator becomes the suffix of a file.
        for name in {*self.annotator} - {""}:
            if not re.fullmatch(ANNOTATOR_PATTERN, name) or name.lower() in NO_ANNOTATORS:
                raise ValueError("give annotators that are short words, such as atr")
        return self


class Description(BaseModel):
    """All but the samples. Format 1 has no calibrations, and nothing after `channels`."""

    length: int = Field(ge=1)
    rate: float | None = Field(gt=0, allow_inf_nan=False)
    channels: list[Channel] = Field(min_length=1)
    start: datetime | time | None = None
    comments: tuple[str, ...] = ()
    annotations: _Annotations | None = None

    @classmethod
    def of(cls, length: int, rate: float | None, channels: list[Channel], context: Context) -> Self:
        lists = {
            field.name: [getattr(note, field.name) for note in context.annotations]
            for field in fields(Annotation)
        }
        places = [0, *(round(place, _PLACE_DECIMALS) for place in lists["index"])]
        lists["index"] = [round(b - a, _PLACE_DECIMALS) for a, b in pairwise(places)]
        return cls(
            length=length,
            rate=rate,
            channels=channels,
            start=context.start,
            comments=context.comments,
            annotations=_Annotations(**lists) if context.annotations else None,
        )

    @property
    def context(self) -> Context:
        lists: dict[str, list[Any]] = dict(self.annotations or {"index": []})
        lists["index"] = [
            *accumulate(lists["index"], lambda place, step: round(place + step, _PLACE_DECIMALS))
        ]
        annotations = (Annotation(*row) for row in zip(*lists.values(), strict=True))
        return Context(self.start, tuple(annotations), self.comments)
