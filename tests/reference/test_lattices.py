"""Reflection coefficients, lattice filters and the model of a beat, against SciPy."""

import numpy as np
import pytest
import tomlkit
from scipy.linalg import solve_toeplitz
from scipy.optimize import minimize_scalar
from scipy.signal import lfilter

from alssm import FloatEngine, GoldenModel, InputError, load_spec, make_plan, parse_spec
from alssm.compiler.plan.plan import Plan
from alssm.lattices import (
    LatticeFilter,
    autocorrelation,
    burg,
    choose_order,
    error_db,
    fit_beat,
    levinson,
    step_down,
    step_up,
)
from alssm.maths.lattice import coefficient_codes
from alssm.recordings.example import example_ecg
from tests.support.lattices import COEFFICIENTS, lattice
from tests.support.specs import assert_same, in_chunks, planned
from tests.test_examples import EXAMPLES

TRUE = [0.9, -0.6, 0.4]


def noise(count=400):
    return np.random.default_rng(0).normal(size=count)


def process(count):
    return lfilter([1], step_up(TRUE), noise(count))


def test_two_stages_by_hand():
    assert step_up([0.5, -0.25]) == pytest.approx([1, -0.5 - 0.125, 0.25])


def test_levinson_solves_the_normal_equations():
    signal = process(400)
    lags = autocorrelation(signal, 6)
    assert lags == pytest.approx(np.correlate(signal, signal, "full")[399:406])
    assert -step_up(levinson(lags))[1:] == pytest.approx(solve_toeplitz(lags[:-1], lags[1:]))


def test_each_of_burgs_stages_leaves_the_least_error():
    signal = process(60)
    found = burg(signal, 4)

    def error(k, stage):
        taps = step_up([*found[:stage], k])
        return sum(np.sum(np.convolve(signal, own, "valid") ** 2) for own in (taps, taps[::-1]))

    searched = [minimize_scalar(error, args=(stage,)).x for stage in range(4)]
    assert found == pytest.approx(searched, abs=1e-6)


def test_a_process_gives_back_its_coefficients_and_its_order():
    signal = process(20_000)
    for found in (burg(signal, 10), levinson(autocorrelation(signal, 10))):
        assert found == pytest.approx([*TRUE, *[0] * 7], abs=0.03)
        assert choose_order(found) == 3
    assert choose_order([0.9, 0, 0.5, 0, 0, 0]) == 3


def test_silence_has_no_coefficients():
    assert not burg(np.zeros(9), 3).any()
    assert not levinson(autocorrelation(np.zeros(9), 3)).any()


def test_the_filters_are_those_of_the_polynomial():
    taps, signal = step_up(TRUE), noise()
    assert LatticeFilter(TRUE).analysed(signal) == pytest.approx(lfilter(taps, [1], signal))
    assert LatticeFilter(TRUE).synthesised(signal) == pytest.approx(lfilter([1], taps, signal))


@pytest.mark.parametrize(
    "response",
    [[1, 2.5, -3, 0.7], [1, 1], [1, 3, 1], [1, 2, 1], [1, 0, -1], [1, 2, 2, 1], [1, 4, 6, 4, 1]],
)
def test_an_ma_lattice_has_the_response_also_where_k_is_one(response):
    impulse = np.eye(len(response) + 2)[0]
    assert LatticeFilter(step_down(response)).analysed(impulse) == pytest.approx([*response, 0, 0])


@pytest.mark.parametrize(
    ("response", "message"),
    [([1, 2, 3, 1], "no lattice has this response: stage 3"), ([2, 1], "divide it by its first")],
)
def test_a_response_with_no_lattice_is_refused(response, message):
    with pytest.raises(InputError, match=message):
        step_down(response)


def test_the_cascade_is_a_beat_as_far_as_its_ma_lattice_reaches():
    beat = np.concatenate([[0, 0], example_ecg()[100:220] - 0.5])
    short = fit_beat(beat, 8, 40).impulse_response(len(beat))
    assert short[:43] == pytest.approx(beat[:43])
    assert -30 < error_db(beat, short) < 0
    assert error_db(beat, fit_beat(beat, 8, 119).impulse_response(len(beat))) < -100
    assert error_db([3, 4], [3, 3.5]) == pytest.approx(-20)


@pytest.mark.parametrize("bits", [6, 13, 32])
def test_in_integers_synthesis_undoes_analysis_while_the_coefficients_change(bits):
    random = np.random.default_rng(bits)
    analysis, synthesis = (LatticeFilter(np.zeros(7), bits) for _ in range(2))
    for _ in range(5):
        analysis.coefficients = synthesis.coefficients = coefficient_codes(random.uniform(-1, 1, 7))
        samples = random.integers(-1 << (bits - 1), 1 << (bits - 1), 50)
        assert np.array_equal(synthesis.synthesised(analysis.analysed(samples)), samples)


def test_a_cores_residual_and_autocorrelations_are_the_direct_ones():
    spec, samples = load_spec(EXAMPLES / "lattice.toml"), example_ecg()[:1100]
    result = GoldenModel(make_plan(spec)).run(samples)
    exact = lfilter(step_up(spec.lattice.coefficients), [1], samples)
    assert FloatEngine(spec).run(samples).trace["residual"] == pytest.approx(exact)
    assert np.abs(result.trace["residual"] - exact).max() < 2
    assert exact.std() < samples.std() / 10
    blocks = samples[:1024].reshape(2, 512).astype(np.int64)
    direct = [tuple(np.correlate(block, block, "full")[511:528]) for block in blocks]
    assert [(sums.index, sums.values) for sums in result.sums] == [
        *zip((0, 512), direct, strict=True)
    ]


def test_chunks_and_a_stored_plan_change_no_bit():
    plan = planned(lattice(block=7))
    samples = np.random.default_rng(0).integers(-128, 128, 200)
    stored = Plan.from_json(plan.to_json())
    assert_same(in_chunks(GoldenModel(stored), samples, 0), GoldenModel(plan).run(samples))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (lattice(order=len(COEFFICIENTS) - 1), "give fewer, or raise it"),
        (lattice(coefficients=[1], direction="synthesis"), "a synthesis grows without end"),
        (lattice(coefficients=[2**15]), "lattice.coefficients"),
        (lattice(block=5), "use more than the order"),
        (lattice(block=9, direction="synthesis"), "only an analysis"),
        (lattice(32, block=9), "past the limit of 64"),
        (lattice() | {"input": {"bits": 8, "channels": 2}}, "takes one signal"),
        (lattice() | {"segments": {"all": {"from": 0, "to": 3}}}, "a core of its own"),
    ],
)
def test_a_bad_lattice_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        make_plan(parse_spec(tomlkit.dumps(tables)))
