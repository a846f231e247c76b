import csv
import re
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import sleepecg
import wfdb

from alssm import GoldenModel, Plan, load_spec, make_plan, parse_spec, preset_names
from alssm.recordings.example import ECG_RATE, example_ecg
from alssm_cli.commands.demo import DEMO_SPEC
from tests.support.specs import SMALL_TOML, small_recording


@pytest.mark.parametrize("engine", ["float", "golden", "rtl"])
def test_run_prints_events(alssm, engine):
    status, out, _ = alssm(f"run small.toml small.csv --engine {engine} --rate 40")
    rows = list(csv.reader(out.splitlines()))
    assert (status, rows[0]) == (0, ["index", "time", "detector", "hypothesis", "lcr"])
    assert [row[:4] for row in rows[1:]] == [
        [str(index), str(index / 40), "corner", "peak"] for index in (20, 40, 60, 80, 100)
    ]


def test_the_trace_reads_back_exactly_and_no_rate_means_no_time(alssm):
    _, out, err = alssm("run small.toml small.csv --trace trace.csv --architecture pipelined")
    assert (out.splitlines()[1].split(",")[1], err) == ("", "")
    expected = GoldenModel(make_plan(load_spec("small.toml"))).run(small_recording())
    assert Path("trace.csv").read_text().startswith("index,corner.peak\n6,")
    trace = np.loadtxt("trace.csv", delimiter=",", skiprows=1)
    assert np.array_equal(trace.T, [expected.index, expected.trace["corner.peak"]])


def test_lost_samples_need_weights_and_then_every_index_has_a_result(alssm):
    rows = [f"{value},{int(n != 70)}" for n, value in enumerate(small_recording())]
    rows[33] = ",1"
    Path("gaps.csv").write_text("\n".join(["ecg,good", *rows]))
    status, _, err = alssm("run small.toml gaps.csv --column ecg --gaps refuse")
    assert status == 2
    assert "line 35: sample 33 is lost" in err
    assert "input.weights" in err

    Path("small.toml").write_text(SMALL_TOML.replace("bits = 8", "bits = 8\nweights = 1"))
    _, out, _ = alssm("run small.toml gaps.csv --weights good --trace trace.csv")
    assert {"20", "40", "60", "80", "100"} <= {line.split(",")[0] for line in out.splitlines()}
    trace = np.genfromtxt("trace.csv", delimiter=",", names=True)
    assert trace["index"].tolist() == list(range(110))
    assert np.flatnonzero(trace["present"] < 1).tolist() == [
        *range(6),
        *range(26, 40),
        *range(63, 77),
        *range(103, 110),
    ]
    assert "proved for all weights" in alssm("plan small.toml")[1]
    out = alssm("plan small.toml --set planner_revision=1")[1]
    assert "proved" in out
    assert "measured" in out


def test_channels_are_chosen_in_order_and_events_carry_amplitudes(alssm):
    text = SMALL_TOML.replace("bits = 8", "bits = 8\nchannels = 2") + "amplitudes = true"
    Path("small.toml").write_text(text + '\n[estimates.top]\nhypothesis = "peak"')
    leads = np.outer(small_recording(), [1, 0, -2])
    np.savetxt("leads.csv", leads, "%d", ",", header="I,II,III", comments="")
    assert "--column" in alssm("run small.toml leads.csv")[2]

    out = alssm("run small.toml leads.csv --column iii --column 1 --trace trace.csv")[1]
    first = next(csv.DictReader(out.splitlines()))
    amplitudes = [float(first[f"amplitude.{n}"]) for n in range(4)]
    assert amplitudes == pytest.approx([100, -50, 10, -5], abs=0.5)
    assert Path("trace.csv").read_text().startswith("index,corner.peak,top.0,top.1\n")


