"""The recording for each example. `python examples/recordings.py DIR` writes them as CSV.

Each function has the name of its spec. The ECGs are those that lmlib and SleepECG ship, in codes.
"""

import sys
from collections.abc import Callable
from pathlib import Path

import numpy as np
from lmlib.utils import load_lib_csv, load_lib_csv_mc
from numpy.typing import NDArray
from scipy.signal import find_peaks, lfilter

from alssm.recordings.example import example_ecg

Signal = NDArray[np.float64]

PULSE_CENTRES = [700, 1400, 1950]
MORSE_TEXT = "-. .- ..- .-. .- --"
MORSE_UNIT = 20
OUTLIER_STARTS = [250, 433, 580]
ECTOPIC_BEATS = [3, 4, 8, 12, 13, 14, 17]
SPIKE_STARTS = range(60, 1200, 130)
SPIKE_AMPLITUDES = [[1200, 100], [100, 1200], [900, 900]]
ECHO_TIMES = [700.3, 1900.75, 3100.5]
GAMMA_HEIGHTS = [1200, 3000, 7500]
SWITCHES = [500, 720, 1000, 1210]


def two_shapes() -> Signal:
    return np.asarray(np.rint(4000 * load_lib_csv("EECG_BASELINE_1CH_10S_FS2400HZ.csv")))


def shapes_on_baseline() -> Signal:
    return _noisy(two_shapes(), 80)


def p_waves() -> Signal:
    """Three surface leads, averaged down to 300 Hz."""
    leads = load_lib_csv_mc("SECG3_FILT_HP51_3CH_20S_FS2400HZ.csv")
    return np.asarray(np.rint(1000 * leads.reshape(-1, 8, 3).mean(axis=1)))


def two_p_waves() -> Signal:
    """The same leads. In the `ECTOPIC_BEATS`, the P wave seems to start low in the atria."""
    leads = p_waves()
    r_peaks, _ = find_peaks(leads[:, 1], height=800, distance=100)
    arch = np.hanning(33)[:, None]
    for centre in r_peaks[ECTOPIC_BEATS] - 41:
        leads[centre - 16 : centre + 17] += arch * [50, -290, -290]
    return np.rint(leads)


def spikes() -> Signal:
    """Damped oscillations in two channels, from three sources with `SPIKE_AMPLITUDES`."""
    samples = np.zeros((1300, 2))
    offsets = np.arange(60)[:, None]
    for number, start in enumerate(SPIKE_STARTS):
        spike = 0.9**offsets * np.cos(2 * np.pi * offsets / 20)
        samples[start : start + 60] += spike * SPIKE_AMPLITUDES[number % 3]
    return _noisy(samples, 25)


def sine_pulse() -> Signal:
    """Four periods at a time, each with another phase, as strong as the noise."""
    samples = np.zeros(2600)
    for phase, centre in enumerate(PULSE_CENTRES):
        samples[centre - 40 : centre + 40] = 140 * np.sin(2 * np.pi * np.arange(80) / 20 + phase)
    return _noisy(samples, 100)


def wander(count: int, period: float) -> Signal:
    turn = 2 * np.pi * np.arange(count) / period
    return np.asarray(400 * np.sin(turn) + 150 * np.cos(1.7 * turn))


def pulse_separation() -> Signal:
    """A hump, a dip and a wave with two phases, on a wandering baseline."""
    samples = wander(2600, 1500)
    t = np.linspace(-1, 1, 41)
    shapes = np.full_like(t, 300), np.full_like(t, -200), 700 * t
    for shape, centre in zip(shapes, PULSE_CENTRES, strict=True):
        samples[centre - 20 : centre + 21] += shape * (1 - t**2)
    return _noisy(samples, 5)


def clean_ecg() -> Signal:
    """An esophageal ECG with no baseline, averaged down to 300 Hz."""
    return np.asarray(
        3000 * load_lib_csv("EECG_FILT_1CH_10S_FS2400HZ.csv").reshape(-1, 8).mean(axis=1)
    )


def baseline_recovery() -> Signal:
    return np.rint(clean_ecg() + wander(3000, 2000))


def mains() -> Signal:
    return np.asarray(
        np.rint(clean_ecg() + 300 * np.sin(2 * np.pi * 50 / 300 * np.arange(3000) + 1))
    )


def morse_keying() -> str:
    """A character for each unit of time: 1 while the key is down."""
    units = {".": "10", "-": "1110", " ": "00"}
    return "0" * 9 + "".join(units[sign] for sign in MORSE_TEXT) + "0" * 9


