"""Files as instruments and their programs write them."""

import datetime
import json
from pathlib import Path

import edfio
import h5py
import numpy as np
import openpyxl
import pytest
import scipy.io
import soundfile

from alssm import InputError
from alssm.recordings.text.lines import whole_lines
from tests.support.recordings import WEIGHTED, Read

CODES = (np.arange(300) * 37 % 201 - 100).tolist()


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def written(lines):
    Path("export.txt").write_text("\n".join(lines) + "\n")
    return Path("export.txt")


def labchart_block(seconds=None, *, has_time=True, step="0.0025"):
    lines = [f"Interval=\t{step} s"]
    if seconds is not None:
        lines += [f"ExcelDateTime=\t{45292.5 + seconds / 86400:.16e}\t01/01/24 12:00:00.000000"]
    lines += ["TimeFormat=\tStartOfBlock", "ChannelTitle=\tFlow\tECG", "Range=\t10.000 V\t2.000 mV"]
    for n, code in enumerate(CODES):
        comment = {0: "\t#* start ", 70: "\t#2 lead 3 moved"}.get(n, "")
        lines.append(f"{n / 400}\t" * has_time + f"7\t{code}{comment}")
    return lines


@pytest.mark.parametrize("has_time", [True, False])
def test_the_time_between_labchart_blocks_is_lost_samples(has_time):
    blocks = labchart_block(0, has_time=has_time) + labchart_block(2, has_time=has_time)
    read = Read(written(blocks), WEIGHTED, columns=["ECG"])
    assert (read.samples, read.rate) == (CODES + [0] * 500 + CODES, 400)
    assert read.weights == [3] * 300 + [0] * 500 + [3] * 300


def test_labchart_blocks_with_no_date_are_joined_and_with_another_step_refused():
    read = Read(written(labchart_block() * 2), columns=["ECG"])
    assert (read.samples, "block at line 305 is joined" in read.notes) == (CODES * 2, True)
    with pytest.raises(InputError, match="line 305 has another Interval"):
        Read(written(labchart_block() + labchart_block(step="0.001")), columns=["ECG"])


def test_opensignals_names_its_columns_in_json():
    device = {"column": ["nSeq", "I1", "A2"], "sampling rate": 100}
    lines = [
        "# OpenSignals Text File Format",
        f"# {json.dumps({'00:07': device})}",
        "# EndOfHeader",
    ]
    lines += [f"{n % 16}\t0\t{code}\t" for n, code in enumerate(CODES)]
    read = Read(written(lines), columns=["A2"])
    assert (read.samples, read.rate) == (CODES, 100)


@pytest.mark.parametrize(
    ("heading", "rate"),
    [
        (["X,CH1,Start,Increment,", "Sequence,Volt,-5.0e+00,2.000000e-03"], 500),
        (["Sample Interval,4e-06", "X,CH1,"], 250_000),
        (["Interval: 2.777778 ms", "X,CH1,"], 360),
        (["Interval,4", "X,CH1,"], None),
    ],
)
def test_a_time_step_in_the_heading_gives_the_rate(heading, rate):
    lines = heading + [f"{n},{code}," for n, code in enumerate(CODES)]
    read = Read(written(lines), columns=["CH1"])
    assert (read.samples, read.rate) == (CODES, rate)


def test_times_may_carry_their_unit():
    lines = ["t,rr,ecg", *(f"{n * 2.5} ms,800 ms,{code}" for n, code in enumerate(CODES))]
    read = Read(written(lines))
    assert (read.samples, read.rate) == (CODES, 400)


def test_a_quoted_cell_may_hold_line_breaks():
    rows = [f"{code}," for code in CODES]
    rows[9] += '"moved, said ""ow""\n12,5\n\nagain"'
    path = written(['"ECG\n(raw)",note', *rows, "1..2,"])
    with pytest.raises(InputError, match="line 306: "):
        Read(path, columns=["ECG"])
    assert (
        Read(written(['A 5" screen', '"ECG\n(raw)",note', *rows]), columns=["ECG"]).samples == CODES
    )


@pytest.mark.parametrize("size", [1, 7, 130])
def test_a_quoted_cell_may_span_blocks_of_text(size):
    text = '1,"a\nb"\n' * 60
    blocks = whole_lines(text[start : start + size] for start in range(0, len(text), size))
    assert sum(blocks, []) == ['1,"a b"', "#"] * 60 + [""]  # noqa: RUF017


