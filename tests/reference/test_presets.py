"""The presets for beats and waves, in the golden model."""

from functools import cache

import numpy as np
import pytest
import sleepecg
from scipy.signal import resample_poly

from alssm import GoldenModel, load_spec, make_plan
from alssm.applications.scoring.marks import Marks
from alssm.applications.scoring.score import score_events
from alssm.recordings.example import ECG_RATE, example_ecg
from tests.support.signals import beat_times, bump, ecg, pulses


@cache
def plan_of(preset, rate, channels):
    return make_plan(load_spec(preset, rate=rate, channels=channels))


def times_by_detector(preset, rate, *signals):
    for samples in signals:
        plan = plan_of(preset, rate, np.size(samples[0]))
        events = GoldenModel(plan).run(np.rint(samples)).events
        names = [rule.name for rule in plan.reporting]
        yield {d: np.array([e.index / rate for e in events if e.detector == d]) for d in names}


def assert_beats(samples, beats, rate=360, within=0.03, preset="qrs"):
    """These, and no others."""
    (found,) = times_by_detector(preset, rate, samples)
    assert found["beat"] == pytest.approx(beats, abs=within)


def wave(times, corners, heights):
    """The same polygon in every second, with a little noise."""
    return np.interp(times % 1, corners, heights) + np.random.default_rng(0).normal(
        0, 2, len(times)
    )


@pytest.mark.parametrize(
    ("preset", "rate"), [("qrs", 125), ("qrs", 360), ("qrs", 1000), ("qrs_lite", 250)]
)
def test_qrs_finds_the_beats_that_sleepecg_finds_in_either_polarity(preset, rate):
    ecg = example_ecg()[: 40 * ECG_RATE]
    theirs = np.rint(sleepecg.detect_heartbeats(ecg, ECG_RATE) * 1000 / ECG_RATE).astype(int)
    samples = resample_poly(ecg.astype(float), rate, ECG_RATE)
    for found in times_by_detector(preset, rate, samples, -samples):
        score = score_events(1000 * found["beat"], Marks(theirs, ("N",) * len(theirs)), "", 1000)
        assert score.f1 > 0.98


@pytest.mark.parametrize(("gain", "offset"), [(30, 0), (30, -32_000), (-1000, 9000), (27_000, 0)])
def test_qrs_needs_no_gain_and_no_offset(gain, offset):
    assert_beats(gain * ecg(beats := beat_times(70), 360) + offset, beats)


@pytest.mark.parametrize("rate", [125, 360, 1000])
@pytest.mark.parametrize("per_minute", [25, 40, 150, 240, 300])
def test_qrs_holds_at_any_heart_rate(per_minute, rate):
    assert_beats(200 * ecg(beats := beat_times(per_minute, 20), rate), beats, rate)


@pytest.mark.parametrize("rate", [200, 360])
@pytest.mark.parametrize(
    ("per_minute", "gain", "offset", "t_wave"),
    [(35, 200, 0, 0.3), (240, 200, 0, 0.3), (70, 40, -1900, 0.3), (70, -1500, 200, 1)],
)
def test_so_does_qrs_lite_and_at_any_gain(rate, per_minute, gain, offset, t_wave):
    samples = gain * ecg(beats := beat_times(per_minute, 20), rate, t_wave=t_wave) + offset
    assert_beats(samples, beats, rate, preset="qrs_lite")


def test_qrs_follows_a_tachycardia_from_its_first_beat():
    beats = np.cumsum([0.5, *[0.8] * 8, *[0.22] * 30, *[1.0] * 5])
    assert_beats(200 * ecg(beats, 360), beats)


@pytest.mark.parametrize("per_minute", [30, 60, 100])
@pytest.mark.parametrize("t_wave", [1.5, -1.5])
def test_qrs_passes_over_t_waves_that_are_taller(per_minute, t_wave):
    assert_beats(200 * ecg(beats := beat_times(per_minute), 360, t_wave=t_wave), beats)


@pytest.mark.parametrize("start", [0.45, 0.6, 0.75, 1.0, 1.4])
def test_qrs_may_start_anywhere_in_a_beat(start):
    beats = beat_times(45)
    assert_beats(200 * ecg(beats, 360, t_wave=0.8)[round(start * 360) :], beats[1:] - start)


@pytest.mark.parametrize("has_p_waves", [False, True])
def test_qrs_finds_nothing_in_a_pause_of_ten_seconds(has_p_waves):
    paced = beat_times(75, 24)
    beats = paced[(paced < 6) | (paced > 16)]
    p_waves = (paced if has_p_waves else beats) - 0.16
    assert_beats(200 * ecg(beats, 360, p_waves=p_waves), beats)


