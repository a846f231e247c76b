"""Harmonic retrieval, against known poles, the SVD and the Cramér-Rao bound."""

import numpy as np
import pytest
from scipy.linalg import hankel
from scipy.signal import detrend

from alssm import FloatEngine, GoldenModel, InputError, Spec, load_spec, make_plan
from alssm.harmonics import (
    detrended,
    directions_of_arrival,
    estimate_order,
    gram_matrix,
    hankel_matrix,
    poles_from_gram,
    retrieve,
)
from benchmarks.two_tones import LENGTH, TwoTones, are_resolved
from examples.methods import late_fields
from tests.support.lattices import summing
from tests.support.specs import planned

TIMES = np.arange(50)[:, None]


def test_both_descriptions_hold_the_same_blocks():
    samples = np.arange(10).reshape(5, 2)
    assert hankel_matrix(samples, 4).tolist()[:2] == [[0, 1, 2, 3], [2, 3, 4, 5]]
    traditional = hankel_matrix(samples, 2, description="traditional")
    assert traditional.tolist() == [[0, 2, 4, 6], [1, 3, 5, 7], [2, 4, 6, 8], [3, 5, 7, 9]]


@pytest.mark.parametrize("description", ["extended", "traditional"])
@pytest.mark.parametrize("total", [False, True])
def test_damped_tones_and_a_decay_are_found_with_their_amplitudes_and_phases(description, total):
    heights, phases = np.array([2, 0.5, 1]), np.array([0.3, -2, 1])
    tone = heights * np.exp(-3 * TIMES / 100) * np.cos(2 * np.pi * 12 * TIMES / 100 + phases)
    samples = tone + [1, -2, 3] * np.exp(-8 * TIMES / 100)
    decay, found = retrieve(
        samples, description=description, total_least_squares=total
    ).oscillations(100)
    assert (found.frequency, found.damping) == pytest.approx((12, 3))
    assert (*found.amplitudes, *found.phases) == pytest.approx([*heights, *phases])
    assert (decay.frequency, decay.damping, *decay.amplitudes) == pytest.approx((0, 8, 1, 2, 3))
    assert decay.phases == pytest.approx([0, np.pi, 0])


def test_forward_backward_keeps_the_amplitudes():
    (found,) = retrieve(3 * np.cos(TIMES + 0.5), 6, forward_backward=True).oscillations()
    assert (found.frequency, *found.amplitudes, *found.phases) == pytest.approx(
        (1 / (2 * np.pi), 3, 0.5)
    )


def test_the_bound_is_near_that_of_one_tone_for_tones_far_apart(monkeypatch):
    monkeypatch.setattr("benchmarks.two_tones.FREQUENCIES", np.array([0.15, 0.35]))
    rife_and_boorstyn = 24 * 0.01 / (8 * (2 * np.pi) ** 2 * LENGTH * (LENGTH**2 - 1))
    assert TwoTones(20).bound() == pytest.approx(rife_and_boorstyn, rel=0.03)


def test_half_a_bin_is_resolved_near_the_bound_and_best_forward_and_backward():
    gains = []
    for seed in range(5):
        case = TwoTones(20, seed)
        both, forward = case.errors(400, forward_backward=True), TwoTones(20, seed).errors(400)
        assert are_resolved(both).all()
        assert -0.5 < case.above_the_bound(both) < 1.5
        gains.append(case.above_the_bound(forward) - case.above_the_bound(both))
    # Phases that differ enough from channel to channel leave it nothing to gain.
    assert np.mean(gains) > 0.2
    assert min(gains) > -0.05


def test_the_criteria_count_the_exponentials():
    case, noise = TwoTones(20), np.random.default_rng(0).normal(size=(64, 8))
    draws = [case.drawn() for _ in range(20)]
    assert {estimate_order(samples) for samples in draws} == {4}
    assert np.median([estimate_order(samples, criterion="aic") for samples in draws]) == 4
    assert estimate_order(noise) == estimate_order(np.zeros(9)) == 0


@pytest.mark.parametrize("are_coherent", [False, True])
def test_directions_of_arrival(are_coherent):
    random, angles = np.random.default_rng(0), np.array([-30, 10, 20])
    steering = np.exp(1j * np.pi * np.outer(np.sin(np.radians(angles)), np.arange(12)))
    sources = np.exp(2j * np.pi * random.random((60, 1 if are_coherent else 3))) * [1, 1j, -1]
    snapshots = sources @ steering + random.normal(0, 0.05, (60, 12, 2)) @ [1, 1j]
    assert directions_of_arrival(snapshots) == pytest.approx(angles, abs=0.3)


@pytest.mark.parametrize("engine", [lambda spec: GoldenModel(make_plan(spec)), FloatEngine])
def test_the_sums_give_the_gram_matrix_and_the_poles_of_the_svd(engine):
    spec = load_spec(late_fields.SPEC)
    samples = late_fields.late() + np.array([6000, 0, -6000])
    plan, result = make_plan(spec), engine(spec).run(samples)
    assert [sums.index for sums in result.sums] == [event.index for event in result.events]
    assert len(result.sums) == 20
    for sums in result.sums:
        window = detrend(samples[sums.index + 48 : sums.index + 145], axis=0)
        matrix = np.hstack([hankel(own[:64], own[63:]) for own in window.T])
        gram = gram_matrix(plan, sums)
        np.testing.assert_allclose(gram, matrix @ matrix.T, atol=1e-11 * gram.max())
        for options in ({}, {"forward_backward": True, "total_least_squares": True}):
            direct = retrieve(detrended(window), 6, rows=64, **options).poles
            found = poles_from_gram(gram, 6, **options)
            np.testing.assert_allclose(np.sort_complex(found), np.sort_complex(direct), atol=1e-9)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: retrieve([1, 2, 3]), "give 4 or more"),
        (lambda: retrieve([1, 2, 3, np.nan]), "none lost"),
        (lambda: retrieve(TIMES, 40), "more than these samples can tell apart"),
        (lambda: retrieve(TIMES, 2, rows=51), "use 2 to 50"),
        (lambda: retrieve(TIMES, 2, description="traditional", forward_backward=True), "extended"),
        (lambda: directions_of_arrival(np.ones((5, 5)), spacing=0.6), "use up to 0.5"),
        (lambda: planned(summing(to=1)), "4 to 65,536"),
        (lambda: planned(summing(rows=11)), "use up to 10"),
        (lambda: make_plan(Spec(**summing() | {"input": {"bits": 6, "streams": 2}})), "one stream"),
    ],
)
def test_what_cannot_be_solved_is_refused(call, message):
    with pytest.raises(InputError, match=message):
        call()
