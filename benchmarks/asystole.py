"""Whether the events of `qrs` have the pauses of the asystole alarms of the Challenge 2015."""

import argparse
from pathlib import Path

import numpy as np
import wfdb

from benchmarks.beats import qrs
from benchmarks.databases import records_in

# The challenge's asystole is a pause of 4 s, and its alarm comes within 10 s of that.
_PAUSE_SECONDS = 4
_LAST_SECONDS = 16
_LOST = -(2**15)


def longest_pause(codes: np.ndarray, rate: int, preset: str) -> float:
    """Returns it in seconds, within the end of a recording that stops at its alarm."""
    start = len(codes) - _LAST_SECONDS * rate
    events = [index for index in qrs(codes, rate, None, preset) if index > start]
    return np.diff([start, *events, len(codes)]).max() / rate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help="two ECG leads of each record, up to its alarm")
    parser.add_argument("--preset", default="qrs")
    options = parser.parse_args()
    pauses: dict[str, list[float]] = {"True alarm": [], "False alarm": []}
    for record in records_in(options.folder):
        comments = wfdb.rdheader(record.header.with_suffix("")).comments
        if comments[0] == "Asystole":
            codes, rate, _ = record.read()
            # A lost sample keeps the value before it.
            rows = np.where(codes > _LOST, np.arange(len(codes))[:, np.newaxis], 0)
            held = np.take_along_axis(codes, np.maximum.accumulate(rows), axis=0)
            pauses[comments[1]].append(longest_pause(held, rate, options.preset))
    for verdict, seconds in pauses.items():
        count = sum(pause >= _PAUSE_SECONDS for pause in seconds)
        print(f"{verdict}: {count} of {len(seconds)} have a pause of {_PAUSE_SECONDS} s")


if __name__ == "__main__":
    main()
