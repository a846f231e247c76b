"""`fit`, `score --ec57`, and labels and episodes in annotations and in the report."""

import json
import tomllib
from collections import Counter
from pathlib import Path

import numpy as np
import pytest
import tomlkit
import wfdb
from wfdb.processing import compare_annotations

from alssm.applications.scoring.stretches import Stretches
from benchmarks.databases import write_record
from tests.support.browser import chromium
from tests.support.labelling import impulses, with_episodes
from tests.support.tools import needs

RATE = 60
TAIL = 30, 30


def write_spec(weights=None):
    """An event with a tail is V, and three in a row are a tachycardia."""
    run = {"of": "beat", "labels": "V", "count": 3, "release": 1, "marks": ["(VT", "?(NOISE"]}
    gone = {"of": "beat", "silence": 100, "marks": ["(ASYS", "["]}
    tables = with_episodes(gone=gone, run=run)
    labels = {"N": {}, "V": weights or {"bias": -1, "tail": 1}}
    classifier = {"labels": labels, "marks": {"N": "N", "V": ["V", "E"]}}
    tables["detectors"]["beat"] |= {"classifier": classifier}
    Path("spec.toml").write_text("# A comment.\n" + tomlkit.dumps(tables))


def write_beats(name, events, marks, length):
    """An event is an index and N or V. A mark is an index and a symbol, or a rhythm's name."""
    tails = {index: TAIL for index, kind in events if kind == "V"}
    samples = impulses([index for index, _ in events], length, tails)
    rows = [(at, "+", text) if text.startswith("(") else (at, text, "") for at, text in marks]
    write_record(Path(name), RATE, samples, rows, 0)


def beats_of(kinds, first=60):
    return [(first + 60 * n, kind) for n, kind in enumerate(kinds) if kind != "."]


def test_the_matrix_and_its_figures_are_those_of_the_standard(alssm):
    write_spec()
    events = beats_of("VV" + "NNNN" + "VV" + "VVVV" + "NN" + ".." + "NV" + "V.")
    marks = beats_of("NN" + "NLRN" + "VE" + "NAFQ" + "VS" + "NV" + ".." + "!!")
    write_beats("a", events, [*marks, (1110, "["), (1230, "]")], 1300)
    status, out, _ = alssm("score spec.toml a --ec57 --skip 2.5 --json")
    gross = json.loads(out)["gross"]
    counted = {m + e: n for m in "NSVFQO" for e, n in gross["matrix"][m].items() if n}
    wrong = dict.fromkeys(("NV", "SV", "FV", "QV", "VN", "SN", "NO", "VO", "ON", "OV"), 1)
    assert (status, counted) == (0, {"NN": 4, "VV": 2} | wrong)
    figures = gross["beats"]
    assert (figures["v_sensitivity"], figures["v_predictivity"]) == (2 / 4, 2 / 5)
    assert figures["v_false_positive_rate"] == 3 / 9
    assert (figures["s_sensitivity"], figures["s_predictivity"]) == (0, None)
    scored = [np.array([at for at, _ in each if 150 <= at < 1110]) for each in (marks, events)]
    peer = compare_annotations(*scored, window_width=9)
    assert figures["qrs_sensitivity"] == peer.sensitivity
    assert figures["qrs_predictivity"] == peer.positive_predictivity


def test_episodes_count_by_number_and_by_duration(alssm):
    write_spec()
    marks = [(1, "(N"), (240, "(VT"), (480, "(N"), (900, "(VT"), (960, "(N"), (1000, "(NOISE")]
    write_beats("a", beats_of("NNVVVVNNNVVVNNNNNVVVN"), marks, 1320)
    write_beats("b", beats_of("NVVVN"), [(120, "(VT"), (300, "(N")], 360)
    report = json.loads(alssm("score spec.toml a b --ec57 --skip 0 --json")[1])
    first = report["records"][0]["episodes"]["run"]
    assert [first[key] for key in ("marked", "found", "given", "true")] == [2, 1, 2, 1]
    assert (first["duration_sensitivity"], first["duration_predictivity"]) == pytest.approx(
        (3 / 5, 3 / 7)
    )
    assert first["duration_specificity"] == pytest.approx(1 - 240 / 700)
    assert report["gross"]["episodes"]["run"]["duration_sensitivity"] == 6 / 8
    assert report["average"]["episodes"]["run"]["duration_sensitivity"] == pytest.approx(0.8)
    text = alssm("score spec.toml a b --ec57 --skip 0")[1]
    assert "gone: none is marked, and none is given" in text
    assert ["gross", "3", "3", "66.67", "66.67", "75.00", "60.00", "72.73"] in [
        *map(str.split, text.splitlines())
    ]


