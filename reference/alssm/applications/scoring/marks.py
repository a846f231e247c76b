"""What a WFDB annotation file says each detector should find."""

from collections import ChainMap
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from alssm.applications.scoring.stretches import Stretches
from alssm.recordings.formats.wfdb_annotations import read_annotation_file

Indices = NDArray[np.int64]

# PhysioNet's codes. A wave's mark stands between ( and ); an episode of flutter between [ and ].
_WAVES = {"p": "p", "t": "t", "qrs": "NLRBAaJSVrFejnE/fQ?"}
BEAT_SYMBOLS = frozenset(_WAVES["qrs"])
RHYTHM_CHANGE = "+"
FLUTTER = "["
# In a spec's `marks`, a rhythm with this before it counts neither for nor against.
_UNSURE = "?"
_PARTS = {"onset": (-1, "("), "offset": (1, ")")}
# The QT database's annotators, who marked only some beats.
_PARTIAL_ANNOTATORS = "man", "qt1", "qt2", "q1c", "q2c"
# Delineated waves with so long a time unmarked are of some beats only too.
_LONGEST_UNMARKED_SECONDS = 10
_WAVES_OF_ONE_BEAT = {("p", "p"), ("p", "qrs"), ("qrs", "t"), ("t", "t")}


def sure_and_unsure(names: Sequence[str]) -> tuple[list[str], list[str]]:
    """Returns those of a spec's `marks` that count, and the rhythms that are left out."""
    unsure = [name for name in names if name.startswith(_UNSURE) and name != _UNSURE]
    return [name for name in names if name not in unsure], [name[1:] for name in unsure]


def is_wave_point(detector: str) -> bool:
    """Whether it is named as in `p_onset`. Any other detector should find the beats."""
    wave, _, part = detector.partition("_")
    return wave in _WAVES and part in ("peak", *_PARTS)


@dataclass(frozen=True)
class Marks:
    """`is_partial` if there may be unmarked beats between the marked ones.

    Marks from a table have `detectors`: the name of the one that should find each, or "" for any.
    `rhythms` are the index at which each rhythm starts, and its name, such as "(AFIB".
    """

    indices: Indices
    symbols: tuple[str, ...]
    is_partial: bool = False
    detectors: tuple[str, ...] = ()
    rhythms: tuple[tuple[int, str], ...] = ()

    @classmethod
    def read(cls, path: Path, rate: float | None) -> "Marks":
        """For a signal that states this `rate`. Marks may count frames of several samples."""
        marks = read_annotation_file(path)
        per_frame = rate / marks.fs if rate and marks.fs else 1
        indices = np.rint(marks.sample * per_frame).astype(np.int64)
        unmarked = np.diff(marks.sample, prepend=0).max(initial=0) / (marks.fs or np.inf)
        is_sparse = "(" in marks.symbol and unmarked > _LONGEST_UNMARKED_SECONDS
        is_partial = path.suffix[1:].lower() in _PARTIAL_ANNOTATORS or bool(is_sparse)
        rhythms = tuple(
            (index, note.rstrip("\0 "))
            for index, symbol, note in zip(
                indices.tolist(), marks.symbol, marks.aux_note, strict=True
            )
            if symbol == RHYTHM_CHANGE and note.startswith("(")
        )
        return cls(indices, tuple(map(str, marks.symbol)), is_partial, rhythms=rhythms)

    def beats(self, detector: str) -> tuple[Indices, list[str]]:
        """Returns the indices and the symbols of the beats, or of a detector's marks in a table."""
        if self.detectors:
            rows = np.flatnonzero(np.isin(self.detectors, ["", detector]))
        else:
            rows = np.flatnonzero([symbol in BEAT_SYMBOLS for symbol in self.symbols])
        rows = rows[np.argsort(self.indices[rows], kind="stable")]
        return self.indices[rows], [self.symbols[row] for row in rows]

    def stretches(self, names: Collection[str], length: int) -> Stretches:
        """Returns where any of some rhythms lasts. The name "[" stands for flutter in brackets."""
        found = Stretches.switched(((index, name in names) for index, name in self.rhythms), length)
        if FLUTTER not in names:
            return found
        brackets = zip(self.indices.tolist(), self.symbols, strict=True)
        switches = (
            (index, symbol == FLUTTER) for index, symbol in brackets if symbol in ("[", "]")
        )
        return found | Stretches.switched(switches, length)

    def wanted(self, detector: str) -> Indices:
        if self.detectors:
            return np.sort(self.indices[np.isin(self.detectors, ["", detector])])
        wave, _, part = (detector if is_wave_point(detector) else "qrs_peak").partition("_")
        rows = [row for row, symbol in enumerate(self.symbols) if symbol in {*_WAVES[wave]}]
        if part in _PARTS:
            step, bracket = _PARTS[part]
            rows = [
                row + step
                for row in rows
                if self.symbols[row + step :][:1] == (bracket,) and row + step >= 0
            ]
        found = np.sort(self.indices[rows])
        return np.asarray(found[self.cover(found)])

    def cover(self, indices: Indices) -> NDArray[np.bool_]:
        """Where no mark means no event: outside flutter, and if waves are delineated, from the
        first mark to the last. Of partial marks, only within each marked beat."""
        covered = np.ones(len(indices), bool)
        opened = None
        if self.is_partial:
            covered = self._within_marked_beats(indices)
        elif "(" in self.symbols:
            covered = (indices >= self.indices[0]) & (indices <= self.indices[-1])
        for index, symbol in [*zip(self.indices, self.symbols, strict=True), (np.inf, "]")]:
            if symbol == "[" and opened is None:
                opened = index
            elif symbol == "]" and opened is not None:
                covered &= (indices < opened) | (indices > index)
                opened = None
        return covered

    def _within_marked_beats(self, indices: Indices) -> NDArray[np.bool_]:
        """From a beat's first mark to its last."""
        kinds = ChainMap(*(dict.fromkeys(symbols, wave) for wave, symbols in _WAVES.items()))
        starts = list[int]()
        ends = list[int]()
        previous = None
        padded = ("", *self.symbols, "")
        for row, symbol in enumerate(self.symbols):
            if wave := kinds.get(symbol):
                if (previous, wave) not in _WAVES_OF_ONE_BEAT:
                    starts.append(self.indices[row - (padded[row] == "(")])
                    ends.append(0)
                ends[-1] = self.indices[row + (padded[row + 2] == ")")]
                previous = wave
        beats = np.searchsorted(starts, indices, "right")
        return np.asarray(indices <= np.array([-1, *ends])[beats])
