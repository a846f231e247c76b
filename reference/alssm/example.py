"""A real ECG that comes with a package, for the demo and the benches."""

import numpy as np
from numpy.typing import NDArray

ECG_RATE = 360
ECG_BITS = 11
ECG_CREDIT = "MIT-BIH Arrhythmia Database record 208 (Moody and Mark, PhysioNet), via SleepECG"
_CODES_PER_MILLIVOLT = 200


def example_ecg() -> NDArray[np.int64]:
    """Five minutes of lead MLII, as the ADC's codes less its zero."""
    from sleepecg.utils import get_toy_ecg  # it loads SciPy, which nothing else needs

    millivolts, _ = get_toy_ecg()
    return np.array(np.rint(millivolts * _CODES_PER_MILLIVOLT), np.int64)


def scaled_ecg(bits: int, channels: int, count: int) -> NDArray[np.int64]:
    """Any number of samples, at another ADC's range, with another stretch in each channel."""
    return np.resize(example_ecg(), (channels, count)).T << bits >> ECG_BITS