def morse() -> Signal:
    return _noisy(np.repeat([200.0 * int(unit) for unit in morse_keying()], MORSE_UNIT), 60)


def modulated() -> Signal:
    """A carrier with a period of 7, whose envelope swings from index 800 to 1199."""
    index = np.arange(2000)
    depth = 0.6 * ((index >= 800) & (index < 1200))
    envelope = 1 + depth * np.sin(2 * np.pi * index / 100)
    return _noisy(400 * envelope * np.cos(2 * np.pi * index / 7), 100)


def model_switch() -> Signal:
    """A tone whose period changes between 16 and 10, with no jump in its phase."""
    is_fast = np.searchsorted(SWITCHES, np.arange(1700), side="right") % 2
    return _noisy(500 * np.sin(np.cumsum(2 * np.pi / np.where(is_fast, 10, 16))), 50)


def outliers() -> Signal:
    samples = wander(800, 400)
    for start, bursts in zip(OUTLIER_STARTS, [[150], [-90, 120, -100], [80] * 5], strict=True):
        samples[start : start + len(bursts)] += bursts
    return _noisy(samples, 8)


def savitzky_golay() -> Signal:
    return _noisy(clean_ecg(), 20)


def ecg() -> Signal:
    """Five minutes of MIT-BIH record 208 at 360 Hz, for the commands in the manual."""
    return example_ecg().astype(float)


def two_sensors() -> Signal:
    """Two tones, through sensors of different gain and offset, with a delay that swings."""
    times = np.arange(1500)
    delay = 1 + 2 * np.sin(times / 130)
    seen = np.column_stack([times + delay / 2, times - delay / 2])
    tones = np.sin(seen / 17) + 0.5 * np.sin(seen / 7 + 1)
    return _noisy(tones * [3000, 2100] + [0, 1000], 5)


def lattice() -> Signal:
    return clean_ecg()


def quantised() -> Signal:
    """`wander` in steps of 50. Its value is known only where it passes from one step to the next.

    There it is half-way between the two. All other samples are lost.
    """
    steps = 50 * np.rint(wander(3000, 1500) / 50)
    change = np.diff(steps, prepend=steps[0])
    return np.where(change, steps - change / 2, np.nan)


def echoes() -> Signal:
    """Bursts of 2.5 MHz at 100 MHz, between the samples."""
    offsets = np.arange(4000)[:, np.newaxis] - ECHO_TIMES
    bursts = np.exp(-0.5 * (offsets / 35) ** 2) * np.cos(2 * np.pi * offsets / 40)
    return _noisy(bursts @ [100, 60, 30], 1)


def gamma_rays() -> Signal:
    """A preamplifier's unsigned codes: pulses of three heights, which decay in 3,000 samples."""
    random = np.random.default_rng(1)
    charge = np.zeros(400_000)
    times = random.integers(1000, len(charge) - 1000, 150)
    np.add.at(charge, times, random.choice(GAMMA_HEIGHTS, len(times)))
    current = np.convolve(charge, np.hanning(31) / 15, "same")
    return _noisy(5000 + lfilter([1], [1, -np.exp(-1 / 3000)], current), 10)


def quake() -> Signal:
    """At 100 Hz: an ocean's swell, a P wave at 40 s, and a larger S wave 5 s later."""
    seconds = np.arange(9000) / 100
    size = 8 + sum(
        height * (seconds >= start) * np.exp(-abs(seconds - start) / 4)
        for start, height in ((40, 150), (45, 400))
    )
    noise = np.random.default_rng(1).normal(0, size, len(seconds))
    shaking = np.convolve(noise, [0.5, 1, 0.5], "same")
    return np.asarray(np.rint(20_000 + 3000 * np.sin(seconds) + shaking))


def spike_sorting() -> Signal:
    return spikes()


def _noisy(samples: Signal, deviation: float) -> Signal:
    return np.rint(np.random.default_rng(0).normal(samples, deviation))


def recording(name: str) -> Signal:
    make: Callable[[], Signal] = globals()[name]
    return make()


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else ".")
    folder.mkdir(parents=True, exist_ok=True)
    specs = [path.stem for path in Path(__file__).parent.glob("*.toml")]
    for name in (*specs, "ecg", "two_sensors", "gamma_rays", "quake"):
        np.savetxt(folder / f"{name}.csv", recording(name) + 0.0, "%.0f", ",")
