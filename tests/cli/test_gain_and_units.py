"""Recordings at a stranger's gain: scaling, units, several leads, and warnings."""

import csv
import json
from pathlib import Path

import edfio
import numpy as np
import pytest
import wfdb

from alssm import InputError, load_spec, make_plan, parse_spec
from alssm.compiler.spec.settings import with_settings
from alssm.compiler.spec.units import unit_in_heading, unit_ratio
from alssm.recordings.example import example_ecg
from tests.support.signals import beat_times, ecg
from tests.support.specs import SMALL_TOML, small_recording

BEATS = beat_times(70)
MILLIVOLTS = ecg(BEATS, 250)
PRESSURE_TOML = """\
[input]
bits = 14
unit = "mmHg"
gain = 20
noise = "0.5 mmHg"

[accuracy]
estimate = "0.01 mmHg"

[two_sided_line]
from = -6
to = 7

[detectors.corner]
test = "peak"
against = "horizontal"
threshold = 1.0
distance = 10
amplitudes = true
gates = [{ estimate = "level", min = "120 mmHg" }]

[estimates.level]
hypothesis = "peak"
"""
PRESSURE = 100 + small_recording()


def rows(out):
    return [*csv.DictReader(out.splitlines())]


def warnings_in(err):
    return [line for line in err.splitlines() if line.startswith("Warning")]


def write_wfdb(values, unit, gain, baseline=0):
    digital = np.rint(values * gain + baseline).astype(int)[:, None]
    options = {"units": [unit], "fmt": ["16"], "adc_gain": [gain], "baseline": [baseline]}
    wfdb.wrsamp("a", 250, d_signal=digital, sig_name=["signal"], **options)
    return "a.hea"


def write_edf(values, unit, span, kind=edfio.Edf):
    values = np.pad(values, (0, -len(values) % 250), "edge")
    signal = (edfio.EdfSignal if kind is edfio.Edf else edfio.BdfSignal)(
        values, 250, physical_dimension=unit, physical_range=span
    )
    kind([signal]).write(name := f"a.{kind.__name__.lower()}")
    return name


def write_csv(values, heading="", style="%.6f"):
    np.savetxt("a.csv", values, style, ",", header=heading, comments="")
    return "a.csv"


@pytest.mark.parametrize(
    "write",
    [
        lambda: write_csv(MILLIVOLTS),
        lambda: write_csv(MILLIVOLTS / 1000, style="%.4e"),
        lambda: write_csv(MILLIVOLTS + 30_000),
        lambda: write_csv(2000 * MILLIVOLTS + 8_000_000, style="%d"),
        lambda: write_csv(1000 * MILLIVOLTS + 50_000, style="%d"),
        lambda: write_wfdb(MILLIVOLTS, "mV", 20_000),
        lambda: write_edf(MILLIVOLTS, "mV", (-1.5, 1.5)),
        lambda: write_edf(MILLIVOLTS + 150, "mV", (-187, 187), edfio.Bdf),
    ],
    ids=["mV", "V", "offset", "24 bits", "unsigned", "WFDB", "EDF", "BDF"],
)
def test_qrs_finds_the_beats_with_no_option_and_no_warning(alssm, write):
    status, out, err = alssm(f"run qrs {write()} --rate 250")
    assert (status, warnings_in(err)) == (0, [])
    assert [float(row["time"]) for row in rows(out)] == pytest.approx(BEATS, abs=0.02)


def test_an_offset_stays_in_where_the_result_depends_on_it(alssm):
    Path("smooth.toml").write_text(SMALL_TOML + '[estimates.level]\nhypothesis = "peak"')
    err = alssm(f"run smooth.toml {write_csv(small_recording() / 100 + 9.1)} --trace t.csv")[2]
    assert "are multiplied by 10 " in err
    assert "lose an offset of 9.1 and are multiplied by 200 " in alssm("run small.toml a.csv")[2]


def test_run_counts_its_columns_and_scales_each_lead_alone(alssm):
    noise = np.random.default_rng(0).normal(0, 1e4, len(MILLIVOLTS))
    write_csv(np.column_stack([noise, MILLIVOLTS, 0 * noise]), "a,b,c")
    command = "run qrs a.csv --rate 250 --report a.html"
    status, out, err = alssm(f"{command} --column a --column b --column c")
    assert status == 0
    assert [float(row["time"]) for row in rows(out)] == pytest.approx(BEATS, abs=0.05)
    (warning,) = warnings_in(err)
    assert "channel 2 ('c') is flat" in warning
    assert alssm(f"{command} --channels 3")[1] == out


