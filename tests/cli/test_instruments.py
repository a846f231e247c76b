"""Records, learning without marks, templates of samples, snippets and pictures."""

import csv
import tomllib
from pathlib import Path

import numpy as np
import pytest

from alssm import Spec, to_toml
from examples import recordings
from tests.support.instruments import CASES, changed, measuring, preamplifier, steps

ECHOES = Path(recordings.__file__).with_name("echoes.toml")


def rows_of(text):
    return [*csv.DictReader(text.splitlines())]


def save(tables):
    Path("spec.toml").write_text(to_toml(Spec(**tables)))


def test_each_row_is_a_recording_of_its_own(alssm):
    save(CASES["snippet"])
    array = steps(200, 400).T.astype(float)
    array[3, 150:] = np.nan
    np.save("rows.npy", array)
    outputs = "--trace trace.csv --snippets snippets.csv --latency"
    status, out, _ = alssm(f"run spec.toml rows.npy --records rows {outputs}")
    assert status == 0
    together = [
        rows_of(text)
        for text in (out, *map(Path.read_text, map(Path, ("trace.csv", "snippets.csv"))))
    ]
    # The record 327 spans two chunks.
    for record in (0, 4, 327, 399):
        np.save("one.npy", array[record])
        out = alssm(f"run spec.toml one.npy {outputs}")[1]
        alone = [
            rows_of(text)
            for text in (out, Path("trace.csv").read_text(), Path("snippets.csv").read_text())
        ]
        for all_rows, one in zip(together, alone, strict=True):
            assert (
                [row for row in all_rows if row["record"] == str(record)]
                == [row | {"record": str(record)} for row in one]
                != []
            )
    assert all(int(row["index"]) < 150 for row in together[0] if row["record"] == "3")
    assert [*together[2][0]][:3] == ["index", "sample.-20", "sample.-19"]


def test_marks_may_name_their_records(alssm):
    save(measuring())
    np.save("rows.npy", 100 * (np.arange(200) >= np.array([[50], [50], [120]])))
    for marks, missed in (("index\n50", 1), ("record,index\n0,50\n1,50\n2,120", 0)):
        Path("rows.marks.csv").write_text(marks)
        _, out, _ = alssm("score spec.toml rows.npy --records rows --rate 1kHz --tolerance 2")
        assert out.splitlines()[-1].split()[2:5] == ["3", str(missed), str(missed)]


def test_values_are_in_the_unit_and_the_time_has_the_fraction(alssm):
    np.save("steps.npy", steps(300))
    tables = changed(measuring(fraction=True, threshold=40), input={"rate": 1000})
    save(tables)
    plain = rows_of(alssm("run spec.toml steps.npy")[1])
    save(changed(tables, input={"unit": "mV", "gain": 8}, detectors__hit={"threshold": "5 mV"}))
    scaled = rows_of(alssm("run spec.toml steps.npy")[1])
    assert len(plain) > 3
    for first, second in zip(plain, scaled, strict=True):
        assert all(float(first[name]) == 8 * float(second[name]) for name in ("lcr", "before"))
        assert float(second["time"]) == (int(first["index"]) + float(first["fraction"])) / 1000


def pulses(decay=900, **options):
    random = np.random.default_rng(0)
    times = np.arange(1000, 79_000, 2000)
    return preamplifier(
        times, random.choice([900, 4000], len(times)), 80_000, decay=decay, **options
    )


@pytest.mark.parametrize(
    "recorded",
    [lambda y: y, lambda y: y - 9000, lambda y: 30_000 - y],
    ids=["plain", "signed", "falling"],
)
def test_learn_fits_a_decay_and_a_pedestal(alssm, recorded):
    np.save("pulses.npy", recorded(pulses(pedestal=3000)))
    assert alssm("learn pulse_height pulses.npy -o learned.toml")[0] == 0
    jump = tomllib.loads(Path("learned.toml").read_text())["estimates"]["height"]["jump"]
    assert jump["decay"] == pytest.approx(900, rel=0.005)
    events = rows_of(alssm("run learned.toml pulses.npy --histogram heights.svg")[1])
    assert len(events) == 39
    assert all(min(abs(float(e["height"]) - true) for true in (900, 4000)) < 4 for e in events)
    assert "height of pulse" in Path("heights.svg").read_text()


