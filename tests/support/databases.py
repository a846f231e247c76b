"""Tiny stand-ins for PhysioNet's databases, under the names that the manual gives their folders."""

import numpy as np
import wfdb
from sleepecg import detect_heartbeats

from alssm.recordings.example import ECG_RATE, example_ecg
from benchmarks.databases import FOLDS, LUDB_LEADS
from benchmarks.fitting.drawn import drawn_ecg
from examples import recordings
from tests.support.instruments import preamplifier


def write_databases(folder):
    random = np.random.default_rng(0)
    stretches = example_ecg()[: 3 * 20 * ECG_RATE].reshape(3, -1)
    for name, codes in zip(("106", "119", "208"), stretches, strict=True):
        write_record(folder / "mitdb" / name, ECG_RATE, {"MLII": codes})
        beats = detect_heartbeats(codes * 1.0, ECG_RATE)
        is_early = np.diff(beats, prepend=-ECG_RATE) < np.median(np.diff(beats))
        write_marks(folder / "mitdb" / name, "atr", beats, np.where(is_early, "V", "N"))
    for name in ("em", "ma", "bw"):
        write_record(folder / "nstdb" / name, ECG_RATE, {"noise": random.normal(0, 100, 5000)})
    for name in ("svdb", "cudb", "vfdb", "cinc2017"):
        write_record(folder / name / "1", ECG_RATE, {"ECG": stretches[0]})
        write_marks(
            folder / name / "1", "atr", detect_heartbeats(stretches[0] * 1.0, ECG_RATE), "N"
        )

    stopped = np.pad(stretches[0] - stretches[0][-1], (0, 6 * ECG_RATE))
    leads = dict.fromkeys(("II", "V"), stopped)
    write_record(folder / "cinc2015" / "a1", ECG_RATE, leads, ["Asystole", "True alarm"])

    for number in range(1, 1 + FOLDS):
        write_drawn(folder / "ludb" / str(number), LUDB_LEADS, random)
    write_drawn(folder / "qtdb" / "sel100", ["q1c"], random, quiet_seconds=4)

    phase = np.arange(20 * 250) % 200
    ecg = 500 * np.exp(-(((phase - 50) / 4) ** 2))
    pulse = 1000 * np.exp(-(((phase - 110) / 20) ** 2))
    write_record(folder / "a103l", 250, {"II": ecg, "PLETH": pulse})
    write_instruments(folder, random)


def write_instruments(folder, random):
    heights = random.choice([3653, 8929, 40_080], 90)
    pulses = [preamplifier([910], [height], 1836, seed=n) for n, height in enumerate(heights)]
    np.save(folder / "germanium.npy", pulses)
    np.save(folder / "quakes.npy", [recordings.quake()[1000:]] * 4)
    offsets = np.arange(5700) - (4370 + 5.22 * np.arange(-2, 3))[:, np.newaxis]
    np.save(
        folder / "echoes.npy", np.rint(50 * np.exp(-((offsets / 50) ** 2)) * np.cos(offsets / 6))
    )


def write_drawn(record, leads, random, quiet_seconds=0):
    """Each lead has the same signal, and a file of marks with its name as the suffix."""
    codes, rate, points = drawn_ecg(random)
    write_record(record, rate, dict.fromkeys(leads, np.pad(codes, (quiet_seconds * rate, 0))))
    marks = []
    for wave, symbol in (("p", "p"), ("qrs", "N"), ("t", "t")):
        for part, mark in (("onset", "("), ("peak", symbol), ("offset", ")")):
            marks += [(index + quiet_seconds * rate, mark) for index in points[f"{wave}_{part}"]]
    for lead in leads:
        write_marks(record, lead, *zip(*sorted(marks), strict=True))


def write_record(record, rate, signals, comments=None):
    record.parent.mkdir(exist_ok=True)
    count = len(signals)
    wfdb.wrsamp(
        record.name,
        rate,
        units=["mV"] * count,
        sig_name=[*signals],
        d_signal=np.column_stack([*signals.values()]).astype(int),
        fmt=["16"] * count,
        adc_gain=[200] * count,
        baseline=[0] * count,
        comments=comments,
        write_dir=record.parent,
    )


def write_marks(record, suffix, indices, symbols):
    """wfdb writes only suffixes of letters."""
    symbols = np.resize([*symbols], len(indices)).tolist()
    wfdb.wrann(record.name, "new", np.array(indices), symbol=symbols, write_dir=record.parent)
    record.with_suffix(".new").rename(record.with_suffix(f".{suffix}"))
