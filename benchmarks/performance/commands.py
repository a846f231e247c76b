"""The time and peak memory of whole commands, from their start to their exit."""

import os
import statistics
import subprocess
import sys
import tempfile
from pathlib import Path

import edfio
import numpy as np
import wfdb

from alssm import preset_names
from alssm.recordings.example import ECG_RATE, example_ecg
from alssm.recordings.table.source import spans
from benchmarks.performance.tables import Table

_PRESETS = preset_names()
_DAY = 24 * 3600 * ECG_RATE
_GAPS = 1000
_GOLDEN = "--engine", "golden"
_FORMATS = {"CSV with a time column": "csv", "WFDB": "hea", "EDF": "edf"}
_UNUSUAL = "PYTHONDONTWRITEBYTECODE", "PYTHONUNBUFFERED"
# A child's peak memory starts from its parent's, so a small process stands between.
_STOPWATCH = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(time.perf_counter() - start, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1000)
"""
_SLEEPECG = """
import sleepecg, sys, wfdb
record = wfdb.rdrecord(sys.argv[1])
print(*sleepecg.detect_heartbeats(record.p_signal[:, 0], record.fs), sep="\\n")
"""


def presets() -> Table:
    rows = []
    for name in _PRESETS:
        spec = name, "--rate", "500"
        plan = statistics.median(_measured("plan", *spec)[0] for _ in range(5))
        with tempfile.TemporaryDirectory() as folder:
            export, _ = _measured("export", *spec, "-o", folder)
        rows.append((f"`{name}`", f"{plan:.1f}", f"{export:.1f}"))
    return Table(("Preset", "`plan`, seconds", "`export`, seconds"), rows)


def long_recordings() -> Table:
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, length in (("short", _DAY // 10), ("long", _DAY)):
            _write_recordings(Path(folder), name, length)
        for label, suffix in _FORMATS.items():
            (short, little), (long, much) = (
                _measured("run", "notch", Path(folder, f"{name}.{suffix}"), *_GOLDEN)
                for name in ("short", "long")
            )
            times = f"{short:.1f}", f"{long:.1f}", f"{long / short:.1f}"
            rows.append((label, *times, f"{little:.0f}", f"{much:.0f}"))
    return Table(("Format", "2.4 h, seconds", "24 h", "Ratio", "2.4 h, peak MB", "24 h"), rows)


def gaps() -> Table:
    """The gaps last from one sample to ten seconds."""
    random = np.random.default_rng(0)
    codes = np.resize(example_ecg(), _DAY).astype(np.int16)
    is_lost = np.zeros(_DAY, bool)
    for start in np.linspace(1000, _DAY, _GAPS, endpoint=False, dtype=int):
        is_lost[start : start + round((10 * ECG_RATE) ** random.random())] = True
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for name, lost in (("whole", np.zeros_like(is_lost)), ("gaps", is_lost)):
            _write_wfdb(Path(folder), name, np.where(lost, np.int16(-32768), codes))
            with Path(folder, f"{name}.csv").open("w") as file:
                for start, stop in spans(_DAY):
                    cells = np.where(lost[start:stop], "!", codes[start:stop].astype(str))
                    file.write("\n".join(cells.tolist()) + "\n")
        for label, suffix in (("WFDB", "hea"), ("Text, with `!` lines", "csv")):
            (quick, little), (slow, much) = (
                _measured(
                    "run", "qrs", Path(folder, f"{name}.{suffix}"), "--rate", ECG_RATE, *_GOLDEN
                )
                for name in ("whole", "gaps")
            )
            times = f"{quick:.1f}", f"{slow:.1f}", f"{slow / quick:.2f}"
            sizes = f"{little:.0f}", f"{much:.0f}", f"{much / little:.2f}"
            rows.append((label, *times, *sizes))
    return Table(("Format", "Seconds", "With gaps", "Ratio", "Peak MB", "With gaps", "Ratio"), rows)


def day_beside_sleepecg() -> Table:
    """In turns, after a first run that compiles and fills the caches."""
    with tempfile.TemporaryDirectory() as folder:
        _write_wfdb(Path(folder), "day", np.resize(example_ecg(), _DAY).astype(np.int16))
        record = Path(folder, "day")
        runs = {
            "SleepECG, with wfdb's reading": lambda: _timed("-c", _SLEEPECG, record),
            "`alssm run qrs`": lambda: _measured("run", "qrs", record),
        }
        rounds = [[run() for run in runs.values()] for _ in range(4)]
    (peer, much), (ours, little) = np.median(rounds[1:], axis=0)
    rows = (f"{peer:.1f}", f"{much:.0f}"), (f"{ours:.1f}", f"{little:.0f}")
    return Table(("", "Seconds", "Peak MB"), [(n, *row) for n, row in zip(runs, rows, strict=True)])


def _measured(*arguments: object) -> tuple[float, float]:
    return _timed("-m", "alssm_cli", *arguments)


def _timed(*arguments: object) -> tuple[float, float]:
    """Seconds and megabytes, with Python's compiled files in use, as after an installation."""
    command = [sys.executable, "-c", _STOPWATCH, sys.executable]
    environment = {k: v for k, v in os.environ.items() if k not in _UNUSUAL}
    done = subprocess.run(
        [*command, *map(str, arguments)],
        env=environment,
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode:
        raise SystemExit(done.stderr)
    seconds, megabytes = map(float, done.stdout.split())
    return seconds, megabytes


def _write_recordings(folder: Path, name: str, length: int) -> None:
    codes = np.resize(example_ecg(), length).astype(np.int16)
    table = np.column_stack([np.arange(length) / ECG_RATE, codes])
    np.savetxt(folder / f"{name}.csv", table, "%.4f,%d", header="time,ecg", comments="")
    _write_wfdb(folder, name, codes)
    edfio.Edf([edfio.EdfSignal.from_digital(codes, ECG_RATE)]).write(folder / f"{name}.edf")


def _write_wfdb(folder: Path, name: str, codes: np.ndarray) -> None:
    one = {"units": ["mV"], "sig_name": ["II"], "fmt": ["16"], "adc_gain": [200], "baseline": [0]}
    wfdb.wrsamp(name, ECG_RATE, d_signal=codes[:, None], write_dir=folder, **one)
