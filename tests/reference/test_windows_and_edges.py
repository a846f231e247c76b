"""Zero edges, zeroed models, tapers and cuts, against least squares on the samples."""

import numpy as np
import pytest
from scipy.signal import windows

from alssm import CEngine, FloatEngine, GoldenModel, InputError, Plan, Spec, make_plan, parse_spec
from alssm.compiler.spec.costs import cost_set
from alssm.engines.floating.halvings import halvings
from tests.support.papers import WELCH, labelled, pulse_tables
from tests.support.random_specs import random_tables
from tests.support.specs import assert_same, hard_recording, in_chunks, planned, single_window

WIDE = np.arange(-8, 9)
CENTRE = np.arange(-3, 4)


def direct_lcr(samples, taper, pulses):
    """Of `pulse_tables`. `pulses` has a column for each shape of the pulse."""
    offsets = np.concatenate([WIDE, CENTRE])
    root = np.sqrt(np.concatenate([np.maximum(taper, 0), np.ones(len(CENTRE))]))[:, None]
    design = root * np.hstack([np.vander(offsets, 2), np.pad(pulses, ((len(WIDE), 0), (0, 0)))])
    targets = root * np.pad(samples, 8)[np.add.outer(offsets + 8, range(len(samples)))]
    best = np.linalg.lstsq(design, targets)[0]
    joint, quiet = (((targets - design[:, :n] @ best[:n]) ** 2).sum(axis=0) for n in (None, 2))
    floor = 4 * np.sum(root**2)
    return 0.5 * np.log((quiet + floor) / (joint + floor))


TURN = 0.3
ROTATION = [[np.cos(TURN), -np.sin(TURN)], [np.sin(TURN), np.cos(TURN)]]
ROTATION = np.array(ROTATION).round(15).tolist()
RIPPLE = {
    "type": "state_space",
    "A": [[*ROTATION[0], 0], [*ROTATION[1], 0], [0, 0, 0.9]],
    "C": [1, 0, 1],
}
TAPERS = {
    "rectangular": ("rectangular", np.ones(17)),
    "blackman": ("blackman", windows.blackman(17)),
    "welch": (WELCH, 1 - (WIDE / 9) ** 2),
    "state space": ({"model": RIPPLE, "state": [1, 0, 3]}, np.cos(TURN * WIDE) + 3 * 0.9**WIDE),
}


@pytest.mark.parametrize("is_free", [False, True], ids=["one shape", "any parabola"])
@pytest.mark.parametrize("kind", TAPERS)
def test_a_zeroed_pulse_under_any_taper_has_the_direct_lcr_up_to_the_ends(kind, is_free):
    taper, weights = TAPERS[kind]
    tables = pulse_tables(
        taper=taper, **({"free": ["line", "pulse"], "shapes": []} if is_free else {})
    )
    plan = planned(tables)
    samples = hard_recording(plan).ravel()
    pulses = np.vander(CENTRE, 3) if is_free else 1 - (CENTRE[:, None] / 3) ** 2
    expected = direct_lcr(samples, weights, pulses)
    exact = FloatEngine(Spec(**tables)).run(samples)
    assert exact.index.tolist() == [*range(len(samples))]
    np.testing.assert_allclose(exact.trace["any.both"], expected, atol=2e-6)
    coded = GoldenModel(plan).run(samples).trace["any.both"]
    assert np.abs(coded - expected).max() <= plan.error.arithmetic <= 0.01


def test_zero_edges_and_labels_have_the_same_bits_in_c_in_chunks_and_from_a_stored_plan():
    tables = labelled(pulse_tables(taper=WELCH))
    plan = planned(tables | {"input": tables["input"] | {"unsigned": True}})
    samples = hard_recording(plan)
    expected = GoldenModel(plan).run(samples)
    assert_same(in_chunks(GoldenModel(Plan.from_json(plan.to_json())), samples, 0), expected)
    assert_same(in_chunks(CEngine(plan), samples, 1), expected)
    assert_same(CEngine(plan).run(samples[:1]), GoldenModel(plan).run(samples[:1]))
    assert planned(tables).hash != planned(labelled(pulse_tables(taper=WELCH, edges="whole"))).hash