def test_channels_are_for_a_spec_that_takes_any_number(alssm):
    assert json.loads(alssm("plan qrs --rate 125 --channels 3 --json")[1])["channels"] == 3
    assert alssm("plan small.toml --channels 1 --json")[0] == 0
    assert "input.channels is 1, not 2" in alssm("plan small.toml --channels 2")[2]
    assert "give from 1 to 64" in alssm("plan qrs --rate 125 --channels 0")[2]


@pytest.mark.parametrize(
    "write",
    [
        lambda: write_csv(PRESSURE, "ABP (mmHg)", "%d"),
        lambda: write_csv(PRESSURE * 0.133322, "pressure [kPa]"),
        lambda: write_csv(PRESSURE + 1e-3),
        lambda: write_csv(20 * PRESSURE, style="%d"),
        lambda: write_wfdb(PRESSURE, "mmHg", 128, baseline=-16_000),
        lambda: write_edf(PRESSURE * 1.0, "mmHg", (-50, 300)),
    ],
    ids=["heading", "other unit", "no unit", "codes", "WFDB", "EDF"],
)
def test_a_recording_is_converted_and_results_come_back_in_the_unit(alssm, write):
    Path("abp.toml").write_text(PRESSURE_TOML)
    status, out, _ = alssm(f"run abp.toml {write()} --trace t.csv --plot a.svg --report a.html")
    assert status == 0
    assert [int(row["index"]) for row in rows(out)] == [40, 80]
    carried = [float(rows(out)[0][f"amplitude.{n}"]) for n in range(2)]
    assert carried == pytest.approx([150, 5], abs=0.05)
    level = {row["index"]: float(row["level"]) for row in rows(Path("t.csv").read_text())}
    assert (level["40"], level["60"]) == pytest.approx((150, 50), abs=0.05)
    assert "estimates, mmHg" in Path("a.svg").read_text("utf-8")
    assert "Signal, in mmHg" in Path("a.html").read_text("utf-8")


def test_amplitudes_in_a_unit_give_the_plan_of_their_codes():
    fixed = "[hypotheses.high]\nfixed = {{ before = [{0}, 0], after = [{0}, 0] }}\n"
    text = PRESSURE_TOML.replace('"horizontal"', '"high"')
    in_codes = text.replace('"0.5 mmHg"', "10").replace('"0.01 mmHg"', "0.2")
    in_codes = in_codes.replace('"120 mmHg"', "2400") + fixed.format(2000)
    assert make_plan(parse_spec(text + fixed.format('"100 mmHg"'))) == make_plan(
        parse_spec(in_codes)
    )


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("gain = 20", "", "'gain' is the codes to one 'unit'; give both"),
        ('unit = "mmHg"\ngain = 20', "", "has a unit, but the input has none"),
        ('"0.5 mmHg"', '"0.5 mV"', "input.noise: '0.5 mV' cannot be converted"),
        ('"0.5 mmHg"', '"0 mmHg"', "input.noise: '0 mmHg' is 0 codes"),
        ('"0.5 mmHg"', '"0.5"', "input.noise: '0.5' is not a number"),
        ('"120 mmHg"', '"120 mmHg", max = "1 kPa"', "this gate passes nothing"),
        ('unit = "mmHg"', 'unit = "<b>$x"', "is not a unit"),
    ],
)
def test_a_wrong_unit_is_refused(right, wrong, message):
    with pytest.raises(InputError, match=message):
        parse_spec(PRESSURE_TOML.replace(right, wrong))


def test_a_signal_in_another_kind_of_unit_is_refused(alssm):
    Path("abp.toml").write_text(PRESSURE_TOML)
    status, out, err = alssm(f"run abp.toml {write_wfdb(MILLIVOLTS, 'mV', 200)}")
    assert (status, out) == (2, "")
    assert "'signal' is in 'mV', and input.unit is 'mmHg'" in err


@pytest.mark.parametrize(
    ("cells", "unit"),
    [
        (["ECG (mV)"], "mV"),
        (["ecg_uV"], "uV"),
        (["CH1", "Volt"], "Volt"),
        (["II", "V"], "V"),
        (["'MLII' [µV]"], "µV"),
        (["V"], None),
        (["lead V"], None),
        (["ECG (raw)"], None),
    ],
)
def test_the_unit_in_a_heading(cells, unit):
    assert unit_in_heading(cells, "mV") == unit