def test_the_first_five_minutes_are_left_out(alssm):
    write_spec()
    write_beats("a", beats := beats_of("N" * 310), beats, 60 * 311)
    assert (
        json.loads(alssm("score spec.toml a --ec57 --json")[1])["gross"]["matrix"]["N"]["N"] == 11
    )
    write_beats("short", beats[:9], beats[:9], 600)
    status, out, err = alssm("score spec.toml short --ec57")
    assert (status, out) == (2, "")
    assert "give --skip 0" in err


def test_stretches_are_sets_of_indices():
    random = np.random.default_rng(0)
    for _ in range(50):
        masks = random.random((2, 12)).repeat(3, axis=1) < 0.5
        first, second = (Stretches.switched(enumerate(mask), 36) for mask in masks)
        wanted = masks[0] | masks[1], masks[0] & masks[1], masks[0] & ~masks[1]
        for found, mask in zip(
            (first | second, first & second, first - second), wanted, strict=True
        ):
            assert (found.holds(range(36)).tolist(), found.samples) == (mask.tolist(), mask.sum())
        assert first.touching(second) == sum(masks[1][a:b].any() for a, b in first.pairs)


def test_annotations_have_the_labels_and_the_rhythms(alssm):
    write_spec()
    write_beats("a", beats_of("NVVVN..NN"), [(1, "(N")], 600)
    assert alssm("run spec.toml a.hea --annotations a.mon")[0] == 0
    written = wfdb.rdann("a", "mon")
    rows = [*zip(written.sample.tolist(), written.symbol, written.aux_note, strict=True)]
    assert "".join(symbol for _, symbol, _ in rows if symbol in "NV") == "NVVVNNN"
    rhythms = [(at, note) for at, symbol, note in rows if symbol == "+"]
    assert rhythms == [(0, "(N"), (120, "(VT"), (300, "(ASYS"), (480, "(N")]
    assert [(at, symbol) for at, symbol, _ in rows if symbol in "[]"] == [(300, "["), (480, "]")]
    own = json.loads(alssm("score spec.toml a --annotator mon --ec57 --skip 0 --json")[1])["gross"]
    assert own["beats"]["v_f1"] == own["episodes"]["run"]["duration_sensitivity"] == 1


def test_an_episode_keeps_its_ends_in_a_gap(alssm):
    write_spec()
    samples = impulses([60, 120, 600], 700).astype(float)
    samples[121:500] = np.nan
    samples[121:124] = 0
    np.savetxt("gap.csv", samples)
    rows = [line.split(",") for line in alssm("run spec.toml gap.csv")[1].splitlines()]
    assert [(row[0], row[-1]) for row in rows if row[2] == "gone"] == [
        ("120", "start"),
        ("600", "end"),
    ]


def write_patients(count):
    random = np.random.default_rng(0)
    for number in range(count):
        beats = beats_of(random.choice(["N", "V"], 40, p=[0.8, 0.2]))
        write_beats(f"p{number // 2}_{number}", beats, beats, 2500)


