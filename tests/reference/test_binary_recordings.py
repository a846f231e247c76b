"""WFDB, EDF, BDF, WAV, xlsx and NumPy files, each written by its own library."""

import datetime
from pathlib import Path

import edfio
import numpy as np
import openpyxl
import pytest
import scipy.io
import soundfile
import wfdb

from alssm import InputError
from alssm.recordings.formats.edf import EdfSource
from alssm.recordings.table.source import BLOCK_ROWS
from tests.support.recordings import WEIGHTED, Read

# Longer than one block, with a period that does not divide it.
CODES = np.arange(BLOCK_ROWS + 928) * 37 % 2001 - 1000


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def write_wfdb(name="bed", signals=(-CODES, CODES), kind="212"):
    both = {"fmt": [kind] * 2, "units": ["mV"] * 2, "adc_gain": [200] * 2, "baseline": [0, 0]}
    wfdb.wrsamp(name, 250, sig_name=["I", "II"], d_signal=np.column_stack(signals), **both)
    return Path(f"{name}.hea")


def write_edf(file=edfio.Edf, signal=edfio.EdfSignal, kind=np.int16, offset=0):
    ranges = {"physical_range": (-5, 5), "digital_range": (offset - 2048, offset + 2047)}
    signals = [
        signal.from_digital(np.array(codes + offset, kind), rate, label=label, **ranges)
        for codes, rate, label in ((CODES[::2], 125, "I"), (CODES, 250, "II"))
    ]
    file(signals, annotations=[edfio.EdfAnnotation(1, None, "lead off")]).write("bed.any")
    return Path("bed.any")


def write_wav(subtype="PCM_16", shift=16):
    frames = np.column_stack([-CODES, CODES]).astype(np.int32) << shift
    soundfile.write("bed.wav", frames, 250, subtype)
    return Path("bed.wav")


def write_array(array):
    np.save("bed.npy", array)
    return Path("bed.npy")


@pytest.mark.parametrize(
    ("write", "column", "rate"),
    [
        (write_wfdb, "ii", 250),
        (lambda: write_wfdb(kind="16").with_suffix(".dat"), "2", 250),
        (lambda: write_wfdb().with_suffix(""), "II", 250),
        (write_edf, "ii", 250),
        (lambda: write_edf(offset=2048), "ii", 250),
        (lambda: write_edf(edfio.Bdf, edfio.BdfSignal, np.int32), "ii", 250),
        (write_wav, "Right", 250),
        (lambda: write_wav("PCM_24", 8), "2", 250),
        (lambda: write_array(CODES.astype(">i2")), "1", None),
        (lambda: write_array([-CODES, CODES]), "2", None),
        (
            lambda: write_array(
                np.rec.fromarrays([np.arange(len(CODES)) / 250, CODES], names="t,II")
            ),
            "ii",
            250,
        ),
    ],
)
def test_digital_values_are_used_as_they_are(write, column, rate):
    recording = Read(write(), columns=[column])
    assert (recording.samples, recording.rate) == (CODES.tolist(), rate)


@pytest.mark.parametrize(
    "write",
    [
        lambda: write_wfdb().with_suffix(".dat"),
        write_edf,
        write_wav,
        lambda: write_array([CODES] * 2),
    ],
)
@pytest.mark.parametrize("kept", [0.6, 0.0001])
def test_a_file_that_is_cut_short_is_refused(write, kept):
    whole = (path := write()).read_bytes()
    path.write_bytes(whole[: int(kept * len(whole))])
    with pytest.raises(InputError, match=r"cut short|cannot read the"):
        Read(path, columns=["2"])


def test_a_choice_of_signal_is_asked_for():
    with pytest.raises(InputError, match=r"1 \('I'\), 2 \('II'\); choose one with --column"):
        Read(write_wfdb())


def test_edf_comes_in_blocks_no_longer_than_other_formats():
    blocks = EdfSource(write_edf(), is_bdf=False).blocks([1], None)
    assert [len(block.values) for block in blocks] == [131_000, 1000]


def test_edf_with_only_annotations_is_refused():
    edfio.Edf([], annotations=[edfio.EdfAnnotation(1, None, "awake")]).write("stages.edf")
    with pytest.raises(InputError, match="annotations but no signal"):
        Read(Path("stages.edf"))


@pytest.mark.parametrize(("kind", "invalid"), [("16", -32768), ("212", -2048)])
def test_wfdb_codes_lose_their_zero_and_the_invalid_value_weighs_nothing(kind, invalid):
    header = write_wfdb(signals=([1, 2, 3, 4], [105, invalid, 93, 100]), kind=kind)
    header.write_text(header.read_text().replace(" 0 105 ", " 100 105 "))
    recording = Read(header, WEIGHTED, columns=["ii"])
    assert (recording.samples, recording.weights) == ([5, 0, -7, 0], [3, 0, 3, 3])
    with pytest.raises(InputError, match=r"sample 1 is lost.*input\.weights"):
        Read(header, columns=["ii"])


def test_a_wfdb_record_in_segments():
    for name, part in zip("ab", np.split(CODES, [1000]), strict=True):
        write_wfdb(name, (part, part))
    Path("ab.hea").write_text(f"ab/2 2 250 {len(CODES)}\na 1000\nb {len(CODES) - 1000}\n")
    assert Read(Path("ab"), columns=["ii"]).samples == CODES.tolist()


def test_wfdb_signals_at_two_rates_of_which_one_is_skewed():
    fast, slow = CODES.reshape(-1, 2), CODES[: len(CODES) // 2]
    np.column_stack([fast, slow]).astype("<i2").tofile("bed.dat")
    lines = [
        f"bed 2 125 {len(slow)}",
        "bed.dat 16x2 200 12 0 0 0 0 ECG",
        "bed.dat 16:4 20 12 0 0 0 0 ABP",
    ]
    Path("bed.hea").write_text("\n".join(lines))
    ecg, pressure = (Read(Path("bed"), columns=[name]) for name in ("ecg", "abp"))
    assert (ecg.samples, ecg.rate) == (CODES.tolist(), 250)
    assert (pressure.samples, pressure.rate) == (slow[4:].tolist(), 125)


def test_wfdb_samples_behind_a_matlab_header_with_no_resolution():
    scipy.io.savemat("bed.mat", {"val": CODES[None].astype("<i2")}, format="4")
    Path("bed.hea").write_text(f"bed 1 250 {len(CODES)}\nbed.mat 16+24 200/mV 0 0 0 0 0 II\n")
    assert Read(Path("bed.mat")).samples == CODES.tolist()


def test_a_workbook_with_a_cover_sheet_a_title_and_times_of_day():
    book, start = openpyxl.Workbook(), datetime.datetime(2020, 1, 31, 23, 59, 58)
    book.active.append(["Patient", 17])
    sheet = book.create_sheet("Samples")
    for row in (["Bed 4"], [], ["Time", "ECG"], [None, "µV"]):
        sheet.append(row)
    for n, code in enumerate(CODES[:500].tolist()):
        sheet.append([start + datetime.timedelta(seconds=n / 100), code])
    book.save("bed.xlsx")
    for choice in (None, "samples", "2"):
        recording = Read(Path("bed.xlsx"), sheet=choice)
        assert (recording.samples, recording.rate) == (CODES[:500].tolist(), 100)
    with pytest.raises(InputError, match="did you mean 'samples'"):
        Read(Path("bed.xlsx"), sheet="smples")


def test_a_pickled_array_is_not_loaded():
    with pytest.raises(InputError, match="save a whole array of numbers"):
        Read(write_array(np.array([{}, 1], object)))