def test_streams_are_columns_and_tag_the_events_and_the_trace(alssm):
    Path("small.toml").write_text(SMALL_TOML.replace("bits = 8", "bits = 8\nstreams = 2"))
    assert "input.channels × streams is 2" in alssm("run small.toml small.csv")[2]
    np.savetxt("two.csv", np.column_stack([small_recording(), np.roll(small_recording(), 5)]), "%d")
    out = alssm("run small.toml two.csv --trace trace.csv --annotations two.qrs")[1]
    events = [(row["index"], row["stream"]) for row in csv.DictReader(out.splitlines())]
    assert events[-4:] == [("65", "1"), ("80", "0"), ("85", "1"), ("100", "0")]
    assert wfdb.rdann("two", "qrs").chan[-4:].tolist() == [1, 0, 1, 0]
    trace = np.genfromtxt("trace.csv", delimiter=",", names=True)[:3]
    assert (trace["index"].tolist(), trace["stream"].tolist()) == ([6, 6, 7], [0, 1, 0])
    assert "pipelined core, as the spec has no other" in alssm("plan small.toml")[1]
    for command in ("run {} --plot a.png", "score {}", "learn {} --at 20 --name top"):
        assert "takes one stream" in alssm(command.format("small.toml two.csv"))[2]


def test_a_wfdb_record_lends_its_rate(alssm):
    one = {"units": ["mV"], "sig_name": ["II"], "fmt": ["16"], "adc_gain": [1], "baseline": [0]}
    wfdb.wrsamp("bed", 40, d_signal=small_recording()[:, None], **one)
    Path("small.toml").write_text(SMALL_TOML.replace("distance = 10", 'distance = "250 ms"'))
    assert alssm("run small.toml bed.hea")[1].splitlines()[1].startswith("20,0.5,corner")


def test_a_rate_that_differs_from_the_specs_is_pointed_out(alssm):
    Path("small.toml").write_text(SMALL_TOML.replace("bits = 8", "bits = 8\nrate = 100"))
    _, out, err = alssm("run small.toml small.csv --rate 10")
    assert "20,2.0,corner" in out
    assert "the spec is for 100 Hz" in err


def test_plan_keeps_arithmetic_and_window_apart(alssm):
    plan = Plan.from_json(alssm("plan notch --json")[1])
    status, out, _ = alssm("plan notch")
    assert status == 0
    assert f"arithmetic, in all  {plan.error.arithmetic:.3g}" in out
    assert f"window realisation  {plan.error.window:.3g}" in out


def test_a_printed_preset_is_that_preset(alssm):
    assert [line.split()[0] for line in alssm("presets")[1].splitlines()] == preset_names()
    assert parse_spec(alssm("presets onset")[1]) == load_spec("onset")


def test_verify_reports_each_bench_as_junit(alssm):
    assert alssm("verify small.toml --architecture folded --junit out.xml")[1].startswith("PASS")
    suite = ElementTree.parse("out.xml").find("testsuite")
    assert [case.get("name") for case in suite] == ["comparator_0", "counter", "picker_0", "core"]
    assert (suite.get("name"), suite.get("tests"), suite.get("failures")) == ("small", "4", "0")


def test_verify_flips_bits(alssm):
    assert "of each of 20 flips" in alssm("verify small.toml --upsets 20")[1]