def test_fit_finds_the_weights_and_cross_validates_them(alssm):
    write_spec({"bias": 0, "tail": 0})
    write_patients(6)
    status, out, err = alssm("fit spec.toml . --patient p. --jobs 1")
    assert status == 0
    assert out.startswith("# A comment.")
    assert "in 3 folds of patients" in err
    marked = Counter(
        wfdb.rdann(str(each)[:-4], "atr").symbol.count("V") for each in Path().glob("*.atr")
    )
    assert ["beat", "V", str(sum(marked.elements())), "100.00", "100.00", "100.00"] in [
        *map(str.split, err.splitlines())
    ]
    weights = tomllib.loads(out)["detectors"]["beat"]["classifier"]["labels"]["V"]
    assert weights["bias"] < 0 < weights["tail"]
    Path("fitted.toml").write_text(out)
    assert (
        json.loads(alssm("score fitted.toml . --ec57 --skip 0 --json")[1])["gross"]["beats"]["v_f1"]
        == 1
    )


def test_cross_validation_does_not_see_the_held_out_patient(alssm):
    """The two patients' marks say the opposite, so each fold is wrong about the other."""
    write_spec()
    write_beats("a", beats_of("NV" * 10), beats_of("NV" * 10), 1300)
    write_beats("b", beats_of("NV" * 10), beats_of("VN" * 10), 1300)
    assert ["beat", "V", "20", "0.00", "0.00", "0.00"] in [
        *map(str.split, alssm("fit spec.toml a b")[2].splitlines())
    ]


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("fit small.toml a", "no classifier with 'marks'"),
        ("fit spec.toml a", "no event of 'beat' is marked as 'V'"),
        ("fit spec.toml a --only lables", "did you mean 'labels'"),
        ("fit spec.toml a --emphasis V=x", "NAME=FACTOR"),
        ("fit spec.toml a --patient (", "no regular expression"),
        ("fit spec.toml a --folds 1", "give 2 or more"),
        ("fit spec.toml a -o a.atr", "a.atr"),
        ("score spec.toml a --skip 3", "--skip is for --ec57"),
        ("score spec.toml a --ec57 --skip nan", "from 0"),
        ("run spec.toml a.hea --marks a.atr", "--report"),
        ("run spec.toml a.hea --marks b.atr --report a.html", "there is no file"),
    ],
)
def test_bad_input_gets_one_message(alssm, command, message):
    write_spec()
    write_beats("a", beats_of("NNN"), beats_of("NNN"), 300)
    status, out, err = alssm(command)
    assert (status, out) == (2, "")
    assert message in err


@needs("chromedriver")
@pytest.mark.slow
def test_the_report_shows_episodes_templates_and_mistakes(alssm):
    write_spec()
    tables = tomllib.loads(Path("spec.toml").read_text())
    tables["features"] = {"shape": {"hypothesis": "tail"}}
    tables["detectors"]["beat"]["templates"] = {"features": "shape"}
    Path("spec.toml").write_text(tomlkit.dumps(tables))
    write_beats("a", beats_of("NVVVN.NN" + "N" * 30), beats_of("NVVNNNN." + "N" * 30), 2400)
    assert alssm("run spec.toml a.hea --report a.html --marks a.atr --span 0 1200")[0] == 0
    with chromium() as browser:
        browser.get(Path("a.html").absolute().as_uri())
        lists = browser.find_element("id", "lists")
        assert "0:00:02.0 run 3.0 s" in lists.text
        assert "Against 37 marks: 1 missed, 1 false, 1 mislabelled" in lists.text
        assert "0:00:04.0 mislabelled N as V" in lists.text
        assert "3 V" in browser.find_element("id", "templates").text
        assert "34 N" in browser.find_element("id", "rates").text
        lists.find_elements("tag name", "button")[-1].click()
        assert browser.find_element("id", "view").text.startswith("3.000 s to 13.000 s")
        browser.execute_script("goTo(2000)")
        assert "run again with --span" in browser.find_element("id", "beyond").text
        assert not [entry for entry in browser.get_log("browser") if entry["level"] == "SEVERE"]


def test_marks_for_an_unknown_detector_get_a_warning(alssm):
    write_spec()
    np.savetxt("a.csv", impulses([60, 120], 200))
    Path("a.marks.csv").write_text("index,detector\n60,beat\n120,Beat\n")
    status, _, err = alssm("score spec.toml a.csv --rate 60 --ec57 --skip 0")
    assert status == 0
    assert "no detector 'Beat'" in err
