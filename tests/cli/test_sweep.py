import csv
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from distributed import LocalCluster
from matplotlib.image import imread

from alssm_boards import Report
from alssm_cli.sweep.points import Point
from tests.support.specs import SMALL_TOML
from tests.support.tools import heed_ctrl_c

SWEEP = "sweep small.toml -o out --core-only --board icebreaker"


@pytest.fixture
def scheduler():
    with LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as cluster:
        yield cluster.scheduler_address


def rows():
    return [*csv.DictReader(Path("out/sweep.csv").read_text().splitlines())]


def test_an_interrupted_sweep_resumes_here_or_on_a_cluster(alssm, scheduler):
    grid = f"{SWEEP} --bits 8 24 --architecture folded"
    command = [sys.executable, "-m", "alssm_cli", *grid.split(), "--jobs", "1"]
    with subprocess.Popen(
        command, stderr=subprocess.PIPE, text=True, preexec_fn=heed_ctrl_c
    ) as run:
        next(line for line in run.stderr if line == "  1 of 2\n")
        run.send_signal(signal.SIGINT)
        assert (run.stderr.read(), run.wait()) == ("alssm: error: interrupted\n", 130)
    assert [path.parent.name for path in Path("out").rglob("*.*")] == ["reports"]

    status, out, err = alssm(f"{grid} --scheduler {scheduler}")
    assert (status, "Building 1 of 2 points" in err) == (0, True)
    narrow, wide = rows()
    assert int(narrow["samples_per_second"]) > int(wide["samples_per_second"]) > 0
    assert 300 < int(narrow["luts"]) < int(wide["luts"])
    assert imread("out/sweep.png").std() > 0.03
    assert alssm(grid)[1:] == (out, "Building 0 of 2 points\n")


def test_a_point_that_cannot_fit_is_a_row_and_a_broken_tool_is_not_remembered(alssm, monkeypatch):
    monkeypatch.setenv("YOSYS", "false")
    status, _, err = alssm(f"{SWEEP} --bits 24")
    assert (status, "run the sweep again" in err) == (1, True)
    problems = [row["problem"] for row in rows()]
    assert "does not fit the icebreaker" in problems[0]
    assert "Yosys failed" in problems[1]
    assert not Path("out/reports").exists()


def test_streams_are_swept_pipelined_and_share_the_rate(alssm, monkeypatch):
    report = Report(1, "ulx3s", "pipelined", None, 25, 100.0, 1, 9000, 9000, 14, 4, 1, "0", None)
    monkeypatch.setattr(Point, "stored", lambda point, folder: report)
    Path("four.toml").write_text(SMALL_TOML.replace("bits = 8", "bits = 8\nstreams = 4"))
    assert alssm("sweep four.toml -o out")[0] == 0
    assert [(r["architecture"], r["samples_per_second"]) for r in rows()] == [
        ("pipelined", "25000000")
    ]


def test_score_and_tune_give_the_same_on_a_cluster(alssm, scheduler):
    alssm("run small.toml small.csv --rate 40 --annotations small.atr")
    Path("small.toml").write_text(SMALL_TOML.replace("threshold = 1.0", "threshold = 9.0"))
    for command in (
        "score small.toml small.csv --rate 40",
        "tune small.toml small.csv --rate 40 --trials 6",
    ):
        assert alssm(f"{command} --scheduler {scheduler}")[:2] == (0, alssm(command)[1])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--bits 8 99", "with --bits 99 and --accuracy 0.01: input.bits: 99 is past the limit"),
        ("--board icebraker", "did you mean 'icebreaker'"),
        (f"--seed {' '.join(map(str, range(600)))}", "1,200 points, past the limit"),
        ("--scheduler nowhere://", "no Dask scheduler answers"),
        ("--scheduler nowhere:// --jobs 2", "leave it out"),
        ("-o small.csv", "cannot write small.csv"),
    ],
    ids=lambda text: text[:20],
)
def test_a_bad_grid_is_refused_before_any_build(alssm, options, message):
    status, out, err = alssm(f"{SWEEP} {options}")
    assert (status, out, err.count("\n"), message in err) == (2, "", 1, True)
    assert not Path("out").exists()
