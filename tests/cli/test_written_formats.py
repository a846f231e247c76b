"""What `decompress` writes, read back by other libraries than those that wrote it."""

import random
import re
import subprocess
import sys

import numpy as np
import pandas as pd
import pyedflib
import pytest

from alssm import lattices
from alssm.lattices import Calibration, Decompressed
from alssm_cli.output.recording_files import write_recording

RATES = 360, 499.907, 0.0004, 128.5, 1 / 3, 44_100, 62.5e6, 0.00002


def random_recording(seed):
    draw = random.Random(seed)
    shape = draw.choice([50, 1999]), draw.randint(1, 3)
    codes = np.rint(np.random.default_rng(seed).normal(draw.choice([0, 900]), 200, shape))
    stated = Calibration(draw.choice(["mV", "A", "mmHg"]))
    if seed % 3 == 0:
        gain = draw.choice([200, -1, 1]) * 10 ** draw.uniform(-6, 9)
        stated = Calibration(stated.unit, gain, draw.choice([0, 1024]))
    elif seed % 3 == 1:
        codes = codes / 10.0 ** draw.randint(0, 15)
    else:
        codes = codes * 10 ** draw.uniform(-15, 12)
    rate = RATES[seed] if seed < len(RATES) else float(f"{10 ** draw.uniform(-4, 7):.6g}")
    return Decompressed(codes, ("a", "b", "c")[: shape[1]], rate, (stated,) * shape[1])


def from_edf(path):
    with pyedflib.EdfReader(str(path)) as file:
        columns = [file.readSignal(n) for n in range(file.signals_in_file)]
        return np.column_stack(columns), file.getSampleFrequency(0), file.getPhysicalDimension(0)


def from_wfdb(path):
    """By the format's description, since the library `wfdb` wrote it."""
    first, *lines = (line.split() for line in path.read_text().splitlines())
    stated = [re.fullmatch(r"(.+)\((.+)\)/(.+)", line[2]) for line in lines]
    gains, zeros = (np.array([float(each[n]) for each in stated]) for n in (1, 2))
    codes = np.fromfile(path.with_suffix(".dat"), f"<i{int(lines[0][1]) // 8}")
    return (codes.reshape(int(first[3]), -1) - zeros) / gains, float(first[2]), stated[0][3]


def check(tmp_path, seed):
    recording = random_recording(seed)
    stated = recording.calibrations[0]
    values = (recording.samples - stated.zero) / stated.gain
    for name, reader in (("x.edf", from_edf), ("x.hea", from_wfdb)):
        notes = write_recording(tmp_path / name, recording, with_times=False)
        found, rate, unit = reader(tmp_path / name)
        assert np.abs(found[: len(values)] - values).max() < 1e-4 * np.abs(values).max()
        assert (rate, unit) == (pytest.approx(recording.rate, 1e-6), stated.unit)
        assert len(found) == len(values) or (len(found) < len(values) + 30_720 and notes)
    for name, reader in (("x.npy", np.load), ("x.csv", lambda p: pd.read_csv(p, dtype=str))):
        write_recording(tmp_path / name, recording, with_times=True)
        table = np.asarray(reader(tmp_path / name), float)
        assert np.array_equal(table[:, 1:], recording.samples)
        assert table[1, 0] == 1 / recording.rate


@pytest.mark.parametrize("seed", range(18))
def test_every_format_is_read_back(tmp_path, seed):
    check(tmp_path, seed)


@pytest.mark.parametrize("suffix", ["hea", "edf", "npy", "csv"])
def test_a_full_disk_leaves_nothing_and_is_named(tmp_path, suffix):
    (tmp_path := tmp_path / "full").mkdir()
    (tmp_path / "x.alz").write_bytes(lattices.compress(np.arange(1500) % 99, rate=100))
    limited = (
        "import resource, sys; from alssm_cli.main import main; sys.dont_write_bytecode = True;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (2000, 2000)); sys.exit(main(sys.argv[1:]))"
    )
    command = [sys.executable, "-c", limited, "decompress", "x.alz", "-o", f"y.{suffix}"]
    done = subprocess.run(command, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, [path.name for path in tmp_path.iterdir()]) == (1, ["x.alz"])
    assert "there is no room" in done.stderr


def test_a_slow_ramp_is_compressed_to_any_ratio():
    ramp = np.linspace(0, 1e6 / 3, 50_000)
    error = lattices.decompress(lattices.compress(ramp, snr=15)).samples[:, 0] - ramp
    assert 10 * np.log10(ramp.var() / np.mean(error**2)) >= 15
