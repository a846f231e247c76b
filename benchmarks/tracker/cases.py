"""The marked signals that a tracker is fitted to: records, with noise, and with stopped hearts."""

import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from alssm.applications.scoring.marks import Marks
from benchmarks.beats import beat_height, changed
from benchmarks.databases import Record, marked_records
from benchmarks.pauses import FOLLOWED_WITHIN, PAUSES, excerpt_with

LEADS = {
    "mitdb": [0, 1],
    "qtdb": [0],
    "cpsc2019": [0],
    "cpsc2021": [0, 1],
    "svdb": [0],
    "cudb": [0],
}
CONDITIONS = "recorded", "em:12", "em:6", "em:0", "ma:6"
# With added noise, a record is cut to this length.
_NOISY_SECONDS = 180


class Case(NamedTuple):
    """One lead. The cases of a `group` have one score."""

    group: str
    fold: int
    codes: np.ndarray
    rate: int
    marks: Marks


def all_leads(databases: Path) -> list[tuple[Record, int]]:
    leads = []
    for name, columns in LEADS.items():
        for column in columns:
            leads += [(record, column) for record in marked_records(databases / name)]
    return leads


def cases_of(record: Record, column: int, noises: Path) -> Iterator[Case]:
    codes, rate, _ = record.read([column])
    marks = Marks.read(record.header.with_suffix(".atr"), rate)
    lead = f"{record.header.parent.name} {column + 1}"
    for condition in CONDITIONS:
        noisy = np.rint(changed(codes, rate, condition, record, noises)[0])[:, 0]
        length = len(noisy) if condition == "recorded" else _NOISY_SECONDS * rate
        yield Case(f"{lead} {condition}", record.fold, noisy[:length], rate, _before(marks, length))
    beats = marks.wanted("beat")
    random = np.random.default_rng(zlib.crc32(f"{record.header.stem} {column}".encode()))
    height = beat_height(codes[:, 0], beats, rate)
    for kind in PAUSES if "[" not in marks.symbols else ():
        if excerpt := excerpt_with(kind, codes[:, 0], beats, rate, height, random):
            start = excerpt.changed.start + (FOLLOWED_WITHIN * rate if kind == "lower gain" else 0)
            later = excerpt.beats[excerpt.beats > start]
            # Brackets leave the time before unscored.
            kept = Marks(np.array([0, start, *later]), ("[", "]", *"N" * len(later)))
            yield Case(kind, record.fold, excerpt.codes, rate, kept)


def _before(marks: Marks, length: int) -> Marks:
    count = int(np.searchsorted(marks.indices, length))
    return Marks(marks.indices[:count], marks.symbols[:count], marks.is_partial)