def test_a_delimiter_and_rows_to_skip_can_be_given():
    path = written(["5:6"] * 2500 + ["left:right"] + [f"9:{code}" for code in CODES])
    assert Read(path, columns=["right"], delimiter=":", skip_rows=2500).samples == CODES
    with pytest.raises(InputError, match="line 5: "):
        Read(written(["1", "2", "3", "4", "5..", "6"]), skip_rows=2)


@pytest.mark.parametrize("version", ["4", "5"])
def test_a_matlab_vector_with_its_rate(version):
    scipy.io.savemat("a.mat", {"ecg": CODES, "Fs": 250.0, "beats": [3, 9]}, format=version)
    read = Read(Path("a.mat"))
    assert (read.samples, read.rate) == (CODES, 250)
    assert Read(Path("a.mat"), columns=["beats"]).samples == [3, 9]


def test_a_matlab_struct_with_a_matrix_and_times():
    fields = {"t": np.arange(300) / 50, "leads": [[7] * 300, CODES], "name": "text"}
    scipy.io.savemat("a.mat", {"data": fields}, do_compression=True)
    read = Read(Path("a.mat"), columns=["data.leads.2"])
    assert (read.samples, read.rate) == (CODES, 50)
    with pytest.raises(InputError, match=r"several columns .*data\.leads\.1"):
        Read(Path("a.mat"))


def test_matlab_version_7_3():
    with h5py.File("a.mat", "w", userblock_size=512) as file:
        file["rec/y"] = np.array([CODES], float)
        file["rec/fs"] = [[360.0]]
        file["title"] = np.ones((400, 1), np.uint16)
        file["title"].attrs["MATLAB_class"] = np.bytes_("char")
    with Path("a.mat").open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")
    read = Read(Path("a.mat"))
    assert (read.samples, read.rate) == (CODES, 360)


@pytest.mark.parametrize("as_cell", [lambda moment: moment, datetime.datetime.time])
def test_a_workbooks_times_keep_their_microseconds(as_cell):
    book = openpyxl.Workbook()
    for n, code in enumerate(CODES):
        moment = datetime.datetime(2024, 1, 1, 10) + datetime.timedelta(seconds=n / 800)
        book.active.append([as_cell(moment), code])
    book.save("a.xlsx")
    read = Read(Path("a.xlsx"))
    assert (read.samples, read.rate, read.notes) == (CODES, 800, "")


def test_a_cut_rf64_file_is_refused():
    path = Path("a.wav")
    soundfile.write(path, np.array(CODES, np.int16), 250, format="RF64")
    assert Read(path).samples == CODES
    path.write_bytes(path.read_bytes()[:-50])
    with pytest.raises(InputError, match="cut short"):
        Read(path)


def discontinuous_edf(onsets, physical_range=(-5, 5)):
    """Records of 0.1 s and 30 samples."""
    ranges = {"physical_range": physical_range, "digital_range": (-2048, 2047)}
    signal = edfio.EdfSignal.from_digital(np.array(CODES, np.int16), 300, **ranges)
    padding = [edfio.EdfAnnotation(0, None, "x" * 30)]
    data = edfio.Edf([signal], data_record_duration=0.1, annotations=padding).to_bytes()
    size = (len(data) - 768) // 10
    records = [
        (data[768 + n * size :][:60] + f"+{onset}\x14\x14".encode()).ljust(size, b"\0")
        for n, onset in enumerate(onsets)
    ]
    Path("a.edf").write_bytes(data[:768].replace(b"EDF+C", b"EDF+D") + b"".join(records))
    return Path("a.edf")


def test_the_pauses_of_an_edf_file_are_lost_samples_and_rounded_times_are_none():
    onsets = [n * 0.1 for n in range(10)]
    assert str(onsets[3]) == "0.30000000000000004"
    assert Read(discontinuous_edf(onsets)).samples == CODES
    paused = Read(discontinuous_edf([*onsets[:4], *np.add(onsets[4:], 2)]), WEIGHTED)
    assert paused.samples == CODES[:120] + [0] * 600 + CODES[120:]
    with pytest.raises(InputError, match="overlaps"):
        Read(discontinuous_edf([0, 0.1, 0.15, *onsets[3:]]))


@pytest.mark.parametrize("scale", [None, -1])
def test_a_signal_with_a_negative_gain_is_turned_over_once(scale):
    path = discontinuous_edf([n / 10 for n in range(10)], (5, -5))
    assert Read(path, scale=scale).samples == [-code for code in CODES]
