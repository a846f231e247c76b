"""The presets for beats and waves, in the golden model."""

import numpy as np
import pytest
import sleepecg
from scipy.signal import resample_poly

from alssm import GoldenModel, load_spec, make_plan
from alssm.example import ECG_RATE, example_ecg
from alssm.scoring.marks import Marks
from alssm.scoring.score import score_events


def times_by_detector(preset, rate, *signals):
    model = GoldenModel(make_plan(spec := load_spec(preset, rate=rate)))
    for samples in signals:
        events = model.run(np.rint(samples)).events
        yield {
            d: np.array([e.index / rate for e in events if e.detector == d]) for d in spec.detectors
        }


def wave(times, corners, heights):
    """The same polygon in every second, with a little noise."""
    return np.interp(times % 1, corners, heights) + np.random.default_rng(0).normal(
        0, 2, len(times)
    )


@pytest.mark.parametrize("rate", [125, 360, 1000])
def test_qrs_finds_the_beats_that_sleepecg_finds_in_either_polarity(rate):
    ecg = example_ecg()[: 40 * ECG_RATE]
    theirs = np.rint(sleepecg.detect_heartbeats(ecg, ECG_RATE) * 1000 / ECG_RATE).astype(int)
    samples = resample_poly(ecg.astype(float), rate, ECG_RATE)
    for found in times_by_detector("qrs", rate, samples, -samples):
        score = score_events(1000 * found["beat"], Marks(theirs, ("N",) * len(theirs)), "", 1000)
        assert score.f1 > 0.98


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
        assert found[name][found[name] > 3] == pytest.approx(np.arange(3, 10) + time, abs=0.03), (
            name
        )