def test_every_sample_gets_the_number_of_the_nearest_centre():
    tables = labelled(pulse_tables(), every_sample=True)
    samples = np.random.default_rng(0).integers(-128, 128, 2000)
    centres = np.array([*tables["features"]["z"]["centres"].values()])
    exact = FloatEngine(Spec(**tables)).run(samples).trace
    features = np.column_stack([exact["z.0"], exact["z.1"]])
    distances = np.linalg.norm(features[:, None] - centres, axis=2)
    assert np.array_equal(exact["z.cluster"], distances.argmin(axis=1))
    labels = GoldenModel(planned(tables)).run(samples).trace["z.cluster"].astype(int)
    assert {*labels} == {0, 1, 2, 3, 4}
    assert (distances[range(len(labels)), labels] - distances.min(axis=1)).max() <= 1


def test_an_endless_segment_takes_a_taper():
    tables = single_window(-np.inf, 0, degree=0, gamma=1.25, bits=8)
    (segment,) = tables["segments"].values()
    segment["taper"] = {"model": {"degree": 2}, "state": [0, 0, 1]}
    tables["input"]["edges"] = "zero"
    tables["estimates"] = {"mean": {"hypothesis": "fit"}}
    samples = np.random.default_rng(0).integers(-128, 128, 300)
    weights = np.arange(300) ** 2 * 0.8 ** np.arange(300)
    expected = np.convolve(samples, weights / weights.sum())[:300]
    exact = FloatEngine(Spec(**tables)).run(samples).trace["mean"]
    np.testing.assert_allclose(exact, expected, atol=1e-6)
    coded = GoldenModel(planned(tables | {"accuracy": {"window": 1e-6}})).run(samples)
    np.testing.assert_allclose(coded.trace["mean"], expected, atol=0.5)


def endless_lines(right):
    return parse_spec(f"""
        input = {{ bits = 8, noise = 3, edges = "zero" }}
        two_sided_line = {{ from = -20, gamma = [1, 0.9], {right} }}
        detectors.any = {{ test = "continuous", against = "straight", threshold = 1, distance = 9 }}
    """)


@pytest.mark.parametrize("cut", [20, 80, 120])
def test_a_cut_ends_a_cores_window_and_its_bound_holds_for_a_step_beyond_it(cut):
    spec = endless_lines(f"to = inf, cut = {cut}")
    plan = make_plan(spec)
    assert plan.samples_after == cut < make_plan(endless_lines("to = inf")).samples_after
    assert plan.hash == make_plan(endless_lines(f"to = {cut}")).hash
    noise = np.random.default_rng(0).integers(-128, 128, 500)
    samples = np.concatenate([noise, np.repeat([-128, 127, -128], 400), np.arange(-128, 128)])
    exact, coded = (
        e.run(samples).trace["any.continuous"] for e in (FloatEngine(spec), GoldenModel(plan))
    )
    error = np.abs(exact - coded).max()
    assert error <= plan.error.window + plan.error.arithmetic
    assert error > 0.1 or cut > 20


def test_each_halving_of_a_cut_costs_more_and_stays_within_its_bound():
    rows = [*halvings(cost_set(endless_lines("to = inf")).costs[""], 160)]
    assert [row.cut for row in rows] == [80, 40, 20, 10]
    assert [row.dropped for row in rows] == pytest.approx(
        [0.9 ** (row.cut + 1) / 3 for row in rows]
    )
    assert all(0 < row.simulated < row.bound for row in rows)
    assert sorted(rows, key=lambda row: row.simulated) == rows


def test_a_short_recording_is_told_the_way_out():
    with pytest.raises(InputError, match=r'set input\.edges = "zero"'):
        FloatEngine(Spec(**pulse_tables(edges="whole"))).run([1, 2, 3])


