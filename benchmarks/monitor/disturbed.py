"""Marked records in which noise, hum or a standstill takes the place of a real ECG for a while."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
from scipy.signal import resample_poly

from benchmarks.databases import Record, write_record

# The seconds of ECG before the disturbance, of the disturbance, and of ECG after it.
_SECONDS = 20, 20, 10
_NOISE_RATE = 360
KINDS = "white", "hum", "ma", "em", "standstill"


def write_disturbed(originals: Iterable[Record], noises: Path, folder: Path) -> Iterator[Record]:
    """Yields a record of each kind for each original, in the original's fold."""
    random = np.random.default_rng(0)
    recorded = {
        name: Record(noises / f"{name}.hea", 0).read([0])[0][:, 0] for name in ("ma", "em", "bw")
    }
    for original in originals:
        whole, rate, _ = original.read([0])
        before, during, after = (seconds * rate for seconds in _SECONDS)
        for kind in KINDS:
            codes = _excerpt(whole[:, 0], before + during + after, random)
            codes -= np.median(codes)
            height = np.percentile(np.abs(codes), 99.5)
            codes[before : before + during] = _disturbance(
                kind, height, during, rate, recorded, random
            )
            rhythm = "(ASYS" if kind == "standstill" else "(NOISE"
            marks = [(1, "+", "(N"), (before, "+", rhythm), (before + during, "+", "(N")]
            path = folder / f"{original.header.stem}_{kind}"
            yield write_record(path, rate, codes, marks, original.fold)


def _excerpt(codes: np.ndarray, length: int, random: np.random.Generator) -> np.ndarray:
    return (
        np.take(
            codes, random.integers(max(1, len(codes) - length)) + np.arange(length), mode="wrap"
        )
        * 1.0
    )


def _disturbance(
    kind: str,
    height: float,
    length: int,
    rate: int,
    recorded: dict[str, np.ndarray],
    random: np.random.Generator,
) -> np.ndarray:
    """Noise is about as large as the beats, and what is left in a standstill is far smaller."""

    def real(name: str) -> np.ndarray:
        noise = _excerpt(recorded[name], length * _NOISE_RATE // rate + 1, random)
        noise = resample_poly(noise - noise.mean(), rate, _NOISE_RATE)[:length]
        return noise / noise.std()

    white = random.normal(size=length)
    if kind == "standstill":
        rest = height * random.uniform(0.005, 0.04) * real(random.choice(["ma", "bw"]))
        return rest + white * random.uniform(0.4, 1.5)
    if kind == "hum":
        phase = 2 * np.pi * random.choice([50, 60]) * np.arange(length) / rate
        return height * random.uniform(0.5, 3) * (np.sin(phase) + 0.02 * white)
    return height * random.uniform(0.3, 2) * (white if kind == "white" else real(kind))
