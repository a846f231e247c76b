"""Wavefronts and a catheter's depth, on simulated fields."""

import numpy as np
import pytest
from scipy.integrate import quad
from scipy.signal import find_peaks

from alssm import GoldenModel, InputError, make_plan, parse_spec
from alssm.maps import (
    Front,
    activation_times,
    beat_depths,
    dipole_line,
    filter_bank,
    find_fronts,
    fronts_by_beat,
    isopotential_map,
    load_layout,
)
from examples.maps.recordings import BEAT_SAMPLES, CATHETER, RATE, esophagus, simulated_fronts

LAYOUT = load_layout(CATHETER)


def turn(degrees):
    return np.abs((np.asarray(degrees) + 180) % 360 - 180)


@pytest.mark.parametrize(
    ("travel", "direction", "rotation"), [(0, 0, 0), (4, 70, 200), (-9, 215, 35)]
)
def test_the_dipole_line_is_the_integral_of_its_dipoles(travel, direction, rotation):
    heading, turned, axis = *np.radians([direction, rotation]), np.array([0, 0, 1])
    normal = np.array([np.cos(turned), np.sin(turned), 0])
    moment = np.cos(heading) * axis + np.sin(heading) * np.cross(axis, normal)

    def potential(name):
        def of_one(along):
            source = 10 * axis + 10 * normal + travel * moment + along * np.cross(normal, moment)
            way = LAYOUT.electrodes[name] - source
            return way @ moment / np.linalg.norm(way) ** 3

        return quad(of_one, -7.5, 7.5)[0]

    expected = [potential(plus) - potential(minus) for plus, minus in LAYOUT.channels[:4]]
    assert dipole_line(LAYOUT, "lower", travel, direction, rotation) == pytest.approx(expected)


def test_fronts_at_20_db_come_within_a_grid_step_and_a_tenth_of_their_speed():
    truth = np.random.default_rng(0).uniform([0, 0, 0.5], [360, 360, 1.7], (40, 3))
    samples = simulated_fronts(LAYOUT, [{"lower": each} for each in truth])
    fronts = find_fronts(LAYOUT, samples, RATE)
    assert [front.area for front in fronts] == ["lower"] * len(truth)
    indices, *found = np.transpose([(f.index, f.direction, f.rotation, f.speed) for f in fronts])
    assert np.abs(indices % BEAT_SAMPLES - BEAT_SAMPLES // 2).max() <= 2
    assert turn(found[:2] - truth.T[:2]).max() <= 10
    assert np.abs(found[2] / truth[:, 2] - 1).max() <= 0.1


def test_a_front_is_what_a_search_on_the_samples_finds():
    samples = simulated_fronts(LAYOUT, [{"lower": (75, 140, 0.9)}], seed=3)
    (front,) = find_fronts(LAYOUT, samples, RATE)
    offsets = np.arange(-32, 33)
    window = samples[front.index + offsets, :4] - samples[front.index + offsets, :4].mean(axis=0)
    grid = np.meshgrid(np.arange(55, 96, 2.5), np.arange(120, 161, 2.5), np.arange(0.7, 1.1, 0.01))
    directions, rotations, speeds = (each.reshape(-1, 1) for each in grid)
    shapes = dipole_line(LAYOUT, "lower", 1000 * speeds * offsets / RATE, directions, rotations)
    shapes -= shapes.mean(axis=1, keepdims=True)
    energies, correlations = (shapes**2).sum(axis=(1, 2)), (shapes * window).sum(axis=(1, 2))
    best = (correlations**2 / energies).argmax()
    assert (front.direction, front.rotation) == pytest.approx(
        (*directions[best], *rotations[best]), abs=2.5
    )
    assert (front.speed, front.strength) == pytest.approx(
        (*speeds[best], correlations[best] / energies[best]), rel=0.02
    )


def test_noise_flat_lines_and_a_spike_in_one_channel_are_no_fronts():
    samples = simulated_fronts(LAYOUT, [{}, {}])
    samples[600:615, 1] += 500
    assert find_fronts(LAYOUT, samples, RATE) == find_fronts(LAYOUT, np.ones((300, 8)), RATE) == []


def test_the_filter_bank_names_each_direction():
    directions = [0, 90, 210, 300]
    samples = simulated_fronts(LAYOUT, [{"upper": (each, 30, 1)} for each in directions])
    plan = make_plan(parse_spec(filter_bank(LAYOUT, "upper", RATE, rotation=30)))
    events = GoldenModel(plan).run(samples[:, 4:]).events
    assert [event.hypothesis for event in events] == [f"towards_{each}" for each in directions]


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format = 1", "format = 2", "format 2 is not known.*upgrade"),
        ("distance", "distanse", "did you mean 'distance'"),
        ('"bottom"]', '"botom"]', r"channels\[0\]: .* did you mean 'bottom'"),
        ('"bottom"]', '"lower_a"]', "its ends are in one place"),
        ("[1, 2, 3, 4]", "[1, 2, 9]", "areas.lower.channels: give different numbers from 1 to 8"),
        ("[1, 2, 3, 4]", "[1, 2]", "give at least 3"),
        ("[0, 0, 40]", "[40, 0, 0]", "lay the catheter along z"),
        ("[0, 0, 40]", "[0, 40]", "electrodes.top: has 2 entries"),
    ],
)
def test_a_bad_layout_is_refused(tmp_path, old, new, message):
    (path := tmp_path / "bad.toml").write_text(CATHETER.read_text().replace(old, new))
    with pytest.raises(InputError, match=message):
        load_layout(path)


