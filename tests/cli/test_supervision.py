"""What `alssm run` says of flags, pauses, a wrong time scale and latency."""

import csv

import numpy as np
import pytest

from alssm.recordings.example import example_ecg
from tests.support.signals import beat_times, ecg, ecg_with_a_pause


def rows(out):
    return [*csv.DictReader(out.splitlines())]


def save(signal):
    np.savetxt("ecg.csv", np.rint(signal), "%d")


@pytest.mark.parametrize("engine", ["", "--engine float", "--engine c", "--engine c --compare"])
@pytest.mark.parametrize(("filling", "word"), [("p waves", "relearned"), ("spikes", "spike")])
def test_it_warns_of_flags_that_were_not_asked_for(alssm, filling, word, engine):
    save(400 * ecg_with_a_pause(filling, 30, 250)[0])
    status, out, err = alssm(f"run qrs_lite ecg.csv --rate 250 {engine}")
    assert (status, out.partition("\n")[0]) == (0, "index,time,detector,hypothesis,lcr")
    flagged = rows(alssm(f"run qrs_lite ecg.csv --rate 250 {engine} --set beat.flags=true")[1])
    assert [row["index"] for row in flagged] == [row["index"] for row in rows(out)]
    count = sum(word in row["flags"].split("+") for row in flagged)
    assert f"Warning: {count} of the {len(flagged)} events" in err
    assert f"--set beat.flags=true marks them as {word!r}" in err


def test_it_names_a_pause_also_at_the_end_and_none_in_a_steady_rhythm(alssm):
    signal, _ = ecg_with_a_pause("p waves", 20, 250)
    for length, stop in ((len(signal), 9100), (8000, 8000)):
        save(400 * signal[:length])
        assert f"has no event from index 3900 to {stop};" in alssm("run qrs ecg.csv --rate 250")[2]
    save(400 * signal[:4000])
    assert alssm("run qrs ecg.csv --rate 250")[2] == ""


def test_a_beat_next_to_a_bridged_gap_is_flagged(alssm):
    signal = 400 * ecg(beat_times(60), 250)
    signal[5 * 250 + 115 : 6 * 250] = np.nan
    np.savetxt("ecg.csv", np.rint(signal))
    events = rows(alssm("run qrs ecg.csv --rate 250 --set beat.flags=true")[1])
    assert [int(row["index"]) // 250 for row in events if "gap" in row["flags"]] == [5]


@pytest.mark.parametrize(("rate", "speed"), [(1000, 8), (2000, 6), (4000, 9)])
def test_it_finds_the_time_scale_of_a_small_animal(alssm, rate, speed):
    save(500 * ecg(beats := beat_times(75, 60), rate / speed, noise=0.02))
    err = alssm(f"run qrs ecg.csv --rate {rate}")[2]
    assert err.count("\n") == 1
    advice = next(word for word in err.replace(",", " ").split() if "time_scale=" in word)
    assert float(advice.partition("=")[2]) == pytest.approx(1 / speed, rel=0.1)
    _, out, err = alssm(f"run qrs ecg.csv --rate {rate} --set {advice}")
    assert (len(rows(out)), err) == (len(beats), "")


@pytest.mark.parametrize("kind", ["ecg", "tachycardia", "noise", "hum", "flutter"])
def test_it_blames_no_time_scale_for_other_signals(alssm, kind):
    times = np.arange(7200) / 360
    signals = {
        "ecg": example_ecg()[:7200],
        "tachycardia": 500 * ecg(beat_times(300, 20), 360),
        "noise": np.random.default_rng(0).laplace(0, 100, 7200),
        "hum": 500 * np.sign(np.sin(2 * np.pi * 50 * times)),
        "flutter": 500 * np.sin(2 * np.pi * 5 * times),
    }
    save(signals[kind])
    assert "time_scale" not in alssm("run qrs ecg.csv --rate 360")[2]


@pytest.mark.parametrize("engine", ["", "--engine float", "--engine c"])
@pytest.mark.parametrize(("preset", "soonest", "latest"), [("qrs_fast", 40, 50), ("qrs", 500, 560)])
def test_latency_says_when_each_event_is_settled(alssm, preset, soonest, latest, engine):
    save(400 * ecg(beat_times(60), 500))
    events = rows(alssm(f"run {preset} ecg.csv --rate 500 --latency {engine}")[1])
    delays = [2 * (int(row["settled"]) - int(row["index"])) for row in events[4:-1]]
    assert delays and soonest <= min(delays) <= max(delays) <= latest


def test_a_second_engine_sees_gaps_too(alssm):
    signal = np.rint(400 * ecg(beat_times(60), 250))
    signal[5 * 250 + 115 : 6 * 250] = np.nan
    np.savetxt("ecg.csv", signal)
    plain = alssm("run qrs ecg.csv --rate 250")
    assert alssm("run qrs ecg.csv --rate 250 --report report.html") == plain
