"""Costs that ignore the residual, against direct least squares."""

from copy import deepcopy

import numpy as np
import pytest

from alssm import FloatEngine, GoldenModel, InputError, Plan, Spec, load_spec, make_plan
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from tests.support.direct import DirectFit, errors, stated_bounds, worst_error
from tests.support.specs import hard_recording, planned, telling_indices

NESTED = {
    "input": {"bits": 10, "noise": 0.5},
    "accuracy": {"lcr": 0.02},
    "segments": {"wide": {"from": -9, "to": 8}, "narrow": {"from": -2, "to": 3, "weight": 0.7}},
    "models": {
        "level": {"degree": 0},
        "line": {"degree": 1},
        "bump": {"degree": 1, "on": ["narrow"]},
    },
    "hypotheses": {
        "flat": {"free": ["level"]},
        "tilted": {"shapes": [{"line": [1, 1], "bump": [2, 0]}]},
        "sloped": {"free": ["line"]},
        "full": {"free": ["line", "bump"], "ignore_residual": True},
    },
    "detectors": {
        "a": {"test": ["full", "sloped"], "against": "flat", "threshold": 1, "distance": 3},
        "b": {"test": ["full"], "against": "tilted", "threshold": 1, "distance": 3},
    },
    "estimates": {"mean": {"hypothesis": "flat"}},
}


def changed(**tables):
    """Each key is a path, with two underscores between its parts."""
    result = deepcopy(NESTED)
    for path, value in tables.items():
        *outer, key = path.split("__")
        table = result
        for name in outer:
            table = table[name]
        table[key] = value
    return result


@pytest.mark.parametrize(
    "tables",
    [
        NESTED,
        changed(input__bits=20, input__channels=2, accuracy__lcr=0.001),
        changed(input__noise=40, segments__wide__taper="hann", accuracy__lcr=0.5),
    ],
    ids=["plain", "wide", "coarse"],
)
def test_both_engines_keep_their_bounds_with_no_energy(tables):
    plan = planned(tables)
    assert "energy" not in plan.graph.units
    assert plan.error.arithmetic <= tables["accuracy"]["lcr"]
    assert Plan.from_json(plan.to_json()) == plan
    # Near z = √ε, the logarithm is steepest.
    faint = np.random.default_rng(0).normal(0, tables["input"]["noise"] * 4, (60, plan.channels))
    samples = np.concatenate([hard_recording(plan), np.rint(faint).clip(-512, 511).astype(int)])
    indices = [*telling_indices(plan, samples, 40), *range(len(samples) - 50, len(samples) - 10)]
    expected = DirectFit(tables).trace(samples, indices)
    assert worst_error(FloatEngine(Spec(**tables)).run(samples), expected, indices) < 2e-6
    bounds = stated_bounds(plan)
    for column, error in errors(GoldenModel(plan).run(samples), expected, indices).items():
        assert error <= bounds[column], column


def test_the_z_of_qrs_lite_is_two_sums_with_whole_weights():
    plan = make_plan(load_spec("qrs_lite", rate=360))
    (entry,) = plan.graph.units["projection"].operations(SumOfProducts)
    assert [each.length for each in plan.graph.operations(WindowedRecursion)] == [11, 31]
    assert [term.coefficient for term in entry.terms] == [31, -11]
    assert entry.word.width <= 16


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (changed(hypotheses__flat__ignore_residual=True), "'full' has it too"),
        (changed(input__weights=1), "cannot go with input.weights"),
        (changed(segments__wide__gamma=1.1), "set gamma = 1"),
        (changed(hypotheses__flat__fixed={"bump": [1, 0]}), "'flat' has a fixed part"),
        (changed(hypotheses__sloped__fit_on=["wide"]), "'sloped' .* other segments"),
        (changed(hypotheses__full__free=["line"]), "'tilted' fits something that 'full' cannot"),
    ],
)
def test_a_residual_that_cannot_be_ignored_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        planned(tables)