def test_learn_finds_a_rail_and_a_signal_that_does_not_decay(alssm):
    np.save("pulses.npy", np.minimum(pulses(np.inf, pedestal=100) // 2, 2**14 - 1))
    learned = tomllib.loads(alssm("learn pulse_height pulses.npy")[1])
    assert learned["estimates"]["height"]["jump"]["decay"] == np.inf
    assert learned["watch"]["rails"][1] == 2**14 - 1 - 2**15


def test_learn_refuses_a_recording_with_nothing_to_learn(alssm):
    noise = np.rint(np.random.default_rng(0).normal(9000, 20, 50_000))
    for samples, message in (
        (noise, "no pulse stands out"),
        (noise * 0 + 5, "no pulse stands out"),
    ):
        np.save("nothing.npy", samples)
        status, out, err = alssm("learn pulse_height nothing.npy")
        assert (status, out) == (2, "")
        assert message in err


def test_a_wrong_decay_is_warned_of(alssm):
    np.save("pulses.npy", pulses())
    assert "alssm learn" in alssm("run pulse_height pulses.npy")[2]
    np.save("pulses.npy", pulses(5200))
    assert alssm("run pulse_height pulses.npy")[2] == ""


def test_a_template_is_learned_as_samples(alssm):
    offsets = np.arange(3000)[:, None] - [500, 1500.4, 2499.75]
    chirps = np.exp(-0.5 * (offsets / 25) ** 2) * np.sin(offsets / 5 + offsets**2 / 500)
    np.save("scan.npy", np.rint(chirps @ [100, 50, 80]))
    assert alssm(f"learn {ECHOES} scan.npy --at 5us --name echo --samples -o own.toml")[0] == 0
    events = rows_of(alssm("run own.toml scan.npy")[1])
    assert [float(e["time"]) * 1e8 for e in events] == pytest.approx(
        [500, 1500.4, 2499.75], abs=0.05
    )
    assert float(events[1]["lcr"]) / float(events[0]["lcr"]) == pytest.approx(0.5, abs=0.01)


@pytest.mark.parametrize("gain", [0.2, 1, 300])
def test_arrival_picks_the_p_wave_and_nothing_in_noise(alssm, gain):
    noise = np.random.default_rng(0).normal(0, 50, 9000)
    np.save("quakes.npy", np.rint(gain * np.array([recordings.quake(), noise])))
    events = rows_of(alssm("run arrival quakes.npy --records rows --rate 100")[1])
    (pick,) = (event for event in events if event["detector"] == "pick")
    assert (float(pick["time"]), pick["record"]) == (pytest.approx(40, abs=0.03), "0")


@pytest.mark.parametrize("spec", ["pulse_height", "arrival --rate 100", "qrs --rate 360"])
def test_a_plan_is_drawn(alssm, spec):
    assert alssm(f"plan {spec} --json --plot plan.svg")[0] == 0
    assert "shapes" in (picture := Path("plan.svg").read_text())
    assert "mathdefault" not in picture


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("run small.toml small.csv --records rows", "takes a .npy file"),
        ("run small.toml flat.npy --records rows", "a row for each recording"),
        ("run small.toml rows.npy --records rows", "shorter than the window"),
        ("run small.toml rows.npy --records rows --plot a.png", "is for one recording"),
        ("run small.toml small.csv --histogram a.png", "carry no value"),
        ("run small.toml small.csv --snippets a.csv", "give a detector a 'snippet'"),
        ("run small.toml small.csv --bins 3", "--bins takes"),
        ("learn small.toml small.csv", "give --at and --name"),
        ("learn small.toml small.csv --name x", "needs both"),
        ("export small.toml -o a --timestamp-bits 8", "add --free-running"),
    ],
)
def test_a_wrong_request_is_refused(alssm, command, message):
    np.save("flat.npy", np.arange(50))
    np.save("rows.npy", np.ones((40, 3)))
    status, out, err = alssm(command)
    assert (status, out) == (2, "")
    assert message in err
    assert not [*Path().glob("a*")]
