"""WFDB annotation files, read and written with the `wfdb` package."""

import re
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from alssm.recordings.table.context import Annotation
from alssm.recordings.table.source import as_bad_input
from alssm.system.errors import FlowError, InputError

ANNOTATOR_PATTERN = r"[A-Za-z0-9_]{1,32}"
# Files with a record's name and one of these suffixes hold something else.
NO_ANNOTATORS = "hea", "dat", "mat", "alsz", "edf", "bdf", "npy", "wav", "csv", "xlsx", "xws", "zip"

_END_OF_FILE = bytes(2)
_COMMENT = '"'
_LONGEST_TEXT = 255
_LARGEST_FILE = 50_000_000


def read_annotation_file(path: Path) -> Any:
    """Returns the file as a `wfdb.Annotation`."""
    import wfdb

    with as_bad_input(f"annotations in {path}", "give a WFDB annotation file"):
        if not _is_whole(path.read_bytes()):
            raise InputError(f"{path}: it is cut short, or no WFDB annotation file; replace it")
        return wfdb.rdann(str(path.absolute().with_suffix("")), path.suffix[1:])


def annotations_beside(header: Path, rate: float, skipped: list[str]) -> Iterator[Annotation]:
    """Yields those of every file with the record's name, and lists the unreadable in `skipped`."""
    for path in sorted(header.parent.iterdir()):
        annotator = path.suffix[1:]
        is_named = path.stem == header.stem and re.fullmatch(ANNOTATOR_PATTERN, annotator)
        if not is_named or annotator.lower() in NO_ANNOTATORS or not path.is_file():
            continue
        try:
            marks = read_annotation_file(path) if path.stat().st_size <= _LARGEST_FILE else None
        except InputError:
            marks = None
        if marks is None or not all(isinstance(symbol, str) for symbol in marks.symbol):
            skipped.append(path.name)
            continue
        for row, sample in enumerate(marks.sample.tolist()):
            yield Annotation(
                sample * (rate / (marks.fs or rate)),
                marks.aux_note[row].rstrip("\0"),
                symbol=marks.symbol[row],
                annotator=annotator,
                subtype=int(marks.subtype[row]),
                channel=int(marks.chan[row]),
                number=int(marks.num[row]),
            )


def write_annotation_file(path: Path, notes: Sequence[Annotation], rate: float | None) -> None:
    """Writes each at its nearest sample, with ASCII text. One with no symbol is a comment."""
    if not notes:  # wfdb writes no empty file
        path.write_bytes(_END_OF_FILE)
        return
    import wfdb

    notes = sorted(notes, key=_sample_of)
    texts = (re.sub(r"[^ -~]", "?", note.text)[:_LONGEST_TEXT] for note in notes)
    with tempfile.TemporaryDirectory() as folder:  # wfdb allows few file names
        wfdb.wrann(
            "events",
            "ann",
            np.array([*map(_sample_of, notes)]),
            symbol=[note.symbol or _COMMENT for note in notes],
            subtype=np.array([note.subtype for note in notes]),
            chan=np.array([note.channel for note in notes]),
            num=np.array([note.number for note in notes]),
            aux_note=[*texts],
            fs=rate,
            write_dir=folder,
        )
        stored = Path(folder, "events.ann").read_bytes()
        # NumPy overlooks a failure to write a file's last bytes.
        if not _is_whole(stored):
            raise FlowError(f"cannot write in {folder}: there is no room; free some, or set TMPDIR")
    path.write_bytes(stored)


def _sample_of(note: Annotation) -> int:
    """Readers take a comment at sample 0 for a part of the file's own header."""
    return max(0 if note.symbol else 1, round(note.index))


def _is_whole(stored: bytes) -> bool:
    return stored[-2:] == _END_OF_FILE and len(stored) % 2 == 0
