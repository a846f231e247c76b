import lmlib
import numpy as np
import pytest

from alssm import FloatEngine, Spec, load_spec, parse_spec
from alssm.example import example_ecg
from tests.support.direct import DirectFit, errors, float_tolerance, worst_error
from tests.support.random_specs import random_tables
from tests.support.specs import (
    assert_same,
    hard_recording,
    in_chunks,
    planned,
    single_window,
    telling_indices,
)

LINE_HYPOTHESES = [
    "free",
    "continuous",
    "straight",
    "left_horizontal",
    "right_horizontal",
    "peak",
    "step",
]


@pytest.mark.parametrize("seed", range(1000, 1030))
def test_random_specs_agree_with_direct_sums(seed):
    tables = random_tables(seed, longest=400)
    plan = planned(tables)
    samples = np.tile(hard_recording(plan, seed), (2, 1))
    result = FloatEngine(Spec.model_validate(tables)).run(samples)
    indices = np.intersect1d(telling_indices(plan, samples, 15, seed), result.index)
    for column, error in errors(result, DirectFit(tables).trace(samples, indices), indices).items():
        assert error < float_tolerance(plan, column), column


@pytest.mark.parametrize(
    "tables",
    [
        single_window(-1500, 1499, degree=8, bits=32),
        single_window(0, 2999, bits=24, gamma=0.9),
        single_window(-2999, 0, bits=24, gamma=1.1),
        single_window(2000, 2013, degree=8),
        single_window(-2, 0, degree=5),
        single_window(0, 0, degree=0, bits=2),
    ],
    ids=["wide", "steep right", "steep left", "distant", "underdetermined", "one sample"],
)
def test_extreme_specs_agree_with_direct_sums(tables):
    plan = planned(tables)
    samples = hard_recording(plan)
    indices = telling_indices(plan, samples, 3)
    result = FloatEngine(Spec.model_validate(tables)).run(samples)
    assert worst_error(result, DirectFit(tables).trace(samples, indices), indices) < 2e-6


def test_a_very_long_window_on_a_rail_agrees_with_direct_sums():
    tables = single_window(0, 99_999, bits=12, gamma=0.99999)
    samples = 2047 - np.random.default_rng(0).integers(0, 2, 200_000)
    result, indices = FloatEngine(Spec.model_validate(tables)).run(samples), [99_998]
    assert worst_error(result, DirectFit(tables).trace(samples, indices), indices) < 1e-6


def test_a_long_recording_does_not_drift():
    tables = single_window(0, 100, gamma=0.99)
    samples = np.resize(example_ecg(), 3_000_000)
    result = FloatEngine(Spec.model_validate(tables)).run(samples)
    indices = result.index[-200:]
    assert worst_error(result, DirectFit(tables).trace(samples, indices), indices) < 1e-9


def test_chunks_give_the_same_doubles():
    engine, samples = FloatEngine(load_spec("peak")), example_ecg()[:5000]
    whole = engine.run(samples)
    assert whole.events
    assert_same(in_chunks(engine, samples, seed=1), whole)


def test_samples_need_not_be_whole():
    tables, samples = single_window(-5, 5), np.sin(np.arange(40) / 3) * 3.3
    result = FloatEngine(Spec.model_validate(tables)).run(samples)
    assert worst_error(result, DirectFit(tables).trace(samples, result.index), result.index) < 1e-9


def lmlib_filter(cost, samples, weights=None):
    peer = lmlib.RLSAlssm(cost, steady_state=False, backend="numpy")
    peer.filter(samples.astype(float), sample_weights=weights)
    return peer


def test_two_sided_line_agrees_with_lmlib():
    spec = parse_spec(f"""
        input.bits = 12
        two_sided_line = {{ from = -30, to = 100, gamma = [1.01, 0.99] }}
        [detectors.line]
        test = {LINE_HYPOTHESES}
        against = "horizontal"
        threshold = 1
        distance = 9
    """)
    samples = example_ecg()[:1500]
    engine = FloatEngine(spec)
    sums, result = engine.window_sums(samples), engine.run(samples)
    peer = lmlib_filter(lmlib.TSLM.create_cost((-30, 100), (101, 100)), samples)

    np.testing.assert_allclose(sums.gram, peer.W[700], rtol=1e-9)
    np.testing.assert_allclose(sums.cross_correlation, peer.xi[sums.index], rtol=1e-8, atol=1e-5)
    np.testing.assert_allclose(sums.energy, peer.kappa[sums.index], rtol=1e-9)

    def cost(name):
        constraint = getattr(lmlib.TSLM, f"H_{name.title()}")
        floor = (sums.gram[0, 0] + sums.gram[2, 2]) / 12
        return peer.eval_errors(peer.minimize_x(constraint))[result.index] + floor

    for name in LINE_HYPOTHESES:
        expected = -0.5 * np.log(cost(name) / cost("horizontal"))
        np.testing.assert_allclose(result.trace[f"line.{name}"], expected, atol=1e-7)


def test_sample_weights_agree_with_lmlib_up_to_the_ends():
    spec = parse_spec("""
        input = { bits = 12, weights = 3 }
        two_sided_line = { from = -30, to = 100, gamma = [1.01, 0.99] }
        detectors.d = { test = "left_horizontal", against = "straight", threshold=1, distance=9 }
    """)
    samples, weights = example_ecg()[:1500], np.random.default_rng(0).integers(0, 8, 1500)
    weights[700:760] = 0
    engine = FloatEngine(spec)
    sums, result = engine.window_sums(samples, weights), engine.run(samples, weights)
    peer = lmlib_filter(lmlib.TSLM.create_cost((-30, 100), (101, 100)), samples, weights / 7)

    np.testing.assert_allclose(sums.gram, peer.W, rtol=1e-8, atol=1e-6)
    np.testing.assert_allclose(sums.cross_correlation, peer.xi, rtol=1e-8, atol=1e-5)
    np.testing.assert_allclose(sums.energy, peer.kappa, rtol=1e-9)

    floor = (sum(1.01**i for i in range(-30, 0)) + sum(0.99**i for i in range(101))) / 12
    test, against = (
        peer.eval_errors(peer.minimize_x(constraint)) + floor
        for constraint in (lmlib.TSLM.H_Left_Horizontal, lmlib.TSLM.H_Straight)
    )
    expected = -0.5 * np.log(test / against)
    np.testing.assert_allclose(result.trace["d.left_horizontal"], expected, atol=1e-6)


def test_a_composite_cost_has_lmlibs_sums():
    tables = single_window(-40, -9, gamma=50 / 49)
    tables["segments"]["pulse"] = {"from": -12, "to": 12, "gamma": 29 / 30}
    tables["models"]["pulse"] = {"degree": 3, "on": ["pulse"]}
    samples = example_ecg()[:600]
    sums = FloatEngine(Spec.model_validate(tables)).window_sums(samples)

    segments = [lmlib.Segment(-40, -9, lmlib.FW, 50), lmlib.Segment(-12, 12, lmlib.BW, 30)]
    models = [lmlib.AlssmPoly(1), lmlib.AlssmPoly(3)]
    peer = lmlib_filter(lmlib.CompositeCost(models, segments, [[1, 1], [0, 1]]), samples)
    np.testing.assert_allclose(sums.gram, peer.W[300], rtol=1e-6)
    np.testing.assert_allclose(sums.cross_correlation, peer.xi[sums.index], rtol=1e-6, atol=1e-2)
    np.testing.assert_allclose(sums.energy, peer.kappa[sums.index], rtol=1e-9)
