"""Where the electrodes are, which pairs are recorded, and which areas of the wall they watch."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import Field, model_validator

from alssm.compiler.limits import MOST_CHANNELS
from alssm.compiler.spec.reading import toml_tables, validated
from alssm.compiler.spec.value_kinds import Integer, Label, Number, Table
from alssm.system.errors import InputError, check_format, shortened, unknown
from alssm.system.files import read_text

LAYOUT_FORMAT = 1
# Nine features for each of these fill a core's 256 states.
_MOST_CHANNELS_OF_AN_AREA = 28
# A front has five parameters, and fewer channels leave its angles open.
_FEWEST_CHANNELS_OF_AN_AREA = 3

Millimetres = Annotated[Number, Field(ge=-1000, le=1000)]
Pair = Annotated[tuple[str, ...], Field(min_length=2, max_length=2)]


class Area(Table):
    """A part of the wall, at the height `z`, and the `channels` near it, counted from 1."""

    z: Millimetres
    channels: tuple[Integer, ...] = Field(
        min_length=_FEWEST_CHANNELS_OF_AN_AREA, max_length=_MOST_CHANNELS_OF_AN_AREA
    )


class Layout(Table):
    """A catheter along z, beside a flat wall at some `distance`. All lengths are in mm.

    Each of the `channels` is the potential of one electrode less that of another.
    """

    format: Integer = LAYOUT_FORMAT
    distance: Millimetres = Field(default=10.0, ge=1)
    front_length: Millimetres = Field(default=15.0, ge=0.1)
    electrodes: dict[str, Annotated[tuple[Millimetres, ...], Field(min_length=3, max_length=3)]]
    channels: tuple[Pair, ...] = Field(min_length=1, max_length=MOST_CHANNELS)
    areas: dict[Label, Area] = Field(min_length=1, max_length=MOST_CHANNELS)

    def ends_of(self, area: str) -> NDArray[np.float64]:
        """By channel and end: the places of an area's electrodes, from the area's own height."""
        if area not in self.areas:
            raise InputError(unknown("area", area, self.areas))
        pairs = (self.channels[number - 1] for number in self.areas[area].channels)
        places = np.array([[self.electrodes[name] for name in pair] for pair in pairs], float)
        return np.asarray(places - [0, 0, self.areas[area].z])

    @classmethod
    def _check_kind(cls, table: Mapping[str, Any]) -> None:
        check_format(table.get("format"), LAYOUT_FORMAT)

    @model_validator(mode="after")
    def _check_references(self) -> Self:
        for name, (x, y, _) in self.electrodes.items():
            if np.hypot(x, y) > self.distance / 2:
                raise ValueError(
                    f"electrodes: {shortened(name)} is more than half way to the wall; "
                    "lay the catheter along z, or raise 'distance'"
                )
        for number, pair in enumerate(self.channels):
            for name in (name for name in pair if name not in self.electrodes):
                raise ValueError(
                    f"channels[{number}]: {unknown('electrode', name, self.electrodes)}"
                )
            if self.electrodes[pair[0]] == self.electrodes[pair[1]]:
                raise ValueError(
                    f"channels[{number}]: its ends are in one place; name two that differ"
                )
        for name, area in self.areas.items():
            if not {*area.channels} <= {*range(1, len(self.channels) + 1)} or len(
                {*area.channels}
            ) < len(area.channels):
                raise ValueError(
                    f"areas.{name}.channels: give different numbers from 1 to {len(self.channels)}"
                )
        return self


def load_layout(path: str | Path) -> Layout:
    """Read a TOML file."""
    text = read_text(Path(path), most_megabytes=1)
    try:
        return validated(Layout, toml_tables(text))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
