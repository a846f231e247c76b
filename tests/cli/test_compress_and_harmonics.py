import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from alssm.recordings.example import example_ecg
from examples.methods import late_fields
from tests.test_examples import EXAMPLES


def table(text):
    rows = [*csv.DictReader(text.splitlines())]
    return {name: np.array([float(row[name]) for row in rows]) for name in rows[0]}


def test_a_table_comes_back_with_its_labels_gaps_and_times(alssm):
    text = 'time (s),"II, left",p\n0,1,0.25\n0.5,nan,-1.125\n1,-3,7\n1.5,4,0\n'
    Path("a.csv").write_text(text)
    status, out, err = alssm("compress a.csv -o a.alsz")
    assert (status, out, "4 samples of 2 channels" in err) == (0, "", True)
    assert alssm("decompress a.alsz -o b.csv --times")[0] == 0
    assert Path("b.csv").read_text() == text
    assert alssm("compress a.csv -o a.alsz --column p --lossless")[0] == 0
    assert "at 2 Hz" in alssm("decompress a.alsz -o b.csv")[2]
    assert Path("b.csv").read_text() == "p\n0.25\n-1.125\n7\n0\n"


def test_a_column_that_is_left_out_is_named(alssm):
    Path("a.csv").write_text("time,a,b\n0 s,1,2 mV\n1 s,-2,3 mV\n2 s,4,1 mV\n")
    notes = alssm("compress a.csv -o a.alsz")[2]
    assert "column 1 ('time') is empty or holds no plain" in notes
    assert "column 3 ('b') is empty or holds no plain" in notes
    assert "column 3" not in alssm("compress a.csv -o a.alsz --column a")[2]


def test_a_label_is_no_formula(alssm):
    Path("a.csv").write_text("=A2+1,b\n1,5\n-2,3\n")
    assert alssm("compress a.csv -o a.alsz")[0] == alssm("decompress a.alsz -o b.csv")[0] == 0
    assert Path("b.csv").read_text().startswith("'=A2+1,b\n")


def test_an_ecg_keeps_the_asked_ratio(alssm):
    np.savetxt("ecg.csv", samples := example_ecg()[:9000] / 200, "%.3f")
    assert alssm("compress ecg.csv -o ecg.alsz --snr 20")[0] == 0
    assert alssm("decompress ecg.alsz -o back.csv")[0] == 0
    assert np.mean((np.loadtxt("back.csv") - samples) ** 2) <= samples.var() / 100
    assert 8 * Path("ecg.alsz").stat().st_size < 11 * len(samples) / 5


def test_harmonics_are_printed_in_hertz_for_each_channel(alssm):
    seconds = np.arange(100)[:, None] / 500
    tone = [2, 1] * np.exp(-4 * seconds) * np.cos(2 * np.pi * 60 * seconds + [0.5, -1])
    np.savetxt("two.csv", tone + np.cos(2 * np.pi * 110 * seconds), delimiter=",")
    status, out, _ = alssm("harmonics two.csv --rate 500")
    expected = {
        **{"frequency": [60, 110], "damping": [4, 0], "amplitude.0": [2, 1], "phase.0": [0.5, 0]},
        **{"amplitude.1": [1, 1], "phase.1": [-1, 0]},
    }
    assert (status, [*table(out)]) == (0, [*expected])
    np.testing.assert_allclose([*table(out).values()], [*expected.values()], atol=1e-7)
    strongest = table(alssm("harmonics two.csv --order 2 --forward-backward --column 1")[1])
    assert strongest["frequency"] == pytest.approx([0.12], abs=0.002)


@pytest.mark.parametrize(
    ("spec", "height"),
    [("late.toml", 120), ("qrs_v1 --rate 1200 --scale 0.05", 120), ("qrs --rate 1200", 180)],
)
def test_a_burst_after_the_beats_is_in_the_histogram_and_else_is_not(alssm, spec, height):
    shutil.copy(late_fields.SPEC, "late.toml")
    near = []
    for recording in (late_fields.healthy(), late_fields.late(height)):
        np.savetxt("ecg.csv", recording, "%d", ",")
        status, out, _ = alssm(f"harmonics ecg.csv --after {spec}")
        assert (status, len(set(table(out)["index"]))) == (0, 20)
        near.append(np.sum(np.abs(table(out)["frequency"] - 200) < 15))
    assert near[0] == 0
    assert near[1] >= 10
    assert imread(next(Path().glob("*-harmonics.png"))).std() > 0.03


def test_a_lattice_runs_with_its_sums_and_pictures(alssm):
    shutil.copy(EXAMPLES / "lattice.toml", ".")
    np.savetxt("ecg.csv", samples := example_ecg()[:1100], "%d")
    outputs = "--trace t.csv --sums s.csv --report r.html --plot p.png"
    assert alssm(f"run lattice.toml ecg.csv {outputs}")[0] == 0
    assert table(Path("s.csv").read_text())["lag.0"][1] == np.sum(samples[512:1024] ** 2.0)
    assert len(table(Path("t.csv").read_text())["residual"]) == 1100
    assert "residual" in Path("r.html").read_text("utf-8")
    assert "analysis" in alssm("plan lattice.toml --board icebreaker")[1]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("compress small.csv -o small.csv", "would overwrite the input"),
        ("compress small.csv -o a --snr 20 --lossless", "not allowed with"),
        ("compress small.csv -o a --snr 500", "use up to 120"),
        ("compress infinite.csv -o a", "line 2: a sample is infinite"),
        ("decompress small.csv -o a", "small.csv: this is no compressed recording"),
        ("decompress cut.alsz -o a", "cut.alsz: the compressed file is damaged"),
        ("decompress whole.alsz -o whole.alsz", "would overwrite the input"),
        ("decompress whole.alsz -o a --times", "--times needs; give --rate"),
        ("harmonics lost.csv", "line 2: a sample is lost"),
        ("harmonics small.csv --order 5000", "more than these samples can tell apart"),
        ("harmonics small.csv --plot a.png", "add --after SPEC"),
        ("harmonics small.csv --after small.toml", "give --rate, or --span"),
        ("harmonics small.csv --after small.toml --span 9 2", "too short"),
        ("harmonics small.csv --after small.toml --span 0 9000", "shorten --span"),
        ("run small.toml small.csv --sums a", "the spec has none"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(alssm, command, message):
    Path("infinite.csv").write_text("1\ninf\n2\n3\n4\n")
    Path("lost.csv").write_text("1\nnan\n2\n3\n4\n")
    alssm("compress small.csv -o whole.alsz")
    Path("cut.alsz").write_bytes(Path("whole.alsz").read_bytes()[:-9])
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = alssm(command)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before
