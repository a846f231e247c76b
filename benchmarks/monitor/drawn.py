"""Drawn ECGs with each rhythm. Times are in seconds, and a normal beat is 1 high.

They are cleaner and steadier than any real one, as a patient simulator's signal is. A fit that has
not seen such signals mislabels them.
"""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np

from benchmarks.databases import FOLDS, Record, write_record

# The mark of each rhythm.
RHYTHMS = {
    "normal": "(N",
    "ectopy": "(N",
    "pause": "(ASYS",
    "bradycardia": "(SBR",
    "tachycardia": "(SVTA",
    "ventricular_tachycardia": "(VT",
    "atrial_fibrillation": "(AFIB",
    "ventricular_fibrillation": "(VF",
    "flutter": "(VFL",
}
_RECORDS_OF_A_RHYTHM = 12
_LEAD_SECONDS = 25


class Heart(NamedTuple):
    """The waves' widths and heights, the usual interval and its scatter, and the noise."""

    width: float = 0.011
    wide: float = 0.035
    ectopic_height: float = -1.3
    t_wave: float = 0.25
    p_wave: float = 0.12
    interval: float = 0.8
    scatter: float = 0.008
    noise: float = 0.01


class Drawn(NamedTuple):
    """A rhythm lasts from `start` to `stop`, with a normal one on both sides."""

    signal: np.ndarray
    beats: np.ndarray
    kinds: list[str]
    start: float
    stop: float


def drawn(
    rhythm: str, rate: int, random: np.random.Generator, heart: Heart, seconds: float = 20
) -> Drawn:
    """Beside the `RHYTHMS`, it knows "lead off", "noise" and "hum"."""
    lead = [("N", heart.interval)] * round(_LEAD_SECONDS / heart.interval)
    middle = _beats(rhythm, heart.interval, seconds, random)
    kinds, intervals = zip(*lead, *middle, *lead, strict=True)
    beats = np.cumsum(intervals + random.normal(0, heart.scatter, len(intervals)))
    times = np.arange(round((beats[-1] + 0.6) * rate)) / rate
    signal = random.normal(0, heart.noise, len(times))
    for at, kind, interval in zip(beats, kinds, intervals, strict=True):
        near = slice(max(0, round((at - 0.5) * rate)), round((at + 0.7) * rate))
        signal[near] += _beat(times[near] - at, kind, min(interval, 1.2), heart)
    start = beats[len(lead) - 1]
    stop = beats[len(lead) + len(middle) - 1]
    inside = (times > start + 0.5) & (times < stop - 0.4)
    signal[inside] = _filled(rhythm, times[inside], signal[inside], random)
    return Drawn(signal, beats, [kind.upper() for kind in kinds], start, stop)


def _beats(
    rhythm: str, usual: float, seconds: float, random: np.random.Generator
) -> list[tuple[str, float]]:
    """Each beat's kind and the interval before it. The kind n has no P wave."""

    def steady(kind: str, interval: float) -> list[tuple[str, float]]:
        return [(kind, interval)] * round(seconds / interval)

    normal = [("N", usual)] * 4
    ventricular = [("V", 0.63 * usual), ("N", 1.37 * usual)]
    atrial = [("S", 0.65 * usual), ("N", 1.08 * usual)]
    irregular = usual * random.uniform(0.5, 1.2, round(seconds / (0.85 * usual)))
    beats = {
        "normal": steady("N", usual),
        "ectopy": (ventricular + normal + atrial + normal) * 2,
        "bradycardia": steady("N", random.uniform(1.65, 2.2)),
        "tachycardia": steady("S", random.uniform(0.3, 0.39)),
        "ventricular_tachycardia": steady("V", random.uniform(0.34, 0.5)),
        "atrial_fibrillation": [("n", interval) for interval in irregular],
    }
    return beats.get(rhythm, [("N", seconds)])


def _beat(times: np.ndarray, kind: str, interval: float, heart: Heart) -> np.ndarray:
    def bump(centre: float, width: float) -> np.ndarray:
        return np.exp(-0.5 * ((times - centre) / width) ** 2)

    delay = min(0.3 * interval**0.5, 0.55 * interval)
    if kind == "V":
        return heart.ectopic_height * (bump(0, heart.wide) - 0.38 * bump(max(delay, 0.2), 0.06))
    beat = bump(0, heart.width) - 0.25 * bump(0.028, 0.01)
    beat += heart.t_wave * bump(delay, 0.05 * min(1, interval**0.5))
    p_wave = heart.p_wave * {"N": 1, "S": -0.6}.get(kind, 0)
    return beat + p_wave * bump(-min(0.16, 0.35 * interval), 0.022)


def _filled(
    rhythm: str, times: np.ndarray, signal: np.ndarray, random: np.random.Generator
) -> np.ndarray:
    def wave(hertz: float, unrest: float) -> np.ndarray:
        return np.sin(2 * np.pi * hertz * times + unrest * (np.sin(2.3 * times) + np.sin(times)))

    height = random.uniform(0.3, 0.9)
    envelope = height * (1 + 0.4 * np.sin(3 * times))
    fillings = {
        "ventricular_fibrillation": signal + envelope * wave(random.uniform(4, 6.5), 1.5),
        "flutter": signal + height * wave(random.uniform(3.8, 5), 0),
        "atrial_fibrillation": signal + 0.06 * height * wave(6.5, 3),
        "lead off": np.full(len(times), height),
        "noise": random.normal(0, height, len(times)),
        "hum": signal + 2 * height * wave(50, 0),
    }
    return fillings.get(rhythm, signal)


def write_drawn(folder: Path) -> Iterator[Record]:
    random = np.random.default_rng(0)
    for rhythm, mark in RHYTHMS.items():
        for number in range(_RECORDS_OF_A_RHYTHM):
            rate = int(random.choice([128, 250, 360]))
            ecg = drawn(rhythm, rate, random, _random_heart(random), seconds=30)
            marks = [
                (round(at * rate), kind, "") for at, kind in zip(ecg.beats, ecg.kinds, strict=True)
            ]
            changes = (0, "(N"), (ecg.start + 0.2, mark), (ecg.stop + 0.1, "(N")
            marks += ((1 + round(at * rate), "+", name) for at, name in changes)
            path = folder / f"{rhythm}_{number}"
            yield write_record(path, rate, 1000 * ecg.signal, marks, number % FOLDS)


def _random_heart(random: np.random.Generator) -> Heart:
    return Heart(
        width=random.uniform(0.008, 0.016),
        wide=random.uniform(0.025, 0.045),
        ectopic_height=random.choice([-1, 1]) * random.uniform(0.8, 1.8),
        t_wave=random.uniform(0.1, 0.4),
        p_wave=random.uniform(0.06, 0.18),
        interval=random.uniform(0.62, 1.1),
        scatter=random.choice([0, 0.005, 0.02]),
        noise=10 ** random.uniform(-3, -1.6),
    )
