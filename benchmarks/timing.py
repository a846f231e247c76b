"""How steady a detector's marks are: the timing error by the kind of beat, and that of RMSSD."""

import argparse
import warnings
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from alssm.applications.scoring.marks import Marks
from alssm.applications.scoring.score import TOLERANCE_MS, matched
from benchmarks.beats import CROSS_VALIDATED, DETECTORS
from benchmarks.databases import Record, marked_records

_FEWEST_DIFFERENCES = 100
_ALLOWED_SHARE = 0.1


class Errors(NamedTuple):
    """Those of the normal and of the ventricular beats in ms, and the relative one of RMSSD."""

    normal: np.ndarray
    ventricular: np.ndarray
    rmssd: float


def errors_of(detector: str, record: Record) -> Errors:
    """RMSSD is taken over the same runs of three normal beats, by the events and by the marks."""
    warnings.simplefilter("ignore")
    codes, rate, _ = record.read([0])
    find = DETECTORS.get(detector) or partial(CROSS_VALIDATED[detector], fold=record.fold)
    events = np.array(find(codes, rate))
    marks = Marks.read(record.header.with_suffix(".atr"), rate)
    beats = marks.wanted("beat")
    by_index = {i: s for i, s in zip(marks.indices, marks.symbols, strict=True) if s in "NV"}
    kinds = np.array([by_index.get(index, "") for index in beats])
    ours, theirs = matched(events, beats, TOLERANCE_MS * rate / 1000)
    found = np.full(len(beats), np.nan)
    found[theirs] = events[ours]
    errors = (found - beats) * 1000 / rate
    differences = np.diff(np.where(kinds == "N", found, np.nan), 2)
    is_whole = np.isfinite(differences)
    rmssd = np.nan
    if is_whole.sum() >= _FEWEST_DIFFERENCES:
        rmssd = np.linalg.norm(differences[is_whole]) / np.linalg.norm(np.diff(beats, 2)[is_whole])
    return Errors(errors[kinds == "N"], errors[kinds == "V"], rmssd - 1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    choices = [*DETECTORS, *CROSS_VALIDATED]
    parser.add_argument("--detectors", nargs="+", choices=choices, default=["folds"])
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        for detector in options.detectors:
            records = marked_records(options.folder)
            normal, ventricular, rmssd = zip(
                *pool.map(partial(errors_of, detector), records), strict=True
            )
            print(
                f"{detector:10} SD {np.nanstd(np.concatenate(normal)):.1f} ms on normal beats and "
                f"{np.nanstd(np.concatenate(ventricular)):.1f} ms on ventricular ones; RMSSD is "
                f"over {_ALLOWED_SHARE:.0%} off on {(np.abs(rmssd) > _ALLOWED_SHARE).sum()} of "
                f"{np.isfinite(rmssd).sum()} records, at most by {np.nanmax(np.abs(rmssd)):.0%}"
            )


if __name__ == "__main__":
    main()
