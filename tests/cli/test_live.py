"""`alssm run --live`, fed through a pipe."""

import subprocess
import sys

import numpy as np
import pytest

from alssm import GoldenModel, InputError, load_spec, make_plan
from alssm.recordings.example import example_ecg
from alssm_cli.main import main
from tests.support.recordings import WEIGHTED, read_live
from tests.support.specs import planned, single_window, two_leads

COMMAND = sys.executable, "-m", "alssm_cli", "run", "qrs_lite", "-", "--live", "--rate", "360"
PLAN = make_plan(load_spec("qrs_lite", rate=360))
ECG = example_ecg()[:5000]
BEATS = [event.index for event in GoldenModel(PLAN).run(ECG).events]


def lines_of(values):
    return "".join(f"{value}\r\n" for value in values)


def live(text, *options):
    command = [*COMMAND, *options]
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=False)
    return done, [int(line.split(",")[0]) for line in done.stdout.splitlines()[1:]]


@pytest.mark.parametrize("engine", ["golden", "c"])
def test_events_come_while_the_pipe_is_open(engine):
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, "--engine", engine], **pipes) as process:
        text = "ecg\n" + lines_of(ECG)
        middle = text.index("\r", len(text) // 2) - 1  # within a number
        process.stdin.write(text[:middle])
        process.stdin.flush()
        early = [process.stdout.readline() for _ in range(6)]
        process.stdin.write(text[middle:])
        process.stdin.close()
        lines = early + process.stdout.readlines()
    assert process.returncode == 0
    assert [int(line.split(",")[0]) for line in lines[1:]] == BEATS


def test_a_gap_to_another_level_costs_only_its_own_events():
    values = [*ECG[:2000], *["!"] * 700, *(ECG[2700:] + 600)]
    done, found = live(lines_of(values))
    assert found == [index for index in BEATS if not 1999 <= index <= 2700]
    assert done.stderr.count("Note: sample 2000: it is lost") == 1


def test_a_bad_line_ends_the_run_after_the_events_before_it():
    done, found = live(lines_of([*ECG[:3000], "12x"]))
    assert done.returncode == 2
    assert "line 3001: '12x' is not a plain number" in done.stderr
    assert found == BEATS[: len(found)]
    assert len(found) > 10


def test_columns_are_chosen_scaled_and_clipped():
    plan = planned(two_leads(weights=1, detects=True))
    lines = ["# a note", "Title", '"a"; x; "b";', "mV;;mV;", "1.5; 0; 1e9;", "#N/A;0;0;", "!"]
    data = lines_of([*lines, "2;0;3;", "2;0;3;"]).encode()
    rows = read_live(data, plan, columns=["B", "1"], scale=2, clip=True, unsigned=True)
    half = 1 << (plan.bits - 1)
    expected = [[half - 1, 3 - half], [-half, np.nan], [np.nan, np.nan], [6 - half, 4 - half]]
    assert np.array_equal(rows[:4], expected, equal_nan=True)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        (["1", "0.5"], "no whole codes.*would leave room with --scale 500"),
        (["1"] * 99 + ["0.5"], "sample 99 is no whole code.*--scale"),
        (["1,2"], "several columns hold numbers"),
        (["1", "inf"], "sample 1 is infinite"),
        (["1", "nan"], "sample 1 is lost"),
        (["t,v", *(f"{n},1" for n in range(500)), "x,1", "501,1"], "line 502: it has no time"),
    ],
)
def test_what_cannot_be_a_sample_is_refused(lines, message):
    with pytest.raises(InputError, match=message):
        read_live(lines_of(lines).encode(), planned(single_window(-2, 2)))


def test_a_heading_with_spaces_names_the_column_and_the_times_give_the_rate_and_the_gaps():
    rows = [f"{n / 360:.5f},{value},0" for n, value in enumerate(ECG) if not 2000 <= n < 2700]
    command = [*COMMAND[:-2], "--column", "ecg"]
    text = lines_of(["time (s),ecg,resp", *rows])
    done = subprocess.run(command, input=text, capture_output=True, text=True, check=True)
    found = [int(line.split(",")[0]) for line in done.stdout.splitlines()[1:]]
    assert found == [index for index in BEATS if not 1999 <= index <= 2700]
    assert "sample 2000: the time skips it" in done.stderr


def test_a_lead_may_be_off_for_long_at_the_start():
    rows = read_live(lines_of(["!"] * 5000 + [5, -7]).encode(), WEIGHTED, piece=999)
    assert np.array_equal(rows.ravel(), [np.nan] * 5000 + [5, -7], equal_nan=True)


def test_a_sign_that_is_first_lost_late_is_restored():
    values = np.rint(100 * np.cos(np.arange(900) / 200)).astype(int)
    assert read_live(lines_of(values % 65536).encode()).ravel().tolist() == values.tolist()


@pytest.mark.parametrize("options", ["- --trace t.csv", "- --scale auto", "ecg.csv"])
def test_options_that_need_a_whole_recording_are_refused(capsys, options):
    assert main(["run", "notch", "--live", *options.split()]) == 2
    assert "--live" in capsys.readouterr().err


def test_a_tall_pulse_after_small_ones_is_not_taken_for_a_negative_code():
    values = [20] * 50 + [900, 400, 100] + [20] * 50 + [1800, 800, 200, 20]
    assert read_live(lines_of(values).encode(), piece=4).ravel().tolist() == values
