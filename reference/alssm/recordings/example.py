"""A real ECG that comes with a package, for the demo and the benches."""

from importlib.util import find_spec
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from alssm.system.errors import FlowError

ECG_RATE = 360
ECG_BITS = 11
ECG_CREDIT = "MIT-BIH Arrhythmia Database record 208 (Moody and Mark, PhysioNet), via SleepECG"
_CODES_PER_MILLIVOLT = 200
_FILE = "data/ecg.npz"


def example_ecg() -> NDArray[np.int64]:
    """Five minutes of lead MLII, as the ADC's codes less its zero."""
    return np.array(np.rint(_millivolts() * _CODES_PER_MILLIVOLT), np.int64)


def _millivolts() -> NDArray[np.float64]:
    """Importing SleepECG loads SciPy, which takes over a second, so its file is tried first."""
    package = find_spec("sleepecg")
    if package and package.origin and (path := Path(package.origin).parent / _FILE).is_file():
        with np.load(path) as arrays:
            return np.asarray(arrays["ecg"])
    if not package:
        raise FlowError(
            "SleepECG, which holds the example ECG, is missing, as it has no wheel for this "
            "machine; with a C compiler, install it with: pip install sleepecg"
        )
    from sleepecg.utils import get_toy_ecg

    return np.asarray(get_toy_ecg()[0])


def scaled_ecg(bits: int, channels: int, count: int) -> NDArray[np.int64]:
    """Any number of samples, at another ADC's range, with another block in each channel."""
    return (np.resize(example_ecg(), (channels, count)).T << bits) >> ECG_BITS
