"""The pulse and breathing logs of Siemens scanners: one long line of numbers, and a footer.

Four numbers open the line. Those from 5000 on are marks and not samples: 5000 and 6000 are
triggers, 5002 and 6002 stand around a comment, and 5003 ends the samples.
"""

import re
from collections.abc import Sequence

from alssm.system.errors import InputError

_START = re.compile(r"1 \d \d{1,2} \d{1,3} ")
_USUAL_STARTS = "1 2 40 280 ", "1 2 20 2 "
_TRIGGERS = "5000", "6000"
_RATES = 50, 100, 200, 400
_RATE_TOLERANCE = 0.05


def siemens_log(lines: Sequence[str]) -> tuple[list[str], float | None] | None:
    """The samples and their rate, if the lines are such a log."""
    text = " ".join(lines)
    is_usual = lines and lines[0].startswith(_USUAL_STARTS) and lines[0].count(" ") > 64
    if not (_START.match(text) and (is_usual or "LogStartMDHTime" in text)):
        return None
    samples = []
    is_comment = False
    for word in text.split()[4:]:
        if word == "5003" and not is_comment:
            break
        if word in ("5002", "6002"):
            is_comment = word == "5002"
        elif not (is_comment or word in _TRIGGERS):
            samples.append(word)
    if any(word.isdecimal() and float(word) > 4095 for word in samples):
        raise InputError(
            "it is a Siemens log whose channels take turns, which is not read; export one as CSV"
        )
    return samples, _rate(text, len(samples))


def _rate(footer: str, count: int) -> float | None:
    """The log states only when it starts and stops, in milliseconds since midnight."""
    start, stop = (
        re.search(rf"Log{end}MDHTime: *(\d{{1,9}})", footer) for end in ("Start", "Stop")
    )
    if not (start and stop and (span := (int(stop[1]) - int(start[1])) % 86_400_000)):
        return None
    measured = 1000 * count / span
    return next((rate for rate in _RATES if abs(measured / rate - 1) < _RATE_TOLERANCE), None)