def changed(table, name, **keys):
    tables = pulse_tables()
    (tables[table][name] if name else tables[table]).update(keys)
    return tables


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (changed("input", None, weights=1), "every index has a result already"),
        (changed("segments", "wide", taper="blackmann"), "taper 'blackmann'.*'blackman'"),
        (changed("segments", "wide", taper=WELCH | {"state": [1, 0, -2]}), "-0.58 at offset -?8"),
        (changed("segments", "wide", taper=WELCH | {"state": [0, 0, 0]}), "0 on the whole"),
        (changed("segments", "wide", taper=WELCH | {"state": [1]}), "has 1 values; give 3"),
        (changed("segments", "wide", cut=4), "ends an endless segment"),
        (changed("hypotheses", "quiet", zeroed=["puls"]), "model 'puls'"),
        (changed("hypotheses", "quiet", shapes=[]), "'pulse' is not fitted"),
        (changed("hypotheses", "quiet", fixed={"line": [1, 0]}), "cannot go with 'fixed'"),
        (changed("hypotheses", "both", ignore_residual=True), "has zeroed models"),
        (
            changed("hypotheses", "quiet", shapes=[{"pulse": [1, 0, 0], "line": [1, 0]}]),
            "ties a zeroed model to one that is kept",
        ),
        (changed("detectors", "any", harmonics={"from": 0, "to": 6}), "remove input.edges"),
    ],
)
def test_what_cannot_be_right_is_refused(tables, message):
    with pytest.raises(ValueError, match=message):
        planned(tables)


@pytest.mark.parametrize("seed", [11, 15, 43])
def test_the_windows_bound_covers_a_zeroed_fit_that_moves_with_gamma(seed):
    tables = random_tables(seed, longest=200, most_degree=3)
    models = [*tables["models"]]
    tables["input"] |= {"bits": min(16, tables["input"]["bits"]), "edges": "zero"}
    tables["hypotheses"] = {"all": {"free": models}, "rest": {"free": models, "zeroed": models[:1]}}
    tables["detectors"] = {"any": {"test": "all", "against": "rest", "threshold": 1, "distance": 3}}
    tables["estimates"] = {}
    plan = planned(tables)
    samples = hard_recording(plan)
    coded = GoldenModel(plan).run(samples).trace["any.all"]
    exact = FloatEngine(Spec(**tables)).run(samples).trace["any.all"]
    assert np.abs(coded - exact).max() <= plan.error.arithmetic + plan.error.window
    assert plan.error.window - plan.error.cut <= 0.01


def test_the_windows_bound_covers_a_fit_that_moves_in_a_far_hole():
    gamma = 1.03
    tables = {
        "input": {"bits": 16, "noise": 1},
        "segments": {
            "seen": {"from": -19, "to": 0, "gamma": gamma},
            "hole": {"from": 60, "to": 60},
        },
        "models": {"curve": {"degree": 2}},
        "hypotheses": {
            "around": {"free": ["curve"], "score_on": ["seen"]},
            "throughout": {"free": ["curve"], "fit_on": ["seen"]},
        },
        "detectors": {"any": {"test": "around", "against": "throughout", "threshold": 1}},
    }
    tables["detectors"]["any"]["distance"] = 1
    plan = planned(tables)
    offsets = np.arange(-19, 1)

    def guess(gamma):
        """The taps that give the fit's value in the hole."""
        return np.polyval(np.polyfit(offsets, np.eye(20), 2, w=gamma ** (offsets / 2)), 60)

    def lcr(gamma, seen, in_hole):
        _, (left,), *_ = np.polyfit(offsets, seen, 2, w=gamma ** (offsets / 2), full=True)
        return np.log1p((guess(gamma) @ seen - in_hole) ** 2 / left) / 2

    realised = plan.segments[0].gamma
    change = guess(realised) - guess(gamma)
    seen = 1000 * change / np.linalg.norm(change)
    in_hole = guess(gamma) @ seen + 1000
    moved = abs(lcr(realised, seen, in_hole) - lcr(gamma, seen, in_hole))
    assert plan.error.window - plan.error.moved_fits < moved <= plan.error.window
