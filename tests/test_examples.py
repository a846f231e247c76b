"""Each worked example finds what its recording holds, in the golden model unless said."""

from pathlib import Path

import numpy as np
import pytest
from scipy.signal import find_peaks, savgol_filter

from alssm import FloatEngine, GoldenModel, InputError, load_spec, make_plan
from examples import recordings

EXAMPLES = Path(recordings.__file__).parent


def run(name):
    return GoldenModel(make_plan(load_spec(EXAMPLES / f"{name}.toml"))).run(
        recordings.recording(name)
    )


def assert_found(result, expected, within, hypothesis=None):
    """All that lie where there are results, and no others."""
    expected = [index for index in expected if result.index[0] < index < result.index[-1]]
    found = [event.index for event in result.events if hypothesis in (None, event.hypothesis)]
    assert len(found) == len(expected) > 0
    assert np.abs(np.subtract(found, expected)).max() <= within


def rms(values):
    return np.sqrt(np.mean(np.square(values)))


@pytest.mark.parametrize(("name", "beats"), [("two_shapes", 10), ("shapes_on_baseline", 8)])
def test_two_shapes_are_told_apart(name, beats):
    result = run(name)
    peaks, _ = find_peaks(recordings.two_shapes(), prominence=250, wlen=400, distance=200)
    assert len(result.events) == 2 * beats
    assert_found(result, peaks[::2], 10, "atrial")
    assert_found(result, peaks[1::2], 20, "ventricular")


def test_each_qrs_complex_in_three_leads_has_its_p_wave_and_its_t_wave():
    result = run("p_waves")
    r_peaks, _ = find_peaks(recordings.p_waves()[:, 1], height=800, distance=100)
    assert_found(result, r_peaks - 41, 5, "p_wave")
    assert_found(result, r_peaks + 85, 5, "t_wave")


def test_sine_pulses_are_found_at_any_phase():
    assert_found(run("sine_pulse"), recordings.PULSE_CENTRES, 5)


def test_pulses_are_separated_from_their_baseline():
    result, centres = run("pulse_separation"), recordings.PULSE_CENTRES
    assert_found(result, centres, 1)
    rows = np.searchsorted(result.index, centres)
    assert result.trace["pulse"][rows] == pytest.approx([300, -200, 0], abs=8)
    baseline = recordings.wander(2600, 1500)[centres]
    assert result.trace["baseline"][rows] == pytest.approx(baseline, abs=8)


def test_the_baseline_is_recovered():
    result = run("baseline_recovery")
    assert rms(result.trace["baseline"] - recordings.wander(3000, 2000)[result.index]) < 10
    assert rms(result.trace["ecg"] - recordings.clean_ecg()[result.index]) < 10


def test_mains_hum_goes_and_the_ecg_stays():
    result = run("mains")
    ecg = recordings.clean_ecg()[result.index]
    error = result.trace["ecg"] - ecg
    assert abs(np.mean(error * np.exp(2j * np.pi * result.index / 6))) < 1
    assert rms(error) < 0.03 * rms(ecg)


def test_the_morse_letter_is_told_from_those_that_contain_it():
    result, keying = run("morse"), recordings.morse_keying()
    starts = [n + 3 for n in range(len(keying)) if keying.startswith("00010111000", n)]
    assert_found(result, np.multiply(starts, recordings.MORSE_UNIT), 2)
    assert [e.amplitudes[0] for e in result.events] == pytest.approx([200, 200], abs=20)


def test_modulation_is_told_from_a_steady_carrier():
    assert_found(run("modulated"), [1000], 15)


def test_model_switches_are_found_with_their_direction():
    result = run("model_switch")
    assert_found(result, recordings.SWITCHES[::2], 2, "slow_to_fast")
    assert_found(result, recordings.SWITCHES[1::2], 2, "fast_to_slow")


def test_outliers_are_found_and_repaired():
    result = run("outliers")
    assert_found(result, recordings.OUTLIER_STARTS, 2)
    found = [event.index for event in result.events]
    repaired = result.trace["repaired"][np.searchsorted(result.index, found)]
    assert repaired == pytest.approx(recordings.wander(800, 400)[found], abs=10)


@pytest.mark.parametrize(("column", "derivative"), [("smooth", 0), ("slope", 1)])
def test_savitzky_golay_is_scipys(column, derivative):
    samples = recordings.savitzky_golay()
    expected = savgol_filter(samples, 11, 3, deriv=derivative)[5:-5]
    exact = FloatEngine(load_spec(EXAMPLES / "savitzky_golay.toml")).run(samples)
    np.testing.assert_allclose(exact.trace[column], expected, atol=1e-8)
    np.testing.assert_allclose(run("savitzky_golay").trace[column], expected, atol=0.5)


def test_a_quantised_signal_is_reconstructed_in_float():
    spec, truth = load_spec(EXAMPLES / "quantised.toml"), recordings.wander(3000, 1500)
    error = FloatEngine(spec).run(recordings.quantised()).trace["smooth"] - truth
    assert rms(error) < rms(50 * np.rint(truth / 50) - truth) / 3
    with pytest.raises(InputError, match=r"constant_weight.*--engine float"):
        make_plan(spec)


def test_two_kinds_of_p_wave_are_told_apart():
    result = run("two_p_waves")
    r_peaks, _ = find_peaks(recordings.p_waves()[:, 1], height=800, distance=100)
    assert_found(result, r_peaks[recordings.ECTOPIC_BEATS] - 41, 5, "ectopic")
    assert_found(result, np.delete(r_peaks, recordings.ECTOPIC_BEATS) - 41, 5, "sinus")


def test_echoes_are_timed_between_the_samples():
    events = run("echoes").events
    assert [e.index + e.fraction for e in events] == pytest.approx(recordings.ECHO_TIMES, abs=0.1)
    assert [e.lcr for e in events] == pytest.approx([100, 60, 30], abs=1)


@pytest.mark.parametrize("gain", [0.05, 1, -20])
def test_templates_sort_the_spikes_by_their_sources_at_any_gain(gain):
    plan = make_plan(load_spec(EXAMPLES / "spike_sorting.toml"))
    result = GoldenModel(plan).run(np.rint(gain * recordings.spikes()))
    assert_found(result, recordings.SPIKE_STARTS, 0)
    assert [event.template for event in result.events] == [0, 1, 2] * 3
    assert [event.members for event in result.events] == [1, 1, 1, 2, 2, 2, 3, 3, 3]
