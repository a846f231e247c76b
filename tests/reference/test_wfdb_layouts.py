"""WFDB records of every format and layout, held against `wfdb.rdrecord`'s physical values."""

from pathlib import Path

import numpy as np
import pytest
import wfdb

from alssm import Input, InputError
from alssm.recordings.reading import Choices, read_recording
from alssm.recordings.table.source import BLOCK_ROWS

RANDOM = np.random.default_rng(0)


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def physical(name, signal="II"):
    with read_recording(Path(f"{name}.hea"), Input(bits=16), Choices([signal])) as recording:
        values = np.concatenate([part.values[:, 0] for part in recording.parts()])
    (stated,) = recording.calibrations
    assert stated.gain > 0
    return (values - stated.zero) / stated.gain


def assert_as_wfdb_reads(name, signal="II"):
    expected = wfdb.rdrecord(name, channel_names=[signal]).p_signal[:, 0]
    np.testing.assert_allclose(physical(name, signal), expected, rtol=1e-12, atol=1e-12)


def write(name, length, kind="16", gain=200, baseline=0, zero=0, signals=("V", "II"), unit="mV"):
    """Any bytes are samples, in a format that is not compressed."""
    lines = [f"{name} {len(signals)} 125 {length}"]
    for signal in signals:
        lines += [f"{name}.dat {kind} {gain}({baseline})/{unit} 12 {zero} 0 0 0 {signal}"]
    Path(f"{name}.hea").write_text("\n".join(lines) + "\n")
    Path(f"{name}.dat").write_bytes(RANDOM.bytes(4 * length * len(signals)))
    return name, length


def join(segments, layout=()):
    if layout:
        lines = [f"layout {len(layout)} 125 0", *(f"~ 0 200/mV 12 0 0 0 0 {s}" for s in layout)]
        Path("layout.hea").write_text("\n".join(lines) + "\n")
        segments = [("layout", 0), *segments]
    lines = [f"whole/{len(segments)} {len(layout) or 2} 125 {sum(n for _, n in segments)}"]
    lines += [f"{name} {length}" for name, length in segments]
    Path("whole.hea").write_text("\n".join(lines) + "\n")
    return "whole"


@pytest.mark.parametrize("kind", ["8", "16", "24", "32", "61", "80", "160", "212", "310", "311"])
@pytest.mark.parametrize(("gain", "baseline", "zero"), [(200, 0, 0), (-37.5, 90, 1024)])
def test_each_format(kind, gain, baseline, zero):
    assert_as_wfdb_reads(write("one", BLOCK_ROWS + 500, kind, gain, baseline, zero)[0])


@pytest.mark.parametrize("kind", ["508", "516", "524"])
def test_each_compressed_format(kind):
    codes = RANDOM.integers(-100, 100, (900, 1))
    wfdb.wrsamp("one", 125, ["mV"], ["II"], None, codes, fmt=[kind], adc_gain=[3], baseline=[5])
    assert_as_wfdb_reads("one")


def test_a_fixed_layout_whose_gains_differ():
    assert_as_wfdb_reads(join([write("a", 700), write("b", 300, "212", gain=150, baseline=9)]))


@pytest.mark.parametrize("gap", [1, 70, 3 * BLOCK_ROWS])
@pytest.mark.parametrize("first", [500, BLOCK_ROWS - 1])
@pytest.mark.parametrize("signal", ["II", "V"])
def test_a_variable_layout(gap, first, signal):
    segments = [
        ("~", 40),
        write("a", first, baseline=512, zero=512),
        ("~", gap),
        write("b", 300, "80", gain=-150, signals=["II"]),
        write("c", 200, "61", gain=411, baseline=-3, zero=100, signals=["II", "ABP", "V"]),
    ]
    assert_as_wfdb_reads(join(segments, ["V", "II", "ABP"]), signal)


def test_segments_in_different_units_get_one():
    name = join([write("a", 50), write("b", 50, gain=0.4, unit="uV")], ["V", "II"])
    millivolts, microvolts = (wfdb.rdrecord(part).p_signal[:, 1] for part in "ab")
    np.testing.assert_allclose(physical(name), np.concatenate([millivolts * 1000, microvolts]))


def test_a_segments_header_with_an_endless_word_is_refused(tmp_path):
    (tmp_path / "a.hea").write_text("a/1 1 100 10\nb 10\n")
    (tmp_path / "b.hea").write_text("b" + "9" * 2000)
    with pytest.raises(InputError, match=r"b\.hea has a word of over 1,000 characters"):
        read_recording(tmp_path / "a.hea", Input(bits=12))
