"""Each kind of lmlib's one-dimensional examples, through `from_lmlib`, at every index."""

from dataclasses import dataclass, field

import lmlib as lm
import numpy as np
import pytest
from scipy.linalg import block_diag

from alssm import (
    Accuracy,
    FloatEngine,
    GoldenModel,
    InputError,
    from_lmlib,
    make_plan,
    parse_spec,
    to_toml,
)
from alssm.recordings.example import example_ecg

ECG = example_ecg()[:700].astype(float)
LEADS = np.column_stack([ECG, np.roll(ECG, 3) // 2, 40 - ECG // 3])
ON_A_BASELINE = [[0, 1, 0], [1, 1, 1]]
# The plan then keeps lmlib's window, so that only its arithmetic counts.
SAME_WINDOW = {"accuracy": Accuracy(window=1e-6)}


@dataclass
class Case:
    """`zeroed` gives, for a hypothesis, the model and the states that leave its joint fit."""

    cost: object
    hypotheses: dict = field(default_factory=lambda: {"fit": None})
    samples: np.ndarray = field(default_factory=lambda: ECG)
    steady_state: bool = True
    weights: np.ndarray | None = None
    zeroed: dict = field(default_factory=dict)
    has_core: bool = True

    def spec(self):
        hypotheses = dict(self.hypotheses)
        for name, (model, _) in self.zeroed.items():
            hypotheses[name] = {"free": [m.label for m in self.cost.alssms], "zeroed": [model]}
        test, *others = hypotheses
        rule = (
            {"test": test, "against": others[0], "threshold": 1, "distance": 9} if others else None
        )
        taken = {"bits": 12, "noise": 2, "channels": self.samples[0].size}
        return from_lmlib(
            self.cost,
            hypotheses,
            input=taken | ({} if self.weights is None else {"weights": 2}),
            steady_state=self.steady_state,
            detectors=rule and {"any": rule},
            estimates={"value": {"hypothesis": test}},
        ).model_copy(update=SAME_WINDOW)

    def lmlibs_fits(self):
        """By hypothesis: x by sample, channel and state; and J."""
        peers = []
        for channel in self.samples.reshape(len(self.samples), -1).T:
            peer = lm.RLSAlssm(self.cost, steady_state=self.steady_state, backend="numpy")
            peer.filter(channel, sample_weights=None if self.weights is None else self.weights / 3)
            peers.append(peer)
        states = {}
        for name, given in self.hypotheses.items():
            constraint = given if isinstance(given, tuple) else (given,)
            states[name] = [peer.minimize_x(*constraint) for peer in peers]
        for name, (_, places) in self.zeroed.items():
            states[name] = [peer.minimize_x() for peer in peers]
            for x in states[name]:
                x[:, places] = 0
        return {
            name: (np.stack(xs, 1), sum(p.eval_errors(x) for p, x in zip(peers, xs, strict=True)))
            for name, xs in states.items()
        }


def around(first, last, g, *, centre_g=400, reach=np.inf):
    return [
        lm.Segment(-reach, first - 1, lm.FW, g, delta=first - 1),
        lm.Segment(first, last, lm.BW, centre_g),
        lm.Segment(last + 1, reach, lm.BW, g, delta=last),
    ]


def two_sided(model, g):
    sides = [lm.Segment(-np.inf, -1, lm.FW, g), lm.Segment(0, np.inf, lm.BW, g)]
    return lm.CompositeCost([model], sides, [[1, 1]])


def edge():
    lines = [lm.AlssmPoly(1), lm.AlssmPoly(1)]
    sides = [lm.Segment(-25, -1, lm.FW, 30), lm.Segment(0, 20, lm.BW, 30)]
    continuous = [[1, 0, 0], [0, 1, 0], [1, 0, 0], [0, 0, 1]]
    straight = [[1, 0], [0, 1], [1, 0], [0, 1]]
    constraints = {"continuous": np.array(continuous), "straight": np.array(straight)}
    return Case(lm.CompositeCost(lines, sides, np.eye(2)), constraints)


def change_points():
    names = "Left_Horizontal", "Horizontal", "Peak", "Step", "Right_Horizontal", "Free"
    constraints = {name: getattr(lm.TSLM, f"H_{name}") for name in names}
    return Case(lm.TSLM.create_cost((-30, 40), (50, 60)), constraints)


def pulse_on_a_baseline(**keys):
    models = [lm.AlssmPolyJordan(0, label="pulse"), lm.AlssmPolyJordan(2, label="baseline")]
    cost = lm.CompositeCost(models, around(0, 12, 12), ON_A_BASELINE)
    return Case(cost, zeroed={"quiet": ("pulse", [0])}, **keys)


def spikes_in_three_channels():
    models = [lm.AlssmSin(2 * np.pi / 20, 0.88), lm.AlssmPoly(2)]
    cost = lm.CompositeCost(models, around(0, 20, 100, reach=45), ON_A_BASELINE)
    constraints = {"spike": block_diag([[0], [1]], np.eye(3)), "quiet": np.eye(5)[:, 2:]}
    return Case(cost, constraints, LEADS)


def learned_shape(*, is_fixed=False):
    models = [lm.AlssmPolyJordan(4), lm.AlssmPoly(1)]
    cost = lm.CompositeCost(models, around(-12, 12, 10), ON_A_BASELINE)
    peer = lm.RLSAlssm(cost)
    peer.filter(ECG)
    template = peer.minimize_x()[343] * [1, 1, 1, 1, 1, 0, 0]
    line = np.eye(7)[:, 5:]
    beat = (line, template) if is_fixed else np.column_stack([template, line])
    return Case(cost, {"beat": beat, "quiet": line})


def weighted_segments():
    """With a factor in F, a product of models, and a segment that `betas` switches off."""
    wave = lm.AlssmProd([lm.AlssmExp(0.97), lm.AlssmSin(0.4)])
    segments = around(-8, 8, 20, reach=30)
    mapping = [[0, 2.5, 0], [1, 1, 1]]
    cost = lm.CompositeCost([wave, lm.AlssmPoly(0)], segments, mapping, betas=[0.5, 2, 0])
    return Case(cost, {"wave": None, "level": np.eye(3)[:, 2:]})


def sample_weights():
    weights = np.random.default_rng(0).integers(1, 4, len(ECG))
    weights[300:306] = 0
    return Case(two_sided(lm.AlssmPoly(1), 12), steady_state=False, weights=weights)


def meixner():
    future = lm.Segment(0, np.inf, lm.BW, 15)
    return Case(lm.CostSegment(lm.AlssmPolyMeixner(2, future), future))


def local_polynomials(model, **keys):
    return Case(lm.CostSegment(model, lm.Segment(-15, 15, lm.BW, 100)), **keys)


CASES = {
    "edge": edge,
    "change points": change_points,
    "pulse on a baseline": pulse_on_a_baseline,
    "the same, not steady": lambda: pulse_on_a_baseline(steady_state=False, has_core=False),
    "spikes in three channels": spikes_in_three_channels,
    "learned shape": learned_shape,
    "fixed template": lambda: learned_shape(is_fixed=True),
    "weighted segments": weighted_segments,
    "symmetric average": lambda: Case(two_sided(lm.AlssmPoly(0), 15)),
    "causal average": lambda: Case(
        lm.CostSegment(lm.AlssmPoly(0), lm.Segment(-np.inf, 0, lm.FW, 9))
    ),
    "polynomial filter": lambda: Case(two_sided(lm.AlssmPolyJordan(3), 8)),
    "filter of three channels": lambda: Case(two_sided(lm.AlssmPoly(2), 8), samples=LEADS),
    "Meixner filter": meixner,
    "sample weights": sample_weights,
    "local polynomials, for shifts": lambda: local_polynomials(
        lm.AlssmPoly(3), samples=LEADS[:, :2]
    ),
    "Legendre features": lambda: local_polynomials(lm.AlssmPolyLegendre(4, a_seg=-15, b_seg=15)),
    "shorter than its window": lambda: Case(two_sided(lm.AlssmPoly(1), 40), samples=ECG[320:370]),
}


@pytest.mark.parametrize("kind", CASES)
def test_states_costs_and_bits_agree_with_lmlib_at_every_index(kind):
    case = CASES[kind]()
    spec = case.spec()
    assert parse_spec(to_toml(spec)) == spec
    fits = FloatEngine(spec).fits(case.samples, case.weights)
    expected = case.lmlibs_fits()
    assert fits.index.tolist() == [*range(len(case.samples))]
    for name, (states, cost) in expected.items():
        sizes = np.abs(states).max(axis=(0, 1)) + 1e-12
        np.testing.assert_allclose(fits.states[name] / sizes, states / sizes, atol=1e-6)
        np.testing.assert_allclose(fits.costs[name], cost, rtol=1e-5)

    if not case.has_core:
        with pytest.raises(InputError, match="use --engine float"):
            make_plan(spec)
        return
    plan = make_plan(spec)
    trace = GoldenModel(plan).run(case.samples, case.weights).trace
    (test, (states, cost)), *others = expected.items()
    if others:
        lcr = -0.5 * np.log((cost + fits.floor) / (others[0][1][1] + fits.floor))
        bound = plan.error.arithmetic + plan.error.window
        assert np.abs(trace[f"any.{test}"] - lcr).max() <= bound < 0.011
    (at_zero,) = (
        part for part in case.cost._get_cost_segments() if part.segment.a <= 0 <= part.segment.b
    )
    values = np.column_stack([trace[name] for name in plan.estimates])
    assert np.abs(values - states @ np.ravel(at_zero.alssm.C)).max() <= 0.5


def test_a_matched_filter_across_channels_is_an_amplitude():
    cost = local_polynomials(lm.AlssmPolyLegendre(4, a_seg=-15, b_seg=15)).cost
    peer = lm.RLSAlssm(cost)
    peer.filter(LEADS)
    template = peer.minimize_x()[343]
    spec = from_lmlib(
        cost,
        {"beat": template.reshape(-1, 1)},
        input={"bits": 12, "channels": 3},
        estimates={"match": {"hypothesis": "beat", "amplitude": 0}},
    )
    energy = np.einsum("ci,ij,cj", template, peer.W, template)
    expected = lm.RLSAlssm(cost, calc_W=False, calc_kappa=False).convolve(LEADS, template) / energy
    np.testing.assert_allclose(FloatEngine(spec).run(LEADS).trace["match"], expected, atol=1e-8)
    np.testing.assert_allclose(
        GoldenModel(make_plan(spec)).run(LEADS).trace["match"], expected, atol=0.02
    )


def test_features_for_clustering_are_lmlibs_states_under_the_root_of_w():
    cost = local_polynomials(lm.AlssmPoly(3)).cost
    peer = lm.RLSAlssm(cost)
    peer.filter(ECG)
    expected = peer.minimize_x() @ np.linalg.cholesky(peer.W)
    spec = from_lmlib(cost, input={"bits": 12}, features={"z": {"hypothesis": "fit"}})
    exact = np.column_stack([*FloatEngine(spec).run(ECG).trace.values()])
    np.testing.assert_allclose(exact, expected, atol=1e-5)
    plan = make_plan(spec.model_copy(update=SAME_WINDOW))
    coded = np.column_stack([*GoldenModel(plan).run(ECG).trace.values()])
    np.testing.assert_allclose(coded, expected, atol=0.5)


def test_with_no_output_it_gives_lmlibs_y_hat():
    cost = two_sided(lm.AlssmPoly(2), 10)
    trace = FloatEngine(from_lmlib(cost)).run(ECG).trace
    np.testing.assert_allclose(trace["y_hat"], lm.RLSAlssm(cost).fit(ECG), atol=1e-6)


def simple_cost(model=None, mapping=((1, 1),)):
    sides = [lm.Segment(-9, -1, lm.FW, 9), lm.Segment(0, 9, lm.BW, 9)]
    return lm.CompositeCost([model or lm.AlssmPoly(1)], sides, mapping)


@pytest.mark.parametrize(
    ("cost", "hypotheses", "message"),
    [
        (
            lm.NDCompositeCost([simple_cost(), simple_cost()]),
            None,
            "an image's, has no counterpart",
        ),
        (lm.AlssmPoly(1), None, "is no cost of lmlib"),
        (simple_cost(mapping=[[1, 2]]), None, r"row of F, \[1.0, 2.0\], has no counterpart"),
        (simple_cost(lm.Alssm(np.eye(2), np.eye(2))), None, "2 outputs has no counterpart"),
        (simple_cost(), {"line": np.eye(3)}, "hypotheses.line: H has 3 rows; give 2"),
        (simple_cost(), {"line": (np.eye(2), [1, 2, 3])}, "h has 3 rows"),
        (simple_cost(), {"line": "free"}, "H is no matrix of numbers"),
    ],
)
def test_what_has_no_counterpart_is_named(cost, hypotheses, message):
    with pytest.raises(InputError, match=message):
        from_lmlib(cost, hypotheses)


def test_the_beta_that_lmlib_leaves_out_of_its_steady_state_is_pointed_out(caplog):
    cost = lm.CostSegment(lm.AlssmPoly(1), lm.Segment(-10, -1, lm.FW, 20), beta=3.0)
    steady, recursive = (lm.RLSAlssm(cost, steady_state=state) for state in (True, False))
    for peer in (steady, recursive):
        peer.filter(ECG)
    ours = FloatEngine(from_lmlib(cost)).window_sums(ECG).gram
    assert np.allclose(ours, recursive.W[300])
    assert np.allclose(ours, 3 * steady.W)
    assert "lmlib leaves a lone CostSegment's beta out" in caplog.text