def test_units_convert():
    assert unit_ratio("µV", "mV") == pytest.approx(0.001)
    assert unit_ratio("Volts", "mV") == pytest.approx(1000)
    assert unit_ratio("kPa", "mmHg") == pytest.approx(7.50062)
    assert (unit_ratio("NU", "NU"), unit_ratio("NU", "mV")) == (1, None)


@pytest.mark.parametrize(
    ("spec", "write", "warning"),
    [
        ("qrs_v1", lambda: write_csv(MILLIVOLTS), "events depend on the gain"),
        (
            "qrs_v1",
            lambda: write_wfdb(MILLIVOLTS, "mV", 7000),
            "header says 7000 codes to one 'mV'",
        ),
        ("qrs", lambda: write_csv(0 * MILLIVOLTS + 512), "is flat, at 512 throughout"),
        ("qrs", lambda: write_csv(np.rint(4 * MILLIVOLTS)), "is only 5 codes high"),
        (
            "qrs",
            lambda: write_csv(np.r_[MILLIVOLTS, [3.3] * 500, MILLIVOLTS]),
            "stays on a rail, at 3.3, for 500 samples",
        ),
        (
            "qrs",
            lambda: write_csv(np.random.default_rng(0).normal(size=5000)),
            "they may be noise",
        ),
        (
            "qrs_lite",
            lambda: write_csv(np.random.default_rng(0).normal(size=5000)),
            "hardly stand out",
        ),
        (
            "delineate",
            lambda: write_csv(ecg(BEATS, 250, p_waves=np.arange(0, 12, 0.23), noise=0.002)),
            "'p_peak' keep no steady distance",
        ),
    ],
    ids=["scaled", "header", "flat", "faint", "rail", "noise", "noise alone", "blocked"],
)
def test_a_doubtful_result_has_one_warning(alssm, spec, write, warning):
    status, _, err = alssm(f"run {spec} {write()} --rate 250")
    (given,) = warnings_in(err)
    assert (status, warning in given) == (0, True), given


def test_no_event_is_explained_by_the_highest_lcr(alssm):
    highest = max(float(row["lcr"]) for row in rows(alssm("run small.toml small.csv")[1]))
    status, out, err = alssm("run small.toml small.csv --set corner.threshold=9")
    assert (status, rows(out)) == (0, [])
    assert f"the highest LCR of 'corner' is {highest:.3g}, and its threshold is 9; lower" in err


def test_tune_fits_a_tracker(alssm):
    write_wfdb(ecg(BEATS, 250, t_wave=1.2), "mV", 200)
    wfdb.wrann("a", "atr", np.rint(BEATS * 250).astype(int), symbol=["N"] * len(BEATS))
    lax = "mask = 7\nearly = 0\ndepth = 7\nshare = 1\n"
    Path("lax.toml").write_text(alssm("presets qrs")[1].partition("share =")[0] + lax)
    assert json.loads(alssm("score lax.toml a --json")[1])["total"]["beat"]["false"] > 5
    assert alssm("tune lax.toml a --vary tracker --trials 12 -o tuned.toml")[0] == 0
    assert json.loads(alssm("score tuned.toml a --json")[1])["total"]["beat"]["f1"] == 1
    assert load_spec("tuned.toml", rate=250).detectors["beat"].tracker.share < 1


@pytest.mark.parametrize(
    ("unit", "message"), [("ms", "the spec cannot run at that"), ("h", "leaves a window only")]
)
def test_a_wrong_unit_of_time_is_blamed_on_its_column(alssm, unit, message):
    rows = np.column_stack(
        [np.arange(3000) / 360 / (1 if unit == "ms" else 60), example_ecg()[:3000]]
    )
    np.savetxt("a.csv", rows, "%.9g", ",", header=f"time ({unit}),ecg", comments="")
    err = alssm("run qrs a.csv")[2]
    assert f"by the times in column 1 ('time ({unit})')" in err
    assert message in err


def test_a_setting_reaches_a_name_with_a_space():
    text = SMALL_TOML.replace("[detectors.corner]", '[detectors."my corner"]')
    for key in ("my corner", '"my corner"', "detectors.my corner"):
        spec = with_settings(parse_spec(text), [f"{key}.threshold = 0.25"])
        assert spec.detectors["my corner"].threshold == 0.25
