"""The presets when the heart stops, when the gain falls, and under hum, spikes and jumps."""

from functools import cache

import numpy as np
import pytest

from alssm import CEngine, GoldenModel, load_spec, make_plan
from alssm.compiler.spec.settings import with_settings
from tests.support.signals import beat_times, bump, ecg, ecg_with_a_pause, pulses

FILLINGS = "p waves", "noise", "hum", "spikes"


@cache
def plan_of(preset, rate, settings):
    return make_plan(with_settings(load_spec(preset, rate=rate), settings))


def events_of(preset, samples, rate, *settings):
    plan = plan_of(preset, rate, settings)
    engine = CEngine(plan, trace=False) if len(samples) > 500_000 else GoldenModel(plan)
    return [e for e in engine.run(np.rint(samples)).events if e.detector == plan.detectors[0].name]


def times_of(preset, samples, rate, *settings):
    return np.array([event.index / rate for event in events_of(preset, samples, rate, *settings)])


@pytest.mark.parametrize("filling", FILLINGS)
@pytest.mark.parametrize(
    ("rate", "gain", "seconds"),
    [(125, 200, 15), (250, -8000, 300), (360, 200, 3600), (1000, 60, 60)],
)
def test_qrs_gives_no_beat_while_the_heart_stands_still(filling, rate, gain, seconds):
    signal, beats = ecg_with_a_pause(filling, seconds, rate)
    assert times_of("qrs", gain * signal, rate) == pytest.approx(beats, abs=0.03)


def test_without_its_memory_it_would():
    signal, beats = ecg_with_a_pause("p waves", 60, 360)
    assert len(times_of("qrs_v2", 200 * signal, 360)) > len(beats) + 40


@pytest.mark.parametrize("filling", ["p waves", "noise", "spikes"])
def test_nor_does_qrs_fast(filling):
    signal, beats = ecg_with_a_pause(filling, 60, 360)
    assert times_of("qrs_fast", 200 * signal, 360) == pytest.approx(beats[2:], abs=0.04)


@pytest.mark.parametrize("filling", FILLINGS)
@pytest.mark.parametrize(("rate", "gain"), [(200, 400), (360, 100)])
def test_qrs_lite_flags_every_event_that_is_no_beat(filling, rate, gain):
    signal, beats = ecg_with_a_pause(filling, 120, rate)
    events = events_of("qrs_lite", gain * signal, rate, "beat.flags=true")
    is_beat = np.array([np.abs(beats - event.index / rate).min() < 0.05 for event in events])
    flags = np.array([event.flags for event in events])
    assert (~is_beat).sum() > 50
    assert all(flags[~is_beat])
    assert flags[:20].tolist() == ["learning"] * 3 + [""] * 17


@pytest.mark.parametrize("per_minute", [40, 75, 150])
@pytest.mark.parametrize(("rate", "gain"), [(125, 2000), (360, 400), (1000, -20_000)])
def test_qrs_follows_a_tenth_of_the_gain_within_four_seconds(per_minute, rate, gain):
    beats = beat_times(per_minute, 50)
    samples = gain * ecg(beats, rate)
    fall = (beats[beats > 20][0] + beats[beats > 20][1]) / 2 + 0.1
    samples[round(fall * rate) :] /= 10
    events = events_of("qrs", samples, rate, "beat.flags=true")
    found = np.array([event.index / rate for event in events])
    lost = [beat for beat in beats if np.abs(found - beat).min() > 0.03]
    assert len(found) == len(beats) - len(lost)
    assert found[found > fall][0] < fall + 4
    assert max(lost) < found[found > fall][0]
    assert [e.flags for e in events if e.index > fall * rate][:4] == ["relearned"] * 3 + [""]


@pytest.mark.parametrize("preset", ["qrs", "qrs_lite"])
def test_without_relearning_no_lower_gain_is_followed(preset):
    samples = 1500 * ecg(beats := beat_times(60, 50), 360)
    samples[20 * 360 :] /= 15
    assert len(times_of(preset, samples, 360)) > 35
    found = times_of(preset, samples, 360, "beat.tracker.relearning=inf")
    assert found == pytest.approx(beats[beats < 20], abs=0.03)


@pytest.mark.parametrize("preset", ["qrs", "qrs_lite"])
def test_a_floor_in_millivolts_holds_from_the_start(preset):
    floor = "input.unit=mV", "input.gain=1000", "beat.tracker.floor=0.24 mV"
    signal = 1000 * ecg(beats := beat_times(60), 360)
    assert times_of(preset, 0.6 * signal, 360, *floor) == pytest.approx(beats, abs=0.03)
    assert len(times_of(preset, 0.18 * signal, 360)) == len(beats)
    assert not len(times_of(preset, 0.18 * signal, 360, *floor))


@pytest.mark.parametrize(("rate", "mains"), [(250, 50), (360, 60), (500, 50), (1000, 60)])
@pytest.mark.parametrize("gain", [100, 10_000])
def test_qrs_finds_its_beats_under_hum_of_nearly_their_height(rate, mains, gain):
    signal = ecg(beats := beat_times(70, 20), rate)
    signal += 0.75 * np.sin(2 * np.pi * mains * np.arange(len(signal)) / rate)
    assert times_of("qrs", gain * signal, rate) == pytest.approx(beats, abs=0.03)


@pytest.mark.parametrize("rate", [125, 500, 1000])
@pytest.mark.parametrize("second", [0.9, 6.8])
@pytest.mark.parametrize("wild", [32_767, -32_768])
def test_one_wild_sample_changes_no_beat(rate, second, wild):
    samples = 100 * ecg(beats := beat_times(60), rate)
    samples[round(second * rate)] = wild
    assert times_of("qrs", samples, rate) == pytest.approx(beats, abs=0.03)


@pytest.mark.parametrize(("rate", "width", "gain"), [(250, 1, 200), (360, 2, 4000), (1000, 4, 50)])
def test_atrial_pacing_adds_no_beat(rate, width, gain):
    signal = ecg(beats := beat_times(70), rate)
    for beat in beats:
        signal[round((beat - 0.2) * rate) :][:width] += 5
    assert times_of("qrs", gain * signal, rate) == pytest.approx(beats, abs=0.03)


def test_a_wide_complex_between_flat_stretches_is_no_step():
    beats, times = beat_times(120, 20), np.arange(20 * 500) / 500
    signal = sum(0.4 * bump(times, b + 0.22, 0.04) - bump(times, b, 0.028) for b in beats)
    signal += np.random.default_rng(0).normal(0, 0.01, len(times))
    assert times_of("qrs", 2000 * signal, 500) == pytest.approx(beats, abs=0.03)


@pytest.mark.parametrize(("rate", "height"), [(100, 400), (500, 60)])
@pytest.mark.parametrize("rise", [0.01, 0.08, 0.15])
@pytest.mark.parametrize("placed", [0.8, 2.0])
def test_pulse_loses_no_beat_when_a_finger_is_put_on(rate, height, rise, placed):
    beats = beat_times(70, 16, first=placed + 1.6)
    samples = height * pulses(beats, rate)
    samples += 25_000 * np.tanh((np.arange(len(samples)) / rate - placed) / (2 * rise))
    assert times_of("pulse", samples, rate) == pytest.approx(beats, abs=0.03)


def test_a_time_scale_fits_qrs_to_a_mouse():
    signal = 500 * ecg(beats := beat_times(75, 40), 250)
    found = times_of("qrs", signal, 2000, "input.time_scale=0.125")
    assert found == pytest.approx(beats / 8, abs=0.004)
