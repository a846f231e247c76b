"""A plan's error bounds, against direct least squares on worst-case input."""

import math

import numpy as np

from alssm import GoldenModel
from tests.support.direct import DirectFit, errors, stated_bounds
from tests.support.specs import hard_recording, planned, telling_indices


def assert_bounds_hold(tables, seed=0, points=12, plan=None):
    plan = plan or planned(tables)
    samples = hard_recording(plan, seed)
    result = GoldenModel(plan).run(samples)  # raises if any word overflows
    indices = telling_indices(plan, samples, points, seed)
    realised, bounds = DirectFit(tables, plan).trace(samples, indices), stated_bounds(plan)
    for column, error in errors(result, realised, indices).items():
        assert error <= bounds[column], column
    accuracy = {"lcr": 0.01, "estimate": 0.5} | tables.get("accuracy", {})
    for name, estimate in tables.get("estimates", {}).items():
        if "amplitude" not in estimate:
            assert bounds.get(name, bounds.get(f"{name}.0")) <= accuracy["estimate"]

    has_a_hole = any("fit_on" in each for each in tables.get("hypotheses", {}).values())
    written = DirectFit(tables).trace(samples, indices)
    for column in (column for rule in plan.detectors for column in rule.columns):
        assert plan.error.arithmetic <= accuracy["lcr"]
        assert np.abs(written[column] - realised[column]).max() <= plan.error.window + 1e-14
        assert plan.error.window - plan.error.cut - plan.error.moved_fits <= 0.01 + 1e-12
        assert has_a_hole or not plan.error.moved_fits
        assert plan.error.cut <= 0.005
    for segment in plan.segments:
        asked = math.log(segment.asked_gamma)
        assert abs(math.log(segment.gamma) - asked) <= 0.005 * abs(asked)