@pytest.mark.parametrize("factor", [0.25, 6])
def test_qrs_follows_a_change_of_gain(factor):
    samples = 400 * ecg(beats := beat_times(60, 24), 360)
    samples[8 * 360 :] *= factor
    assert_beats(samples, beats)


@pytest.mark.parametrize("rail", [511, -2048, 32_767])
def test_qrs_finds_no_beat_at_the_ends_of_a_stretch_on_the_rail(rail):
    samples = 200 * ecg(beats := beat_times(60), 360)
    samples[round(3.95 * 360) : round(6.95 * 360)] = rail
    assert_beats(samples, beats[(beats < 3.95) | (beats > 6.95)])


@pytest.mark.parametrize("leads", [2, 12])
@pytest.mark.parametrize("fault", ["dead", "noisy", "comes off", "turns noisy"])
def test_one_bad_lead_does_not_spoil_the_others(fault, leads):
    beats = beat_times(70, 20)
    samples = np.column_stack([(n + 1) * 60 * ecg(beats, 250, seed=n) for n in range(leads)])
    start = 0 if fault in ("dead", "noisy") else 8 * 250
    noise = np.random.default_rng(0).normal(0, 3000 * ("noisy" in fault), len(samples))
    samples[start:, -1] = noise[start:]
    assert_beats(samples, beats, 250, within=0.05)


@pytest.mark.parametrize(("gain", "leads"), [(100, 1), (20_000, 1), (1000, 3)])
@pytest.mark.parametrize("lobes", [[1], [-1], [1, -0.7], [-0.6, 1]], ids=str)
def test_delineate_finds_waves_of_either_sign_and_of_two_phases(lobes, gain, leads):
    beats, times = beat_times(60, 8, first=0.8), np.arange(9 * 500) / 500
    samples = np.random.default_rng(0).normal(0, 0.003, len(times))
    spans = {"p": (-0.21, -0.11, 0.12), "t": (0.18, 0.38, 0.3)}
    for beat in beats:
        samples += bump(times, beat, 0.011) - 0.25 * bump(times, beat + 0.028, 0.01)
        for start, stop, height in spans.values():
            places = (times - beat - start) / (stop - start) * len(lobes)
            for number, lobe in enumerate(lobes):
                samples += height * lobe * np.sin(np.pi * (places - number).clip(0, 1))
    (found,) = times_by_detector("delineate", 500, gain * np.outer(samples, [1, -2, 0][:leads]))
    for point, time in (("p_onset", -0.21), ("p_offset", -0.11), ("t_offset", 0.38)):
        assert found[point] == pytest.approx(beats + time, abs=0.03 + 1e-9), point


@pytest.mark.parametrize(
    ("rate", "gain", "offset"), [(100, 30, 2000), (300, 900, 0), (1000, 25_000, 0)]
)
@pytest.mark.parametrize("per_minute", [35, 60, 100])
def test_pulse_needs_no_gain_and_counts_no_dicrotic_wave(per_minute, rate, gain, offset):
    beats = beat_times(per_minute)
    (found,) = times_by_detector("pulse", rate, gain * pulses(beats, rate) + offset)
    assert found["systolic_peak"] == pytest.approx(beats, abs=0.03)


def test_delineate_finds_the_corners_of_drawn_waves_and_no_p_wave_where_there_is_none():
    points = {"p_onset": 0.2, "p_peak": 0.255, "p_offset": 0.31, "qrs_onset": 0.36, "qrs_peak": 0.4}
    points |= {"qrs_offset": 0.45, "t_onset": 0.56, "t_peak": 0.67, "t_offset": 0.75}
    times = np.arange(0, 6.1, 1 / 500)
    whole, without_p = (
        wave(times, [*points.values()], [0, p, 0, 0, 1200, 0, 0, 300, 0]) for p in (120, 0)
    )
    found, found_without = times_by_detector("delineate", 500, whole, without_p)
    for name, own in found.items():
        assert own[-5:] == pytest.approx(np.arange(1, 6) + points[name], abs=0.03), name
        assert len(found_without[name]) == (0 if name.startswith("p_") else 6), name


@pytest.mark.parametrize(("rate", "height"), [(100, 300), (500, 8000)])
def test_pulse_finds_each_point_once_in_a_beat_with_a_tall_dicrotic_wave(rate, height):
    points = {"foot": 0.2, "systolic_peak": 0.32, "dicrotic_notch": 0.55}
    times, heights = np.arange(0, 10, 1 / rate), np.array([0.1, 0, 1, 0.4, 0.5, 0.1]) * height
    (found,) = times_by_detector(
        "pulse", rate, wave(times, [0, *points.values(), 0.65, 1], heights)
    )
    for name, time in points.items():
        assert found[name] == pytest.approx(np.arange(10) + time, abs=0.03), name
