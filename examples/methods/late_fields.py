"""A real ECG, and the same with a small burst after each beat.

`python -m examples.methods.late_fields DIR` writes them as healthy.csv and late.csv.
"""

import sys
from pathlib import Path

import numpy as np
from lmlib.utils import load_lib_csv_mc
from numpy.typing import NDArray
from scipy.signal import decimate, find_peaks

SPEC = Path(__file__).with_suffix(".toml")
RATE = 1200
BURST_HERTZ = 200


def healthy() -> NDArray[np.float64]:
    """lmlib's three surface leads, as codes. The R waves reach 5,700."""
    leads = load_lib_csv_mc("SECG3_FILT_HP51_3CH_20S_FS2400HZ.csv")
    return np.rint(4000 * decimate(leads, 2, axis=0))


def late(height: float = 120) -> NDArray[np.float64]:
    """The bursts last from 50 to 120 ms after each R peak, with a random phase in each lead."""
    leads = healthy()
    offsets = np.arange(60, 145)
    r_peaks, _ = find_peaks(leads[:, 1], height=3200, distance=RATE // 3)
    for peak in r_peaks[r_peaks + offsets[-1] < len(leads)]:
        phases = np.random.default_rng(peak).uniform(0, 2 * np.pi, 3)
        turns = 2 * np.pi * BURST_HERTZ / RATE * offsets[:, None] + phases
        leads[peak + offsets] += height * np.hanning(len(offsets))[:, None] * np.sin(turns)
    return np.rint(leads)


if __name__ == "__main__":
    folder = Path(sys.argv[1])
    folder.mkdir(parents=True, exist_ok=True)
    for recording in (healthy, late):
        np.savetxt(folder / f"{recording.__name__}.csv", recording(), "%d", ",")
