import json
from pathlib import Path

import numpy as np
import pytest
import wfdb
from wfdb.processing import compare_annotations

from alssm import load_spec, make_plan
from alssm.applications.scoring.knobs import knobs_of
from alssm.applications.scoring.marks import Marks
from alssm.applications.scoring.score import matched, score_events
from alssm.compiler.spec.reading import parse_spec, preset_names, preset_text
from tests.support.specs import SMALL_TOML, small_recording

CORNERS = [20, 40, 60, 80, 100]


def write_record(name, marks, samples=None, suffix="atr"):
    samples = small_recording() if samples is None else samples
    both = {"units": ["mV"] * 2, "fmt": ["16"] * 2, "adc_gain": [1, 1], "baseline": [0, 0]}
    wfdb.wrsamp(name, 40, d_signal=np.outer(samples, [1, 0]), sig_name=["II", "V"], **both)
    wfdb.wrann(name, suffix, np.array(marks), symbol=["N"] * len(marks))


def marks_of(text):
    pairs = [word.split("@") for word in text.split()]
    return Marks(np.array([int(index) for _, index in pairs]), tuple(s for s, _ in pairs))


@pytest.mark.parametrize(
    ("marks", "detector", "events", "expected"),
    [
        ("N@1000 V@2000", "beat", [850, 2151], (1, 1, 1, -150)),
        ("N@1000", "beat", [900, 1010], (1, 0, 1, 10)),
        ("N@1000 N@1100", "beat", [1060], (1, 1, 0, -40)),
        ("+@10 ~@500 |@700 N@1000", "beat", [10, 700], (0, 1, 2, 0)),
        ("N@100 [@400 !@600 ]@900 N@1200 [@2000", "beat", [100, 600, 1000, 5000], (1, 1, 1, 0)),
        ("(@500 N@520 )@560 t@800 )@900", "qrs_onset", [100, 495, 700, 1500], (1, 0, 1, -5)),
        ("(@500 N@520 )@560 t@800 )@900", "t_offset", [560, 905], (1, 0, 1, 5)),
        ("(@500 N@520 )@560 t@800 )@900", "t_onset", [], (0, 0, 0, 0)),
        ("p@400 )@450 (@500 N@520 (@900", "p_onset", [], (0, 0, 0, 0)),
    ],
)
def test_what_is_found_missed_and_false(marks, detector, events, expected):
    score = score_events(events, marks_of(marks), detector, 1000)
    assert (score.found, score.missed, score.false, score.errors) == expected


@pytest.mark.parametrize(
    ("suffix", "start", "false"), [("q1c", 100, 1), ("atr", 9000, 1), ("ii", 100, 2)]
)
def test_unmarked_beats_between_the_marked_ones_of_a_partial_file_are_not_false(
    suffix, start, false
):
    beat = marks_of("(@0 p@10 )@20 (@40 N@50 )@60 t@120 )@150")
    indices = start + np.r_[beat.indices, beat.indices + 500]
    wfdb.wrann("a", "ann", indices, symbol=[*beat.symbols] * 2, fs=250)
    marks = Marks.read(Path("a.ann").rename(f"a.{suffix}"), 250)
    in_a_t_wave, unmarked = 120, 300
    score = score_events(start + np.array([50, in_a_t_wave, unmarked, 550]), marks, "beat", 250)
    assert (score.found, score.missed, score.false) == (2, 0, false)


def test_matching_agrees_with_wfdb():
    random = np.random.default_rng(0)
    beats = np.cumsum(random.integers(150, 400, 2000))
    events = np.sort(beats + random.integers(-70, 70, 2000))[random.random(2000) < 0.9]
    assert len(matched(events, beats, 53.5)[0]) == compare_annotations(beats, events, 54).tp


def test_score_gives_each_record_and_the_total(alssm):
    write_record("a", CORNERS)
    write_record("b", [21, 39, 50, 80, 100], suffix="ii")
    status, out, err = alssm("score small.toml a.hea a.dat b")
    assert (status, err) == (0, "")
    assert [line.split() for line in out.splitlines()[1:]] == [
        row.split()
        for row in (
            "a II corner 5 0 0 100.00 100.00 100.00 +0.0 0.0",
            "b II corner 5 1 1 80.00 80.00 80.00 +0.0 17.7",
            "total corner 10 1 1 90.00 90.00 90.00 +0.0 11.8",
        )
    ]
    figures = json.loads(alssm("score small.toml a --annotator atr --column v --json")[1])
    assert figures["total"]["corner"]["missed"] == 5
    assert figures["total"]["corner"]["mean_error"] is None


def test_a_run_scores_in_full_against_its_own_annotations(alssm):
    alssm("run small.toml small.csv --rate 40 --annotations small.own")
    for rate in (40, 80):
        out = alssm(f"score small.toml small.csv --rate {rate} --annotator own")[1]
        assert out.splitlines()[-1].split()[2:5] == ["5", "0", "0"]


def test_marks_that_count_frames_are_moved_to_the_signals_rate():
    wfdb.wrann("slow", "atr", np.array([10, 25]), symbol=["N", "V"], fs=125)
    assert Marks.read(Path("slow.atr"), 500).wanted("beat").tolist() == [40, 100]


