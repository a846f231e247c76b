"""What a recording holds beside its samples."""

from dataclasses import dataclass
from datetime import datetime, time


@dataclass(frozen=True)
class Annotation:
    """A note on a recording, from an EDF+ file or a WFDB annotation file.

    Attributes:
        index: Its place, in samples from the first. It need not be whole.
        text: What it says.
        duration: Its length in samples, if it has one.
        symbol: WFDB's code, such as `N` for a normal beat.
        annotator: The suffix of its WFDB file, such as `atr`.
        subtype: WFDB's field `subtyp`.
        channel: WFDB's field `chan`.
        number: WFDB's field `num`.
    """

    index: float
    text: str = ""
    duration: float | None = None
    symbol: str = ""
    annotator: str = ""
    subtype: int = 0
    channel: int = 0
    number: int = 0


@dataclass(frozen=True)
class Context:
    """What a recording holds beside its signals.

    Attributes:
        start: When its first sample was taken, with or without a date.
        annotations: Its notes and labelled beats.
        comments: The lines of comment in a WFDB header.
    """

    start: datetime | time | None = None
    annotations: tuple[Annotation, ...] = ()
    comments: tuple[str, ...] = ()
