"""The commands that work on feature vectors, and their examples."""

import csv
import shutil
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

from examples import recordings as examples
from examples.maps import recordings
from examples.methods import calculus, model_fits, scaled_pulses
from tests.support.specs import SMALL_TOML

OWN_FEATURES = '\n[features.z]  # mine\nhypothesis = "continuous"\ndetectors = ["corner"]\n'


def rows(text):
    return [*csv.DictReader(text.splitlines())]


@pytest.fixture
def layout():
    shutil.copy(recordings.CATHETER, "catheter.toml")


@pytest.mark.parametrize("features", ["", OWN_FEATURES])
def test_clusters_part_peaks_from_dips_and_the_new_spec_labels_them_alike(alssm, features):
    Path("small.toml").write_text(f"# A note\n{SMALL_TOML}{features}")
    triangle = np.abs(np.arange(430) % 40 - 20) * 5 - 50
    np.savetxt("long.csv", triangle + np.random.default_rng(0).integers(-2, 3, 430), "%d")
    status, out, err = alssm("cluster small.toml long.csv -k 2")
    assert (status, "group_1  11 events" in err) == (0, True)
    assert [row["cluster"] for row in rows(out)] == ["group_1", "group_2"] * 10 + ["group_1"]
    assert ("feature.2" in rows(out)[0]) == bool(features)
    assert Path("small-clusters.toml").read_text().startswith("# A note")
    assert imread("small-clusters.png").std() > 0.03
    assert alssm("run small-clusters.toml long.csv")[1] == out
    status, again, _ = alssm("cluster small-clusters.toml long.csv -k 3 -o three.toml --plot a.svg")
    assert (status, len({row["cluster"] for row in rows(again)})) == (0, 3)


@pytest.mark.parametrize("engine", ["golden", "float"])
def test_a_delay_is_positive_when_the_second_channel_lags(alssm, engine):
    times = np.arange(300)
    np.savetxt(
        "two.csv", np.column_stack([np.sin(times / 9), np.sin((times - 0.4) / 9)]), delimiter=","
    )
    status, out, _ = alssm(f"delay two.csv --degree 3 --window 20 --engine {engine} --plot d.png")
    assert (status, out.partition("\n")[0], rows(out)[0]["index"]) == (
        0,
        "index,delay,quality,gain,offset",
        "10",
    )
    assert np.median([float(row["delay"]) for row in rows(out)]) == pytest.approx(0.4, abs=0.005)
    assert imread("d.png").std() > 0.03


def test_fronts_and_their_bank(alssm, layout):
    np.savetxt("paced.csv", recordings.paced(), "%d", ",")
    status, out, _ = alssm("fronts catheter.toml paced.csv --rate 2400 --plot f.png")
    lower = [float(row["direction"]) for row in rows(out) if row["area"] == "lower"]
    assert (status, len(rows(out))) == (0, 16)
    assert lower == pytest.approx([120] * 4 + [200] * 4, abs=10)
    assert imread("f.png").std() > 0.03

    Path("bank.toml").write_text(
        alssm("bank catheter.toml --rate 2400 --rotation 30 --directions 6")[1]
    )
    out = alssm("run bank.toml paced.csv --column 1 --column 2 --column 3 --column 4")[1]
    assert [row["hypothesis"] for row in rows(out)][:4] == ["towards_120"] * 4


def test_the_map_of_a_real_esophageal_ecg(alssm):
    shutil.copy(recordings.CATHETER.with_name("esophagus.toml"), ".")
    np.savetxt("nine.csv", recordings.esophagus(), "%d", ",")
    command = "isopotentials esophagus.toml nine.csv --spacing 10 --span 280ms 420ms --plot m.png"
    status, out, _ = alssm(command)
    assert (status, len(rows(out))) == (0, 10)
    assert np.diff([float(row["time"]) for row in rows(out)]) == pytest.approx([0.95] * 9, abs=0.02)
    assert imread("m.png").std() > 0.03


def test_the_bank_and_the_closed_form_find_each_pulses_width():
    _, members, dilations = zip(*scaled_pulses.main("pulses.png"), strict=True)
    assert dilations == pytest.approx(scaled_pulses.DILATIONS, abs=0.03)
    assert [int(name.removeprefix("pulse_")) / 100 for name in members] == pytest.approx(
        dilations, abs=0.09
    )


@pytest.mark.parametrize("example", [calculus, model_fits])
def test_the_examples_draw(example):
    example.main("example.png")
    assert imread("example.png").std() > 0.03


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("cluster small.toml small.csv -k 9", "different events"),
        ("cluster small.toml small.csv -k 0", "use 1 to"),
        ("cluster small.toml small.csv -k 2 --detector cornet", "did you mean 'corner'"),
        ("cluster small.toml small.csv -k 2 -o small.toml", "would overwrite the input"),
        ("cluster small.toml small.csv -k 2 --plot a.jpg", "end it in .png or .svg"),
        ("cluster small.toml small.csv -k 2 -o .", "it is a folder"),
        ("delay small.csv --degree 3 --window 9", "the number of channels is 2"),
        ("delay small.csv --degree 9 --window 30 --column 1 --column 1", "use 1 to 8"),
        (
            "delay small.csv --degree 3 --window 300 --column 1 --column 1 --plot a.png",
            "fewer than",
        ),
        ("fronts catheter.toml small.csv --rate 2400", "the layout's number of channels is 8"),
        ("fronts catheter.toml small.csv" + " --column 1" * 8, "give --rate"),
        ("fronts catheter.toml small.csv --rate 100" + " --column 1" * 8, "resample"),
        ("fronts small.toml small.csv", "unknown key"),
        ("bank catheter.toml --rate 2400 --area lowr", "did you mean 'lower'"),
        ("bank catheter.toml --rate 2400 --directions 1", "use 2 to"),
        (
            "isopotentials small.toml small.csv --spacing 1 --span 5 5 --plot a.png",
            "4 channels or more",
        ),
        ("isopotentials small.toml small.csv --spacing 1 --span 500 5", "shorten --span"),
    ],
)
def test_bad_input_gets_one_line_and_writes_nothing(alssm, layout, command, message):
    before = sorted(Path().iterdir())
    status, out, err = alssm(command)
    assert (status, out, err.count("\n")) == (2, "", 1)
    assert message in err
    assert sorted(Path().iterdir()) == before


def test_every_sample_is_grouped_and_each_source_gets_a_group_of_its_own(alssm):
    np.savetxt("spikes.csv", examples.spikes(), "%.0f", ",")
    spec = Path(examples.__file__).with_name("spikes.toml")
    status, out, _ = alssm(f"cluster {spec} spikes.csv -k 6 --every-sample")
    assert status == 0
    labels = dict(line.split(",") for line in out.splitlines())
    at_spikes = [labels[str(start)] for start in examples.SPIKE_STARTS]
    assert at_spikes == at_spikes[:3] * 3
    assert len({*at_spikes[:3], labels["20"]}) == 4
    assert alssm("run spikes-clusters.toml spikes.csv --trace trace.csv")[0] == 0
    numbers = np.loadtxt("trace.csv", delimiter=",", skiprows=1)[:, -1]
    assert [f"group_{number + 1:.0f}" for number in numbers] == [*labels.values()][1:]
