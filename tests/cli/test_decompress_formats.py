"""What `compress` keeps of a recording, as other programs read it from each format."""

from datetime import date, datetime, time
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb

from alssm.recordings.example import example_ecg

CODES = np.column_stack([example_ecg()[:1800], example_ecg()[900:2700] // 2])
START = datetime(2021, 3, 4, 5, 6, 7)


@pytest.fixture
def record(alssm):
    """A WFDB record with all that it can hold, compressed as `a.alsz`."""
    wfdb.wrsamp(
        "a",
        360,
        ["mV", "mmHg"],
        ["II", "ABP"],
        d_signal=CODES,
        fmt=["16", "16"],
        adc_gain=[200.0, 12.5],
        baseline=[24, -100],
        comments=["69 M"],
        base_datetime=START,
    )
    wfdb.wrann(
        "a", "atr", np.array([5, 343]), ["+", "V"], aux_note=["(N", ""], num=np.array([0, 3])
    )
    Path("a.txt").write_text("not an annotation")
    status, _, err = alssm("compress a.hea -o a.alsz")
    assert status == 0
    assert "a.txt holds no WFDB annotations" in err
    return wfdb.rdrecord("a")


def test_a_wfdb_record_comes_back_whole(alssm, record):
    assert alssm("decompress a.alsz -o out/b.hea")[0] == 0
    back = wfdb.rdrecord("out/b")
    assert np.array_equal(back.p_signal, record.p_signal)
    for field in ("fs", "units", "sig_name", "adc_gain", "baseline", "base_datetime", "comments"):
        assert getattr(back, field) == getattr(record, field)
    marks = wfdb.rdann("out/b", "atr")
    assert (marks.sample.tolist(), marks.symbol) == ([5, 343], ["+", "V"])
    assert (marks.aux_note, marks.num.tolist()) == (["(N", ""], [0, 3])


def test_a_wfdb_record_becomes_edf(alssm, record):
    assert alssm("decompress a.alsz -o b.edf")[0] == 0
    back = edfio.read_edf("b.edf")
    assert datetime.combine(back.startdate, back.starttime) == START
    assert [(s.label, s.physical_dimension) for s in back.signals] == [
        ("II", "mV"),
        ("ABP", "mmHg"),
    ]
    for signal, codes, values in zip(back.signals, CODES.T, record.p_signal.T, strict=True):
        assert np.array_equal(signal.digital, codes)
        np.testing.assert_allclose(signal.data, values, atol=0.01)
    assert [(round(360 * a.onset), a.text) for a in back.annotations] == [(5, "+ (N"), (343, "V")]


def test_npy_is_an_array_and_says_what_it_lacks(alssm, record):
    status, _, err = alssm("decompress a.alsz -o b.npy")
    assert status == 0
    assert np.array_equal(np.load("b.npy"), CODES)
    assert "no place for the gain and unit (its values are codes), start time, annotations" in err


def test_an_edf_file_comes_back_whole(alssm):
    signal = edfio.EdfSignal(
        CODES[:, 0] / 7, 360, label="EEG", physical_dimension="uV", physical_range=(-200, 300)
    )
    notes = (
        edfio.EdfAnnotation(1.25, 0.5, "Lichter aus, Tür zu"),
        edfio.EdfAnnotation(3, None, "x"),
    )
    dated = edfio.Recording(startdate=date(2021, 3, 4))
    edfio.Edf([signal], recording=dated, starttime=time(5, 6, 7), annotations=notes).write("a.edf")
    assert alssm("compress a.edf -o a.alsz")[0] == alssm("decompress a.alsz -o b.edf")[0] == 0
    given, back = edfio.read_edf("a.edf"), edfio.read_edf("b.edf")
    np.testing.assert_allclose(back.signals[0].data, given.signals[0].data, atol=1e-3)
    assert np.array_equal(back.signals[0].digital, given.signals[0].digital)
    assert (back.annotations, back.startdatetime) == (notes, START)


def test_decimals_and_gaps_become_a_wfdb_record_once_there_is_a_rate(alssm):
    Path("a.csv").write_text("force (N)\n1.25\nnan\n-700.5\n")
    assert alssm("compress a.csv -o a.alsz")[0] == 0
    for command, message in (
        ("-o b.hea", "give --rate"),
        ("-o b.edf --rate 5", "EDF cannot mark lost samples"),
        ("-o b.mat", "end it in .csv, .npy, .hea or .edf"),
        ("-o b.c.hea --rate 5", "only letters, digits"),
    ):
        status, _, err = alssm(f"decompress a.alsz {command}")
        assert (status, message in err, [*Path().glob("b.*")]) == (2, True, [])
    assert alssm("decompress a.alsz -o b.hea --rate 5")[0] == 0
    back = wfdb.rdrecord("b")
    assert np.array_equal(back.p_signal[:, 0], [1.25, np.nan, -700.5], equal_nan=True)
    assert back.units == ["N"]


def test_edf_says_where_it_must_round_and_pad(alssm):
    Path("a.csv").write_text("1.234567\n-2\n1\n0.5\n")
    assert alssm("compress a.csv -o a.alsz --rate 2.5")[0] == 0
    status, _, err = alssm("decompress a.alsz -o b.edf")
    assert (status, "rounded to steps of 6.1e-05" in err, "last sample (2)" in err) == (
        0,
        True,
        True,
    )
    (signal,) = edfio.read_edf("b.edf").signals
    assert signal.sampling_frequency == 2.5
    np.testing.assert_allclose(signal.data, [1.234567, -2, 1, 0.5, 0.5, 0.5], atol=1e-4)


def test_an_edf_file_with_no_unit_keeps_its_gain_and_a_note_at_its_start(alssm):
    signal = edfio.EdfSignal(np.linspace(-1, 1, 10), 10, physical_range=(-32.768, 32.767))
    edfio.Edf([signal], annotations=[edfio.EdfAnnotation(0, None, "Begin")]).write("a.edf")
    assert alssm("compress a.edf -o a.alsz")[0] == alssm("decompress a.alsz -o b.hea")[0] == 0
    np.testing.assert_allclose(wfdb.rdrecord("b").p_signal[:, 0], signal.data, atol=1e-5)
    assert wfdb.rdann("b", "ann").aux_note == ["Begin"]


def test_a_tables_clock_gives_the_start_time(alssm):
    Path("a.csv").write_text("time,y\n" + "".join(f"13:05:0{n}.5,{n * n}\n" for n in range(6)))
    assert alssm("compress a.csv -o a.alsz")[0] == alssm("decompress a.alsz -o b.hea")[0] == 0
    assert wfdb.rdrecord("b").base_time == time(13, 5, 0, 500_000)
