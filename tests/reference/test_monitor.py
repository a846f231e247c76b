"""The presets `monitor` and `delineate` on drawn rhythms. Their weights were fitted to others."""

from functools import cache

import numpy as np
import pytest

from alssm import GoldenModel, load_spec, make_plan
from alssm.applications.scoring.runs import stretches_of
from alssm.compiler.spec.settings import with_settings
from alssm.recordings.example import ECG_RATE, example_ecg
from benchmarks.monitor.drawn import Heart, drawn

SETUPS = [(125, 150), (360, -8000), (1000, 1000)]
# The episode that each rhythm must give, and those that it may give too.
EXPECTED = {
    "pause": ("pause", ()),
    "bradycardia": ("bradycardia", ()),
    "tachycardia": ("tachycardia", ()),
    "ventricular_tachycardia": (
        "ventricular_tachycardia",
        ("tachycardia", "ventricular_fibrillation"),
    ),
    "ventricular_fibrillation": ("ventricular_fibrillation", ("pause", "ventricular_tachycardia")),
    "flutter": ("ventricular_fibrillation", ("pause", "ventricular_tachycardia")),
    "atrial_fibrillation": ("atrial_fibrillation", ()),
    "lead off": ("no_signal", ()),
    "noise": ("no_signal", ()),
    "hum": ("no_signal", ()),
}


@cache
def engine(rate, channels=1, preset="monitor", settings=()):
    spec = with_settings(load_spec(preset, rate=rate, channels=channels), settings)
    return GoldenModel(make_plan(spec))


def ecg_of(rhythm, rate, seconds=20):
    return drawn(rhythm, rate, np.random.default_rng(rate + 1), Heart(), seconds)


def episodes_in(events, length, rate):
    names = {event.detector for event in events} - {"beat"}
    of_each = {name: [event for event in events if event.detector == name] for name in names}
    return {name: stretches_of(each, length).edges / rate for name, each in of_each.items()}


@pytest.mark.parametrize(("rate", "gain"), SETUPS)
@pytest.mark.parametrize("rhythm", ["normal", "ectopy"])
def test_each_beat_has_its_label_and_its_interval(rhythm, rate, gain):
    ecg = ecg_of(rhythm, rate)
    events = engine(rate).run(np.rint(gain * ecg.signal + 300)).events
    assert [event.label for event in events] == ecg.kinds
    intervals = [event.interval / rate for event in events[1:]]
    assert intervals == pytest.approx(np.diff(ecg.beats), abs=0.03)


@pytest.mark.parametrize(("rate", "gain"), SETUPS)
@pytest.mark.parametrize("rhythm", EXPECTED)
def test_each_rhythm_gives_its_episode(rhythm, rate, gain):
    is_atrial = rhythm == "atrial_fibrillation"
    ecg = ecg_of(rhythm, rate, 90 if is_atrial else 20)
    # Atrial fibrillation is slow to end.
    signal = np.r_[
        ecg.signal, ecg_of("normal", rate).signal[round(0.6 * rate) :] if is_atrial else []
    ]
    events = engine(rate).run(np.rint(gain * signal + 300)).events
    found = episodes_in(events, len(signal), rate)
    wanted, allowed = EXPECTED[rhythm]
    assert found[wanted] == pytest.approx([ecg.start, ecg.stop], abs=20 if is_atrial else 3.5)
    assert found.keys() <= {wanted, *allowed}
    if "pause" in allowed and "pause" in found:
        assert np.ptp(found["pause"]) < 5


@pytest.mark.parametrize("deviation", [0, 1, 5, 500])
def test_a_signal_with_no_heart_in_it_is_no_signal(deviation):
    samples = np.rint(np.random.default_rng(0).normal(0, deviation, 60 * 250))
    found = episodes_in(engine(250).run(samples).events, len(samples), 250)
    assert found.keys() == {"no_signal"}
    assert found["no_signal"] == pytest.approx([0, 60], abs=4)


@pytest.mark.parametrize("deviation", [0, 2000])
def test_a_dead_or_a_noisy_second_lead_changes_no_ectopic_label(deviation):
    ecg = ecg_of("ectopy", 250)
    other = np.random.default_rng(0).normal(0, deviation, len(ecg.signal))
    events = engine(250, 2).run(np.rint(np.column_stack([other, 500 * ecg.signal]))).events
    labels = [event.label.replace("Q", "N") for event in events]
    assert labels == ecg.kinds


def test_a_user_sets_the_limits():
    settings = "pause.silence=1.4 s", "bradycardia.slower_than=20"
    ecg = ecg_of("bradycardia", 125)
    events = engine(125, settings=settings).run(np.rint(500 * ecg.signal)).events
    found = episodes_in(events, len(ecg.signal), 125)
    assert found.keys() == {"pause"}
    assert len(found["pause"]) == 2 * (np.diff(ecg.beats) > 1.4).sum()


def test_a_real_ecg_has_the_same_labels_at_another_gain_and_sign():
    plain, changed = (engine(ECG_RATE).run(gain * example_ecg() + 99).events for gain in (1, -20))
    labels = [
        {e.index: e.label for e in events if e.detector == "beat"} for events in (plain, changed)
    ]
    assert len(labels[0].items() & labels[1].items()) > 0.96 * len(labels[0])
    assert {"N", "V"} <= {*labels[0].values()}


def test_delineate_marks_no_p_wave_in_atrial_fibrillation():
    ecg = ecg_of("atrial_fibrillation", 250, 60)

    def p_waves(preset, start, stop):
        events = engine(250, preset=preset).run(np.rint(1000 * ecg.signal)).events
        return sum(e.detector.startswith("p_") and start < e.index / 250 < stop for e in events)

    established = ecg.start + 20, ecg.stop
    assert p_waves("delineate", *established) == 0
    assert p_waves("delineate_v2", *established) > 30
    assert p_waves("delineate", 1, ecg.start) == p_waves("delineate_v2", 1, ecg.start) > 80
