"""Parquet, HDF5, TDMS, BIOPAC's own files, and bare words."""

import gzip
import struct
import sys

import h5py
import numpy as np
import pandas as pd
import pytest
from nptdms import ChannelObject, TdmsWriter

from alssm import InputError
from tests.support.recordings import WEIGHTED, Read

ECG = np.rint(900 * np.sin(np.arange(3000) / 7)).astype(np.int16)


def write_parquet(path):
    times = pd.Timestamp("2024-02-29 23:59:58") + pd.to_timedelta(np.arange(3000) * 4, "ms")
    pd.DataFrame({"when": times, "ecg": ECG, "other": 0.5, "note": "a"}).to_parquet(path)


def write_hdf5(path):
    with h5py.File(path, "w") as file:
        file["ecg"] = ECG
        file["ecg"].attrs["sample_rate"] = 250
        file["group/table"] = np.zeros(9, [("a", "f4"), ("text", "S3")])
        file["group/loop"] = file["group"]
        file["dangling"] = h5py.SoftLink("/nowhere")


def write_tdms(path):
    with TdmsWriter(path) as writer:
        for half in np.split(ECG, 2):
            ecg = ChannelObject("bed", "ecg", half, {"wf_increment": 0.004})
            writer.write_segment([ecg, ChannelObject("bed", "other", 0 * half)])


def write_acq(path):
    """Revision 38 of the format in BIOPAC's application note 156, with one channel."""
    graph = struct.pack("<hiihhhd", 0, 38, 1894, 1, 0, 0, 4.0).ljust(1894, b"\0")
    channel = struct.pack("<ih40s4shdd20sidd", 252, 0, b"ecg", b"", 0, 0, 1, b"mV", 3000, 1, 0)
    channel = channel.ljust(250, b"\0") + struct.pack("<h", 1)
    foreign, kind, markers = struct.pack("<hh", 4, 0), struct.pack("<hh", 2, 2), bytes(8)
    path.write_bytes(graph + channel + foreign + kind + ECG.astype("<i2").tobytes() + markers)


WRITERS = {"parquet": write_parquet, "h5": write_hdf5, "tdms": write_tdms, "acq": write_acq}


@pytest.mark.parametrize("suffix", WRITERS)
def test_a_format_gives_its_samples_and_its_rate_and_is_refused_when_cut(tmp_path, suffix):
    WRITERS[suffix](path := tmp_path / f"a.{suffix}")
    (packed := tmp_path / f"b.{suffix}.gz").write_bytes(gzip.compress(path.read_bytes()))
    for file in (path, packed):
        recording = Read(file, columns=["ecg"])
        assert (recording.samples, recording.rate) == (ECG.tolist(), 250)
    path.write_bytes(path.read_bytes()[:-1500])
    with pytest.raises(InputError, match="copy or export it again"):
        Read(path, columns=["ecg"])


@pytest.mark.parametrize(
    ("extra", "module"), [("parquet", "pyarrow.parquet"), ("tdms", "nptdms"), ("acq", "bioread")]
)
def test_a_missing_library_is_named_with_its_extra(tmp_path, monkeypatch, extra, module):
    WRITERS[extra](path := tmp_path / f"a.{extra}")
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(InputError, match=rf"pip install 'alssm-hdl\[{extra}\]'"):
        Read(path)


def test_a_parquet_null_is_a_lost_sample(tmp_path):
    pd.DataFrame({"ecg": pd.array([5, None, -7], "Int16")}).to_parquet(path := tmp_path / "a")
    recording = Read(path, WEIGHTED)
    assert (recording.samples, recording.weights) == ([5, 0, -7], [3, 0, 3])


@pytest.mark.parametrize(
    ("raw", "data"),
    [("int24", "050000f9ffff"), ("int24be", "000005fffff9"), ("int8,2", "0500f900")],
)
def test_bare_words(tmp_path, raw, data):
    (path := tmp_path / "dump.dat").write_bytes(bytes.fromhex(data))
    assert Read(path, raw=raw, columns=["1"]).samples == [5, -7]


@pytest.mark.parametrize(
    ("raw", "message"),
    [(None, "no binary format that is known.*--raw"), ("int32", "after 2 of the 4"), ("a", "type")],
)
def test_bare_words_need_the_right_type(tmp_path, raw, message):
    (path := tmp_path / "dump.bin").write_bytes(ECG[:2001].tobytes())
    with pytest.raises(InputError, match=message):
        Read(path, raw=raw)