def test_export_names_its_files(alssm):
    status, out, _ = alssm("export small.toml -o rtl --trace-stream")
    assert (status, sorted(out.split())) == (0, sorted(map(str, Path("rtl").iterdir())))
    endings = {path.name.removeprefix("small") for path in Path("rtl").iterdir()}
    assert endings > {".v", ".json", ".md", ".core", ".sdc", "_tb.v", "_tb_trace_axis.hex"}
    assert "trace_axis_tdata" in Path("rtl/small.v").read_text()


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run notch small.csv --trace t.csv", "110 samples, shorter than the window of 131"),
        ("run small.toml small.csv --scale 9 --trace t.csv", "small.csv, line 1: sample 0 is 450"),
        ("run small.toml absent.csv", "cannot read absent.csv"),
        ("run small.toml .", "cannot read ."),
        ("run small.csv small.toml", "small.csv: not valid TOML"),
        ("run noch small.csv", "unknown preset 'noch'; did you mean 'notch'?"),
        ("run small.toml small.csv --trace small.csv", "would overwrite the input"),
        ("run small.toml small.csv --trace small.toml", "would overwrite the input"),
        ("run small.toml small.csv --trace absent/t.csv", "cannot write absent/t.csv"),
        ("run small.toml small.csv --column 1 --column 1", "give it once"),
        ("run small.toml small.csv --rate nan", "'nan' is not a number above 0"),
        ("run small.toml small.csv --scale 0", "'0' is not a number other than 0"),
        ("run small.toml small.csv --engine quantum", "invalid choice"),
        ("run small.toml small.csv --engine board", "--port go together"),
        ("run small.toml small.csv --engine board --port absent", "cannot open the port absent"),
        ("run small.toml small.csv --compare", "add --engine c, rtl or board"),
        ("run small.toml small.csv --set corner.test", "is no setting"),
        ("run small.toml small.csv --set input.bist=9", "did you mean 'bits'"),
        ("run small.toml small.csv --set input.bits.most=9", "holds a value"),
        ("run small.toml small.csv --set corn.threshold=1", "did you mean 'corner'?"),
        ("run small.toml small.csv --set corner.threshold=high", "'high' is not a number"),
        ("run small.toml small.csv --set corner.gates.0.min=1", "has no detectors.corner.gates.0"),
        ("build small.toml --board ulx3s -o out --core-only --program", "no bitstream to load"),
        ("verify notch small.csv", "shorter than the window"),
        ("run small.toml small.csv --plot plot.gif", "png"),
        ("run small.toml small.csv --report a.html --trace a.html", "both write a.html"),
        ("run small.toml small.csv --report a.html --span 500 600", "--span"),
        ("run small.toml small.csv --sheet 1", "leave out --sheet"),
        ("verify small.toml small.csv --upsets 5", "no --board or recording"),
        ("export small.toml -o out --liberty absent.lib", "absent.lib"),
        ("verify notch --seed -1", "not a whole number"),
        ("build small.toml --board ulx3 -o out", "unknown board 'ulx3'; did you mean 'ulx3s'?"),
        ("build small.toml --board ulx3s -o out --clock 50", "only with --core-only"),
        ("export small.toml -o small.csv", "cannot write small.csv"),
        ("presets ../notch", "unknown preset"),
        ("", "required: COMMAND"),
    ],
)
def test_bad_input_exits_with_2_and_one_line_and_writes_nothing(alssm, command, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    status, out, err = alssm(command)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert {path: path.read_bytes() for path in Path().iterdir()} == before


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [(["--help"], "numpy"), (["run", "small.toml", "small.csv"], "amaranth matplotlib scipy wfdb")],
)
def test_heavy_libraries_stay_out_of_start_up(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "alssm_cli", *arguments]
    log = subprocess.run(command, capture_output=True, text=True, check=True).stderr
    imported = {line.split("|")[-1].strip() for line in log.splitlines()}
    assert "argparse" in imported
    assert not imported & set(unwanted.split())


def test_the_demo_spec_finds_the_beats_that_sleepecg_finds():
    samples = example_ecg()
    events = GoldenModel(make_plan(parse_spec(DEMO_SPEC.read_text("utf-8")))).run(samples).events
    theirs = sleepecg.detect_heartbeats(samples, ECG_RATE)
    near = np.abs(np.subtract.outer([event.index for event in events], theirs)) <= 0.1 * ECG_RATE
    assert near.any(axis=0).mean() > 0.98
    assert near.any(axis=1).mean() > 0.9


def test_plan_prints_the_trade_off_or_the_core_that_is_asked_for(alssm):
    _, listed, _ = alssm("plan notch --rate 1e6")
    assert len(re.findall(r"scheduled core \(\d+ cycles\) +[\d,]+ +\d", listed)) >= 4
    assert "takes the scheduled core (25 cycles), which is the smallest" in listed
    _, asked, _ = alssm("plan small.toml --lanes 4 --optimise area")
    assert re.search(r"pipelined core \(4 lanes, for area\) .* 0.25 +100,000,000 at 25 MHz", asked)
    assert "folded" not in asked


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run small.toml small.csv --lanes 3", "give 1, 2, 4 or 8"),
        ("export small.toml -o out --cycles 0", "a whole number from 1"),
        ("export notch --set input.hop=3 -o out --lanes 2", "one of the two a multiple"),
        ("build small.toml --board ulx3s -o out --lanes 2", "add --core-only"),
        ("verify qrs --rate 360 --optimise area --upsets 5", "no shadow and do not heal"),
    ],
)
def test_options_for_a_core_that_cannot_be_are_refused(alssm, command, message):
    status, output, error = alssm(command)
    assert (status, output) == (2, "")
    assert message in error
    assert not Path("out").exists()
