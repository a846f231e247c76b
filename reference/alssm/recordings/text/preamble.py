"""What instruments write above their samples: a rate, a time step, and the columns' names."""

import json
import re
from collections.abc import Sequence
from itertools import chain, pairwise

from alssm.recordings.table.grid import roundest
from alssm.recordings.text.cells import SECONDS

_RATE = re.compile(
    r"(?:sampl\w*[ _]?(?:rate|freq\w*)|\bfs\b|^\W*rate)(?P<before>[^\d\n]{1,12})"
    r"(?P<rate>\d{1,9}(?:\.\d+)?)(?!,?\d|\.|e[-+\d])\s*(?P<after>khz)?",
    re.IGNORECASE | re.MULTILINE,
)
_STEP_NAME = r"(?:(?:sampl\w*|time|x)[ _]?(?:interval|period|step)|x?[ _]?increment|interval|dt)"
_STEP_VALUE = r"(?P<step>\d{1,9}(?:[.,]\d+)?(?:e[-+]?\d{1,2})?) ?(?P<unit>[mµμun]?s)?(?:ec\w*)?"
_STEP_BESIDE = re.compile(rf"\W*{_STEP_NAME}[\s\"=:,;]+{_STEP_VALUE}[\s\",;]*", re.IGNORECASE)
_STEP_PER_SAMPLE = re.compile(rf"\W*{_STEP_VALUE}/sample\W*", re.IGNORECASE)
_ROUNDING = 1e-5


def stated_rate(lines: Sequence[str]) -> float | None:
    if (stated := _RATE.search("\n".join(lines))) is None:
        return None
    is_in_khz = stated["after"] or "khz" in stated["before"].lower()
    return float(stated["rate"] + ("e3" if is_in_khz else "")) or None


def rate_by_step(lines: Sequence[str], delimiter: str | None) -> float | None:
    """From a time step that stands beside its name or, as oscilloscopes write it, below."""
    candidates = [*lines]
    for names, values in pairwise(line.split(delimiter) for line in lines):
        candidates += map("=".join, zip(names, values, strict=False))
    found = chain(map(_STEP_BESIDE.fullmatch, candidates), map(_STEP_PER_SAMPLE.fullmatch, lines))
    for stated in filter(None, found):
        step = float(stated["step"].replace(",", "."))
        # With no unit, a step of 1 or more is as likely to be in milliseconds.
        if step > 0 and (stated["unit"] or step < 1):
            rate = 1 / (step * SECONDS[(stated["unit"] or "s").lower()])
            return roundest(rate, _ROUNDING)
    return None


def opensignals_names(lines: Sequence[str], width: int) -> list[str] | None:
    """OpenSignals lists each device's columns in a comment of JSON."""
    for line in lines:
        if line.startswith("# {"):
            try:
                names: list[str] = []
                for device in json.loads(line[2:]).values():
                    names += map(str, device["column"])
            except (ValueError, TypeError, KeyError, RecursionError):
                continue
            if width - 1 <= len(names) <= width:  # its rows end with a tab
                return [*names, ""][:width]
    return None
