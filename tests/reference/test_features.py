"""Feature vectors, against least squares on the samples."""

import numpy as np
import pytest
from scipy.optimize import minimize

from alssm import FloatEngine, GoldenModel, InputError, Spec, make_plan
from alssm.compiler.spec.reading import spec_of
from alssm.features import FeatureSpace
from tests.support.features import labelling, with_features
from tests.support.specs import hard_recording, planned, single_window

OFFSETS = np.arange(-5, 5)
WINDOW = 0.9**OFFSETS


def fitted(samples, basis, window=WINDOW):
    root = np.sqrt(window)[:, None]
    return basis @ np.linalg.lstsq(root * basis, root * np.reshape(samples, (len(basis), -1)))[0]


def norm(signal, window=WINDOW):
    return np.sqrt(window @ np.square(signal).reshape(len(window), -1).sum(axis=1))


@pytest.mark.parametrize("beyond", [None, "level"])
@pytest.mark.parametrize(("channels", "weights"), [(1, 0), (2, 0), (1, 1)])
def test_distances_are_those_between_the_fitted_signals(beyond, channels, weights):
    spec = Spec(**with_features(channels=channels, weights=weights, beyond=beyond))
    samples = np.random.default_rng(0).integers(-32, 32, (60, channels)).astype(float)
    samples[[12, 31]] = np.nan if weights else 0
    result = FloatEngine(spec).run(samples)
    z = np.column_stack([column for name, column in result.trace.items() if name[0] == "z"])
    assert z.shape[1] == channels * (2 if beyond else 3)

    def fit(index):
        around = samples[index + OFFSETS]
        return fitted(
            np.nan_to_num(around), np.vander(OFFSETS, 3), WINDOW * ~np.isnan(around[:, 0])
        )

    for first, second in [(10, 30), (11, 50), (20, 21)]:
        gap = fit(first) - fit(second)
        gap -= fitted(gap, np.ones((10, 1))) * bool(beyond)
        rows = np.searchsorted(result.index, [first, second])
        assert np.linalg.norm(np.subtract(*z[rows])) == pytest.approx(norm(gap), rel=1e-6)


def test_the_golden_features_keep_their_bound():
    tables = with_features(channels=2) | {"accuracy": {"estimate": 0.01}}
    # The float engine can take a realised window only if that is still an exponential.
    plan = planned(tables | {"planner_revision": 1})
    tables["segments"]["window"]["gamma"] = plan.segments[0].gamma
    golden, exact = (
        e.run(hard_recording(plan)).trace for e in (GoldenModel(plan), FloatEngine(Spec(**tables)))
    )
    for name, error in plan.readout_errors.items():
        assert 0 < np.abs(golden[name] - exact[name]).max() <= error <= 0.01


@pytest.mark.parametrize("make", [FloatEngine, lambda spec: GoldenModel(make_plan(spec))])
def test_events_carry_the_features_at_their_fit_and_the_nearest_centre(make):
    tables = labelling()
    result = make(Spec(**tables)).run(np.random.default_rng(0).integers(-32, 32, 2000))
    centres, seen = tables["features"]["z"]["centres"], set()
    for event in result.events:
        if event.detector == "any":
            assert (event.features, event.cluster) == ((), None)
            continue
        row = event.index - 1 - result.index[0]
        assert event.features == (result.trace["z.0"][row], result.trace["z.1"][row])
        distances = {
            name: np.linalg.norm(np.subtract(c, event.features)) for name, c in centres.items()
        }
        assert distances[event.cluster] <= min(distances.values()) + (
            1e-6 if make is FloatEngine else 1
        )
        seen.add(event.cluster)
    assert seen == {*centres}


