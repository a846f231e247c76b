"""Lost samples, for specs that take no weights."""

import csv
import json
from pathlib import Path

import numpy as np
import pytest
import wfdb

from alssm import Input
from alssm.recordings import reading
from alssm.recordings.example import example_ecg
from alssm.recordings.samples.codes import CheckedRecording
from alssm.recordings.samples.preparation import Treatment
from alssm.recordings.table.source import spans
from alssm_cli.pictures import report
from tests.support.recordings import PLAN
from tests.support.specs import small_recording

ECG = example_ecg()[:14_400].astype(float)


def indices(out):
    return np.array([int(row["index"]) for row in csv.DictReader(out.splitlines())])


@pytest.mark.parametrize("lost", ["nan", "!"])
def test_the_beats_outside_gaps_stay_where_they_are(alssm, lost):
    np.savetxt("whole.csv", ECG, "%d")
    beats = indices(alssm("run qrs whole.csv --rate 360")[1])
    between = (beats[:-1] + beats[1:]) // 2
    gaps = [(0, 30), (beats[9] + 2, beats[9] + 3), between[[15, 18]], between[[30, 50]]]
    cells = ECG.astype(int).astype(str)
    cells[between[50] :] = (ECG[between[50] :] + 900).astype(int)  # the electrode has moved
    for start, stop in gaps:
        cells[start:stop] = lost
    Path("gaps.csv").write_text("\n".join(cells))
    status, out, err = alssm("run qrs gaps.csv --rate 360 --trace trace.csv")
    expected = np.delete(beats, [*range(16, 19), *range(31, 51)])
    assert (status, len(indices(out)), err.count("\n")) == (0, len(expected), 1)
    assert np.abs(indices(out) - expected).max() <= 1
    assert f"{(cells == lost).sum():,} of 14,400 samples" in err
    assert "in 4 gaps from index 0" in err
    trace = np.genfromtxt("trace.csv", delimiter=",", skip_header=1)
    blank = trace[np.isnan(trace[:, 1]), 0]
    assert blank[blank > between[20]].tolist() == [*range(between[30] - 1, between[50] + 1)]
    assert "sample 0 is lost" in alssm("run qrs gaps.csv --rate 360 --gaps refuse")[2]


@pytest.mark.parametrize("rows", [3, 16, 1000])
def test_a_bridge_is_a_line_however_the_recording_is_cut(monkeypatch, rows):
    monkeypatch.setattr("alssm.recordings.formats.array.spans", lambda length: spans(length, rows))
    random = np.random.default_rng(0)
    values = random.integers(-99, 99, 400).astype(float)
    for start in (0, *random.integers(0, 400, 12), 395):
        values[start : start + random.integers(5, 20)] = np.nan
    np.save("gaps.npy", values)
    present = np.flatnonzero(~np.isnan(values))
    line = np.interp(np.arange(400), present, values[present])
    taken = Input(bits=PLAN.bits)
    with reading.read_recording(Path("gaps.npy"), taken) as recording:
        codes = CheckedRecording(recording, PLAN, taken, None, Treatment(bridge=True))
        assert np.abs(codes.between(0, 400).samples[:, 0] - line).max() <= 0.5 + 1e-9
    near = np.convolve(np.isnan(values), [1, 1, 1], "same") > 0
    assert codes.gaps.hides(np.arange(400)).tolist() == near.tolist()


def test_marks_inside_a_gap_are_not_missed(alssm):
    values = small_recording().astype(float)
    values[52:68] = np.nan
    np.savetxt("gaps.csv", values)
    wfdb.wrann("gaps", "atr", np.array([20, 40, 60, 80, 100]), symbol=["N"] * 5)
    status, out, err = alssm("score small.toml gaps.csv --rate 40 --json")
    total = json.loads(out)["total"]["corner"]
    assert (status, total["marks"], total["missed"], total["false"]) == (0, 4, 0, 0)
    assert "do not count as missed" in err
    assert alssm("score small.toml gaps.csv --rate 40 --gaps refuse")[0] == 2


def test_dropped_packets_get_one_note_and_keep_the_times_true(alssm):
    table = np.column_stack([np.arange(len(ECG)) / 360, ECG])
    for name, rows in (("whole", table), ("gaps", np.delete(table, np.s_[400:420], axis=0))):
        np.savetxt(f"{name}.csv", rows, "%.5f,%d", header="time,ecg")
    whole, gaps = (alssm(f"run qrs {name}.csv") for name in ("whole", "gaps"))
    assert (gaps[1], gaps[2].count("\n")) == (whole[1], 1)
    assert "--time none" in gaps[2]


def test_a_picture_leaves_a_long_gap_blank(alssm, monkeypatch):
    scenes = []
    monkeypatch.setattr(report, "report_page", lambda scene, *rest: scenes.append(scene) or "")
    values = small_recording().astype(float)
    values[52:68] = np.nan
    np.savetxt("gaps.csv", values)
    assert alssm("run small.toml gaps.csv --report page.html")[0] == 0
    assert np.flatnonzero(scenes[0].block.weights == 0).tolist() == [*range(51, 69)]


def test_the_rate_can_be_set_as_a_key(alssm):
    np.savetxt("ecg.csv", ECG, "%d")
    assert alssm("run qrs ecg.csv --set input.rate=360") == alssm("run qrs ecg.csv --rate 360")


def test_a_recording_with_nothing_left_is_refused(alssm):
    Path("gaps.csv").write_text("nan\n" * 99)
    status, _, err = alssm("run small.toml gaps.csv")
    assert (status, "every sample is lost" in err) == (2, True)


@pytest.mark.parametrize(
    ("setting", "old", "new"),
    [
        ("input.weights=1", "bits = 8", "bits = 8\nweights = 1"),
        ("accuracy.lcr=0.2", "[input]", "[accuracy]\nlcr = 0.2\n[input]"),
        ("two_sided_line.to=9", "to = 7", "to = 9"),
        ("detectors.corner.threshold=9", "threshold = 1.0", "threshold = 9"),
    ],
)
def test_any_key_can_be_set(alssm, setting, old, new):
    Path("gaps.csv").write_text("\n".join(map(str, small_recording())).replace("\n", "\n\n", 1))
    Path("edited.toml").write_text(Path("small.toml").read_text().replace(old, new))
    changed = alssm(f"run small.toml gaps.csv --set {setting}")
    assert changed[:2] == (0, alssm("run edited.toml gaps.csv")[1])
    assert changed[1] != alssm("run small.toml gaps.csv")[1]