def test_tune_mends_a_threshold_and_a_window_and_keeps_the_comments(alssm):
    noisy = small_recording() + np.random.default_rng(0).integers(-6, 7, 110)
    write_record("a", CORNERS, noisy)
    for right, wrong, vary, changed in (
        ("threshold = 1.0", "threshold = 4.0", "threshold", "detectors"),
        ("from = -6", "from = -25", "two_sided_line", "two_sided_line"),
    ):
        Path("small.toml").write_text(SMALL_TOML.replace(right, f"{wrong}  # a guess"))
        status, _, err = alssm(f"tune small.toml . --vary {vary} --trials 30 -o tuned.toml")
        before, after = (load_spec(name).model_dump() for name in ("small.toml", "tuned.toml"))
        assert [key for key in before if before[key] != after[key]] == ["name", changed]
        assert (status, "# a guess" in Path("tuned.toml").read_text(), "→" in err) == (
            0,
            True,
            True,
        )
        assert f1(alssm, "tuned.toml") > f1(alssm, "small.toml")


def f1(alssm, spec):
    return json.loads(alssm(f"score {spec} . --json")[1])["total"]["corner"]["f1"]


@pytest.mark.parametrize("name", preset_names())
def test_every_knob_of_a_preset_turns_to_another_sound_spec(name):
    text = preset_text(name)
    for knob in knobs_of(text):
        assert parse_spec(knob.turned(text, 0.5), rate=500) != parse_spec(text, rate=500), knob.name


def test_segments_that_touch_move_together():
    text = "[input]\n[segments]\na = { from = -20, to = -8 }\nb = { from = -7, to = 7 }\n"
    inner, _ = knobs_of(text)
    assert inner.turned(text, 1) == text.replace("8", "10").replace("7", "9")
    assert inner.values(text) == {"segments.b.from": -7, "segments.b.to": 7, "segments.a.to": -8}


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("score small.toml a --annotator qrs", "there is no a.qrs beside it"),
        ("score small.toml a --annotator hea", "no WFDB annotation file"),
        ("score small.toml small.csv", "give --rate"),
        ("score small.toml a absent", "cannot read absent"),
        ("score small.toml empty", "holds no WFDB record"),
        ("score small.toml a --column 9", "a number from 1 to 2"),
        ("tune small.toml a --vary treshold", "is in no setting"),
        ("tune small.toml absent/a", "cannot read absent/a"),
        ("score small.toml -", "standard input has no annotation file"),
        ("tune small.toml a -o a.atr", "would overwrite the input"),
        ("tune small.toml a -o small.toml", "would overwrite the input"),
        ("tune small.toml small.csv -o new.toml", "give --rate"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(alssm, command, message):
    write_record("a", CORNERS)
    Path("empty").mkdir()
    before = {path: path.stat().st_mtime_ns for path in Path().iterdir()}
    status, out, err = alssm(command)
    assert (status, out, err.count("\n"), message in err) == (2, "", 1, True)
    assert {path: path.stat().st_mtime_ns for path in Path().iterdir()} == before


def test_what_lies_beside_a_beat_is_not_scored_against_the_beats(alssm):
    write_record("a", CORNERS)
    _, out, err = alssm("score pulse a --rate 100 --json")
    assert [*json.loads(out)["total"]] == ["systolic_peak"]
    assert "is not scored: foot, dicrotic_notch" in err


@pytest.mark.parametrize(
    "marks",
    [
        "index\n20\n41\n60\n83\n100\n",
        "Title\nnote;Time (s)\n" + "".join(f"a;{n * 16e-9:.3e}\n" for n in (20, 41, 60, 83, 100)),
        "index,detector\n" + "".join(f"{n},corner\n" for n in (20, 41, 60, 83, 100)) + "5,other\n",
    ],
)
def test_marks_in_a_table_are_matched_within_the_tolerance(alssm, marks):
    Path("small.marks.csv").write_text(marks.replace(".", ","))
    command = "score small.toml small.csv --rate 62.5MHz"
    for tolerance in ("16ns", "1"):
        _, out, err = alssm(f"{command} --tolerance {tolerance}")
        assert out.splitlines()[-1].split()[2:] == [*"511", *["80.00"] * 3, "-4.0", "6.9"]
        assert "error ns" in out
        assert ("no detector 'other'" in err, "so wide" in err) == ("other" in marks, False)
    assert "an event anywhere would match" in alssm(command)[2]


@pytest.mark.parametrize(
    ("marks", "option", "message"),
    [
        ("20\n40\n", "", "no heading `index`"),
        ("time\n20\n", "", "line 2: the time '20' is not within the recording's 110 samples"),
        ("index\n2o\n", "", "line 2: '2o' is not a plain number"),
        ("index\n20\n", "--tolerance 0", "must be above 0"),
    ],
)
def test_bad_marks_are_refused(alssm, marks, option, message):
    Path("small.marks.csv").write_text(marks)
    status, _, err = alssm(f"score small.toml small.csv --rate 40 {option}")
    assert (status, message in err) == (2, True)


def test_a_rate_and_a_length_may_have_the_units_of_instruments():
    text = SMALL_TOML.replace("from = -6", 'from = "-96 ns"')
    spec = parse_spec(text.replace("bits = 8", 'bits = 8\nrate = "0.0625 GHz"'))
    assert spec.input.rate == 62_500_000
    assert make_plan(spec).samples_before == 6
