"""The values that an event takes from estimates, and the names of their fields."""

import re
from dataclasses import dataclass

# Between the stages a measurement has this before its name, so that it meets no other field.
_PREFIX = "measured_"
_OTHER_FIELDS = (
    "index|time|detector|hypothesis|lcr|cluster|stream|spare|fraction|flags|label|interval|"
    r"record|settled|timestamp|further|amplitudes|features|(amplitude|feature)_\d+|measured_\w*"
)
_KEYWORDS_OF_C = (
    "asm|auto|bool|break|case|char|class|const|continue|default|delete|do|double|else|enum|extern|"
    "false|float|for|goto|if|inline|int|long|new|register|restrict|return|short|signed|sizeof|"
    r"static|struct|switch|true|typedef|union|unsigned|void|volatile|while|u?int\d+_t"
)
_FIELD_NAME = re.compile(
    rf"(?!({_OTHER_FIELDS}|{_KEYWORDS_OF_C})$)[a-z][a-z0-9_]{{0,51}}", re.ASCII
)


@dataclass(frozen=True)
class Measurement:
    """An event's field `name` holds the readout `source`, `offset` samples after the event."""

    name: str
    source: str
    offset: int = 0

    @property
    def readout(self) -> str:
        """The readout that has this value at the event's own index."""
        return f"{self.source}/{self.offset}" if self.offset else self.source

    @property
    def field(self) -> str:
        """The field's name between the stages."""
        return _PREFIX + self.name


@dataclass(frozen=True)
class ShiftedReadout:
    """`factor` times a readout at k + `offset`."""

    readout: str
    offset: int = 0
    factor: int = 1


def public_name(field: str) -> str:
    """Returns the name that a field of an event has in a CSV file, at a port and in C."""
    return field.removeprefix(_PREFIX)


def is_field_name(name: str) -> bool:
    return bool(_FIELD_NAME.fullmatch(name))
