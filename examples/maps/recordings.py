"""Recordings for the maps. `python examples/maps/recordings.py DIR` writes them as CSV."""

import sys
from pathlib import Path

import numpy as np
from lmlib.utils import load_lib_csv_mc
from numpy.typing import NDArray

from alssm.maps import Layout, dipole_line, load_layout

Signals = NDArray[np.float64]

RATE = 2400
BEAT_SAMPLES = 1200
CATHETER = Path(__file__).with_name("catheter.toml")
_SIGNAL_TO_NOISE = 10  # 20 dB
_NEAR_MM = 12


def simulated_fronts(
    layout: Layout, beats: list[dict[str, tuple[float, float, float]]], seed: int = 0
) -> Signals:
    """For each beat, some areas' direction, rotation and speed. A front passes in mid-beat.

    Over the ±12 mm around that, an area's channels have an rms of 100, and the noise one of 10.
    """
    random = np.random.default_rng(seed)
    times = np.arange(BEAT_SAMPLES) - BEAT_SAMPLES // 2
    signals = np.zeros((len(beats), BEAT_SAMPLES, len(layout.channels)))
    for beat, fronts in zip(signals, beats, strict=True):
        for area, (direction, rotation, speed) in fronts.items():
            travel = 1000 * speed * (times + random.uniform(-0.5, 0.5)) / RATE
            channels = dipole_line(layout, area, travel, direction, rotation)
            size = np.sqrt(np.mean(channels[np.abs(travel) <= _NEAR_MM] ** 2))
            beat[:, np.subtract(layout.areas[area].channels, 1)] = 100 * channels / size
    offsets = random.uniform(-300, 300, len(layout.channels))
    return np.rint(random.normal(np.concatenate(signals) + offsets, 100 / _SIGNAL_TO_NOISE))


def paced() -> Signals:
    """Four beats that fan out from the left, and then four that come from above, more slowly."""
    first = {"lower": (120, 30, 1.1), "upper": (60, 30, 1.1)}
    second = {"lower": (200, 30, 0.7), "upper": (220, 30, 0.8)}
    signals = simulated_fronts(load_layout(CATHETER), [first] * 4 + [second] * 4)
    # A front from above reaches the upper area, whose channels are the last four, 23 ms earlier.
    from_above = signals[4 * BEAT_SAMPLES :, 4:]
    from_above[:] = np.roll(from_above, -55, axis=0)
    return signals


def esophagus() -> Signals:
    """The first six of the nine channels that lmlib ships, in codes. The others hold artefacts."""
    return np.rint(1000 * load_lib_csv_mc("EECG_FILT_9CH_10S_FS2400HZ.csv")[:, :6])


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    for make in (paced, esophagus):
        np.savetxt(folder / f"{make.__name__}.csv", make(), "%.0f", ",")