def test_a_window_of_constant_weight_has_the_same_features_where_nothing_is_lost():
    tables = with_features(weights=1)
    tables["segments"]["window"] = {"from": float("-inf"), "to": 0, "gamma": 2}
    samples = np.random.default_rng(0).integers(-32, 32, 100)
    plain = FloatEngine(Spec(**tables)).run(samples).trace["z.1"]
    tables["segments"]["window"]["constant_weight"] = True
    assert FloatEngine(Spec(**tables)).run(samples).trace["z.1"][70:] == pytest.approx(
        plain[70:], abs=1e-5
    )


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"hypothesis": "fot"}, "features.z.hypothesis: .* did you mean 'fit'"),
        ({"beyond": "fit"}, "nothing to fit beyond that"),
        ({"detectors": "ani"}, "features.z.detectors: .* did you mean 'any'"),
        ({"detectors": ["any", "any"]}, "has features already"),
        ({"detectors": "any", "centres": {"a": [0]}}, "centres.a: has 1 values; give 2"),
        ({"detectors": "any", "centres": {"a": [0, 1], "b": [0, 1]}}, "the same as 'a'"),
        ({"detectors": "any", "centres": {"=a": [0, 1]}}, "cannot be a name"),
        ({"every_sample": False}, "they go nowhere"),
    ],
)
def test_bad_features_are_refused(change, message):
    with pytest.raises(InputError, match=message):
        FloatEngine(spec_of(with_features(**change), rate=None))


@pytest.fixture
def spaces():
    tables = single_window(-5, 4, degree=4, gamma=0.9)
    tables["models"]["tone"] = {"type": "sinusoid", "period": 7}
    tables["hypotheses"] |= {
        "line": {
            "shapes": [{"curve": [1, 0, 0, 0, 0]}, {"curve": [0, 1, 0, 0, 0]}],
            "fixed": {"curve": [0, 0, 2, 0, 0]},
        },
        "tone": {"free": ["tone"]},
    }
    return {name: FeatureSpace(Spec(**tables), name) for name in ("fit", "line", "tone")}


@pytest.mark.parametrize(
    ("target", "source"), [("tone", "fit"), ("fit", "tone"), ("line", "tone"), ("tone", "line")]
)
def test_one_model_is_fitted_to_another_as_a_search_fits_it(spaces, target, source):
    target, source = spaces[target], spaces[source]
    given = np.random.default_rng(0).normal(0, 20, source.dimension)
    signal = source.signals(given, OFFSETS)
    search = minimize(
        lambda z: norm(target.signals(z, OFFSETS) - signal) ** 2, np.zeros(target.dimension)
    )
    best = target.fit(given, of=source)
    assert best == pytest.approx(search.x, abs=1e-3)
    assert target.distance(best, given, of=source) == pytest.approx(search.fun**0.5)


def test_the_matrix_is_the_cholesky_factor(spaces):
    basis = np.vander(OFFSETS, 5, increasing=True)
    factor = np.linalg.cholesky(basis.T * WINDOW @ basis).T
    assert spaces["fit"].matrix == pytest.approx(factor, abs=1e-8)
    assert spaces["fit"].signals(factor.T, OFFSETS)[..., 0] == pytest.approx(basis.T, abs=1e-8)


def test_fitting_in_steps_is_lossless_just_where_one_space_contains_the_other(spaces):
    samples = np.random.default_rng(0).normal(0, 20, 10)
    first = spaces["fit"].signals(np.eye(5), OFFSETS)[..., 0] @ (WINDOW * samples)
    turns, bend = 2 * np.pi * OFFSETS / 7, 2 * OFFSETS[:, None] ** 2
    direct = {
        "line": fitted(samples[:, None] - bend, np.vander(OFFSETS, 2)) + bend,
        "tone": fitted(samples, np.column_stack([np.cos(turns), np.sin(turns)])),
    }
    for name, is_lossless in (("line", True), ("tone", False)):
        in_steps = spaces[name].signals(spaces[name].fit(first, of=spaces["fit"]), OFFSETS)
        assert (
            spaces["fit"].contains(spaces[name])
            == is_lossless
            == np.allclose(in_steps, direct[name])
        )


def test_spaces_of_different_windows_are_refused(spaces):
    other = FeatureSpace(Spec(**single_window(-9, 9)), "fit")
    with pytest.raises(InputError, match="different windows"):
        other.fit(np.zeros(5), of=spaces["fit"])
    with pytest.raises(InputError, match="give 2 on the last axis"):
        other.distance([1, 2, 3], [1, 2])