def field(places):
    """Two waves that travel along the catheter, by instant and place in electrode spacings."""
    times, lobe = np.linspace(-1, 1, 200)[:, None], (places - 5) / 1.5
    first = np.exp(-(((times + 0.5 - 0.02 * places) / 0.06) ** 2) - ((places - 2.5) / 1.5) ** 2 / 2)
    second = np.exp(-(((times + 0.015 * places) / 0.1) ** 2)) * lobe / (1 + lobe**2 / 2) ** 1.5
    return first + 2 * second


@pytest.mark.parametrize("swing", [0.2, 0.6, 1.2])
def test_a_drift_is_recovered_within_a_tenth_of_the_spacing_and_sharpens_the_map(swing):
    random, drift = np.random.default_rng(0), swing * np.sin(0.9 * np.arange(20))
    drift -= drift.mean()
    beats = np.array([field(np.arange(9) + depth) for depth in drift])
    beats += random.normal(0, beats.std() / 10, beats.shape) + random.normal(size=(20, 1, 9))
    assert np.abs(beat_depths(beats, spacing=10) - 10 * drift).max() <= 1

    aligned = isopotential_map(beats)
    assert np.std(aligned.potentials - field(aligned.positions)) < 0.06 * np.std(
        field(aligned.positions)
    )


def test_flat_beats_have_not_moved_and_too_few_channels_are_refused():
    assert not isopotential_map(np.zeros((3, 20, 5))).depths.any()
    with pytest.raises(InputError, match="4 channels or more"):
        beat_depths(np.zeros((3, 20, 3)))


def test_isochrones_are_those_of_a_plane_wave_through_both_areas():
    layout = load_layout(CATHETER)
    # At 0.5 m/s and 60° from the catheter, a front takes 20 ms from one area to the other.
    beat = [Front(100, "lower", 60, 0, 0.5, 1, 0), Front(120, "upper", 60, 0, 0.5, 1, 0)]
    later = Front(400, "lower", 60, 0, 0.5, 1, 0)
    assert fronts_by_beat([later, *beat], 1000) == [beat, [later]]
    across, along = np.random.default_rng(0).uniform(-30, 60, (2, 50))
    expected = ((along - 20) * np.cos(np.pi / 3) + across * np.sin(np.pi / 3)) / 0.5
    assert activation_times(layout, beat, 1000, across, along) == pytest.approx(expected)


def test_real_atrial_waves_are_found_and_a_silent_area_says_what_it_lacks(caplog):
    samples = esophagus()[:7500, :3]
    layout = load_layout(CATHETER.with_name("rings.toml"))
    atrial_dips, _ = find_peaks(-samples[:, 1], prominence=100, wlen=120)
    found = np.array([front.index for front in find_fronts(layout, samples, 2400, cost_ratio=0.2)])
    assert len(atrial_dips) == 4
    assert np.abs(found - atrial_dips[:, None]).min(axis=1).max() < 30
    assert "its electrodes lie on one line" in caplog.text

    assert not find_fronts(layout, samples, 2400, cost_ratio=0.02)
    assert "'atrium' has no front. The best template, at index" in caplog.text
