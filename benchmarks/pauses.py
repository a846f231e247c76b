"""What a preset does when the heart stops or the gain falls, on excerpts of marked records."""

import argparse
import zlib
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from itertools import pairwise, product
from pathlib import Path
from typing import NamedTuple

import numpy as np

from alssm.applications.scoring.marks import Marks
from alssm.applications.scoring.score import TOLERANCE_MS
from benchmarks.beats import beat_height, qrs
from benchmarks.databases import Record, marked_records

PAUSES = "standstill", "noise", "hum", "spikes", "rails", "lower gain"
# In seconds: an excerpt has beats, then its pause, and then beats again.
_BEFORE = 30
_PAUSE = 60
_AFTER = 15
_QRS_ONSET = 0.07
_LONGEST_QT = 0.5
FOLLOWED_WITHIN = 4
# So that a tenth of the gain still has enough codes.
_HEIGHT = 3000


class Excerpt(NamedTuple):
    """The beats are those that are left. The pause has the indices `changed`."""

    codes: np.ndarray
    beats: np.ndarray
    changed: range


def excerpt_with(
    kind: str,
    lead: np.ndarray,
    beats: np.ndarray,
    rate: int,
    height: float,
    random: np.random.Generator,
) -> Excerpt | None:
    """Returns a random excerpt with one of the `PAUSES`, unless the lead is too short or flat.

    In a standstill, a line takes the place of each QRS complex and T wave, and the P waves stay.
    """
    length = (_BEFORE + _PAUSE + _AFTER) * rate
    if len(lead) <= length or not height:
        return None
    start = random.integers(len(lead) - length)
    signal = (lead[start:][:length] - np.median(lead[start:][:length])) * _HEIGHT / height
    beats = beats[(beats >= start) & (beats < start + length)] - start
    lost = beats[(beats >= _BEFORE * rate) & (beats < (_BEFORE + _PAUSE) * rate)]
    if len(lost) < 2 or lost[-1] == beats[-1]:
        return None
    onset = round(_QRS_ONSET * rate)
    following = beats[beats > lost[-1]][0]
    changed = range(lost[0] - onset, following - onset)
    part = signal[changed.start : changed.stop]
    if kind == "lower gain":
        signal[changed.start :] = part[0] + (signal[changed.start :] - part[0]) / 10
        return Excerpt(np.rint(signal), beats, changed)
    if kind == "rails":
        return _on_rails(signal, beats, changed, rate, random)
    if kind == "standstill":
        for beat, later in pairwise([*lost, following]):
            end = min(beat + round(_LONGEST_QT * rate), max(later - rate // 4, (beat + later) // 2))
            signal[beat - onset : end] = np.linspace(
                signal[beat - onset], signal[end], end - beat + onset
            )
    else:
        part[:] = np.linspace(part[0], part[-1], len(part)) + _without_a_heart(
            kind, len(part), rate, random
        )
    return Excerpt(np.rint(signal).clip(-(2**15), 2**15 - 1), np.setdiff1d(beats, lost), changed)


def _on_rails(
    signal: np.ndarray, beats: np.ndarray, changed: range, rate: int, random: np.random.Generator
) -> Excerpt:
    """The signal jumps onto a rail for some seconds, six times. Both jumps lie between beats."""
    between = (beats[1:] + beats[:-1]) // 2
    for start in changed[:: len(changed) // 6][:6]:
        first, last = between[np.searchsorted(between[:-1], [start, start + 3 * rate])]
        signal[first:last] = random.choice([-1, 1]) * random.uniform(2, 6) * _HEIGHT
        beats = beats[(beats < first) | (beats > last)]
    return Excerpt(np.rint(signal), beats, changed)


def _without_a_heart(kind: str, length: int, rate: int, random: np.random.Generator) -> np.ndarray:
    signal = random.normal(0, random.uniform(0.003, 0.04 if kind == "noise" else 0.01), length)
    if kind == "hum":
        turns = random.choice([50, 60]) * np.arange(length) / rate
        signal += random.uniform(0.02, 0.3) * np.sin(2 * np.pi * turns)
    if kind == "spikes":
        signal[rate // 2 :: round(0.85 * rate)] += random.uniform(0.5, 4)
    return _HEIGHT * signal


def outcomes(preset: str, record: Record, column: int) -> Counter[tuple[str, str]]:
    """Counts a lead's excerpts, and those on which the preset is right."""
    codes, rate, _ = record.read([column])
    marks = Marks.read(record.header.with_suffix(".atr"), rate)
    beats = marks.wanted("beat")
    height = beat_height(codes[:, 0], beats, rate)
    random = np.random.default_rng(zlib.crc32(f"unseen {record.header.stem} {column}".encode()))
    tolerance = TOLERANCE_MS * rate // 1000
    counts = Counter[tuple[str, str]]()
    for kind in PAUSES:
        if excerpt := excerpt_with(kind, codes[:, 0], beats, rate, height, random):
            fold = record.fold if preset == "folds" else None
            events = np.array(
                qrs(excerpt.codes[:, np.newaxis], rate, fold, preset.replace("folds", "qrs"))
            )
            first = excerpt.changed.start + tolerance
            inside = events[(events > first) & (events < excerpt.changed.stop - tolerance)]
            if kind != "lower gain":
                inside = inside[
                    np.abs(inside - excerpt.beats[:, np.newaxis]).min(axis=0) > tolerance
                ]
            counts[kind, "excerpts"] += 1
            if kind == "lower gain":
                counts[kind, "right"] += (
                    bool(len(inside)) and inside[0] < first + FOLLOWED_WITHIN * rate
                )
            else:
                counts[kind, "right"] += not len(inside)
                counts[kind, "under a tenth"] += len(inside) < _PAUSE / 10
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="+", type=Path)
    parser.add_argument("--columns", nargs="+", type=int, default=[1, 2])
    parser.add_argument(
        "--preset", default="folds", help="a preset, or folds for qrs cross-validated"
    )
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    records = [record for folder in options.folders for record in marked_records(folder)]
    leads = product(records, [column - 1 for column in options.columns])
    with ProcessPoolExecutor(options.jobs) as pool:
        counts = sum(
            pool.map(partial(outcomes, options.preset), *zip(*leads, strict=True)), Counter()
        )
    for kind in PAUSES:
        shown = (f"{count} {what}" for (of, what), count in counts.items() if of == kind)
        print(f"{kind:12} {', '.join(shown)}")


if __name__ == "__main__":
    main()
