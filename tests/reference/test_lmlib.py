"""The float engine against the library of the method's authors."""

import lmlib
import numpy as np
import pytest

from alssm import FloatEngine, Spec, parse_spec
from alssm.recordings.example import example_ecg
from tests.support.specs import single_window

LINE_HYPOTHESES = [
    "free",
    "continuous",
    "straight",
    "left_horizontal",
    "right_horizontal",
    "peak",
    "step",
]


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


@pytest.mark.parametrize(
    ("model", "theirs"),
    [
        ('type = "exponential", growth = 0.97', lmlib.AlssmExp(0.97)),
        ('type = "sinusoid", period = 13, growth = 0.98', lmlib.AlssmSin(2 * np.pi / 13, 0.98)),
        (
            'type = "product", factors = [{ degree = 1 }, { type = "sinusoid", period = 9 }]',
            lmlib.AlssmProd([lmlib.AlssmPoly(1), lmlib.AlssmSin(2 * np.pi / 9)]),
        ),
        (
            'type = "state_space", A = [[0.9, 0.3], [-0.2, 1]], C = [1, 2]',
            lmlib.Alssm(np.array([[0.9, 0.3], [-0.2, 1]]), np.array([1.0, 2.0])),
        ),
    ],
    ids=["exponential", "sinusoid", "product", "state space"],
)
def test_each_model_on_an_endless_baseline_has_lmlibs_lcr_and_fit(model, theirs):
    spec = parse_spec(f"""
        input.bits = 12
        segments.past = {{ from = -inf, to = -11, gamma = 1.25 }}
        segments.pulse = {{ from = -10, to = 14, gamma = 0.95 }}
        segments.future = {{ from = 15, to = inf, gamma = 0.9 }}
        models = {{ line = {{ degree = 1 }}, wave = {{ {model}, on = ["pulse"] }} }}
        hypotheses = {{ both = {{ free = ["line", "wave"] }}, line = {{ free = ["line"] }} }}
        detectors.d = {{ test = "both", against = "line", threshold = 1, distance = 9 }}
        estimates.baseline = {{ hypothesis = "both", models = ["line"] }}
    """)
    samples = example_ecg()[:1200]
    result = FloatEngine(spec).run(samples)
    segments = [
        lmlib.Segment(-np.inf, -11, lmlib.FW, 5),
        lmlib.Segment(-10, 14, lmlib.BW, 20),
        lmlib.Segment(15, np.inf, lmlib.BW, 10),
    ]
    cost = lmlib.CompositeCost([lmlib.AlssmPoly(1), theirs], segments, [[1, 1, 1], [0, 1, 0]])
    peer = lmlib_filter(cost, samples)

    best, line = peer.minimize_x(), peer.minimize_x(np.eye(2 + theirs.N)[:, :2])
    floor = peer.W[600][0, 0] / 12
    expected = -0.5 * np.log((peer.eval_errors(best) + floor) / (peer.eval_errors(line) + floor))
    np.testing.assert_allclose(result.trace["d.both"], expected[result.index], atol=1e-6)
    np.testing.assert_allclose(result.trace["baseline"], best[result.index, 0], atol=1e-5)


def test_a_fixed_template_across_channels_has_lmlibs_lcr():
    spec = parse_spec("""
        input = { bits = 12, channels = 2 }
        segments.window = { from = -8, to = 8, gamma = 0.95 }
        models.wave.degree = 2
        hypotheses.level = { shapes = [{ wave = [1, 0, 0] }] }
        hypotheses.beat = { shapes = [{ wave = [1, 0, 0] }], fixed.wave = [[0, 1, -4], [0, 0, 2]] }
        detectors.d = { test = "beat", against = "level", threshold = 1, distance = 9 }
    """)
    samples, level = example_ecg()[:1000].reshape(2, -1).T, np.eye(3)[:, :1]
    result = FloatEngine(spec).run(samples)
    cost = lmlib.CostSegment(lmlib.AlssmPoly(2), lmlib.Segment(-8, 8, lmlib.BW, 20))
    peers = [lmlib_filter(cost, channel) for channel in samples.T]

    def least(fixed):
        pairs = zip(peers, np.array(fixed, float), strict=True)
        return sum(p.eval_errors(p.minimize_x(level, h)) + p.W[250][0, 0] / 12 for p, h in pairs)

    expected = -0.5 * np.log(least([[0, 1, -4], [0, 0, 2]]) / least(np.zeros((2, 3))))
    np.testing.assert_allclose(result.trace["d.beat"], expected[result.index], atol=1e-7)
