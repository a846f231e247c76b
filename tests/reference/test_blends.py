"""Blends, separate channels and a search's expectation, against direct least squares."""

import numpy as np
import pytest
from numpy.lib.stride_tricks import sliding_window_view

from alssm import FloatEngine, GoldenModel, InputError, Plan, Spec
from alssm.compiler.spec.costs import cost_set
from tests.support.specs import golden_signals, hard_recording, planned
from tests.support.trackers import spiky, tracked_tables

FLOOR = 7 / 12


def costs(samples, degree):
    """J of a polynomial over 7 samples, at each index and channel; NaN near the ends."""
    windows, basis = sliding_window_view(samples, 7, axis=0), np.vander(np.arange(7), degree + 1)
    residuals = windows - windows @ (basis @ np.linalg.pinv(basis))
    return np.pad((residuals**2).sum(axis=-1), ((3, 3), (0, 0)), constant_values=np.nan)


def blended_lcr(tables, samples, indices):
    early, late = (part["at"] for part in tables["hypotheses"]["sides"]["parts"])
    level, line, arch = (0.5 * np.log(costs(samples, degree) + FLOOR) for degree in range(3))
    return (arch[indices] - 0.75 * level[indices + early] - 0.25 * line[indices + late]).mean(
        axis=1
    )


@pytest.mark.parametrize(("seed", "channels"), [(0, 1), (2, 2), (4, 3), (6, 7)])
def test_a_blend_over_separate_channels_keeps_its_bound(seed, channels):
    plan = planned(tables := tracked_tables(seed, channels=channels))
    samples = np.concatenate([hard_recording(plan), spiky(seed, 1500, channels)])
    assert plan.error.arithmetic <= 0.05
    assert Plan.from_json(plan.to_json()) == plan
    for engine, bound in (
        (FloatEngine(Spec(**tables)), 1e-6),
        (GoldenModel(plan), plan.error.arithmetic),
    ):
        result = engine.run(samples)
        expected = blended_lcr(tables, samples, result.index)
        assert np.abs(result.trace["near.sides"] - expected).max() <= bound
        means = sliding_window_view(samples, 7, axis=0).mean(axis=-1)[result.index - 3]
        last = result.trace["mean" if channels == 1 else f"mean.{channels - 1}"]
        assert last == pytest.approx(means[:, -1], abs=0.5)


def test_results_run_as_far_as_every_part_is_whole():
    tables, samples = tracked_tables(0), spiky(0, 100)
    early, late = (part["at"] for part in tables["hypotheses"]["sides"]["parts"])
    index = GoldenModel(planned(tables)).run(samples).index
    assert (index[0], index[-1]) == (3 - early, 99 - 3 - late)


def test_a_height_is_the_logarithm_of_what_the_test_explains():
    plan, samples = planned(tracked_tables(0, channels=2)), spiky(0, 1500, 2)
    positions, (_, signals) = golden_signals(plan, samples)
    expected = 0.5 * np.log1p((costs(samples, 1) - costs(samples, 2))[positions] / FLOOR)
    assert expected.max() > 4
    for channel, own in ((0, expected[:, 0]), (1, expected[:, 1]), (None, expected.mean(axis=1))):
        name = plan.detectors[0].measure("height", "arch", channel)
        assert np.abs(signals[name] - own).max() <= plan.error.arithmetic + 2**-8


@pytest.mark.parametrize("spread", [2, 8])
def test_a_search_takes_the_highest_lcr_less_the_penalty(spread):
    tables = tracked_tables(2)
    search = {"around": "beat", "from": -4, "to": 4, "expected": 2, "spread": spread}
    tables["detectors"]["near"] |= {"search": search, "threshold": -99}
    result = GoldenModel(planned(tables)).run(spiky(2, 9000))
    lcr = dict(zip(result.index.tolist(), result.trace["near.sides"], strict=True))
    anchors, found = ([e for e in result.events if e.detector == d] for d in ("beat", "near"))
    assert len(anchors) > 30
    for anchor, event in zip(anchors, found, strict=True):
        scores = {
            anchor.index + n: lcr.get(anchor.index + n, -np.inf) - ((n - 2) / spread) ** 2
            for n in range(-4, 5)
        }
        assert (event.index, event.lcr) == (best := max(scores, key=scores.get), lcr[best])


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        ("hypotheses.sides.parts", [{"hypothesis": "sides"}], "'sides' is a blend; list its parts"),
        ("hypotheses.sides.parts", [{"hypothesis": "lime"}], "did you mean 'line'"),
        ("hypotheses.sides.parts", [{"hypothesis": "line", "at": 999_999}], "the windows span"),
        (
            "hypotheses.sides.parts",
            [{"hypothesis": "line"}, {"hypothesis": "arch", "weight": 0.001}],
            r"parts\[1\].weight: it rounds to nothing",
        ),
        ("estimates.mean.hypothesis", "sides", "estimates.mean: 'sides' is a blend"),
        ("detectors.near.amplitudes", True, "near.amplitudes: 'sides' is a blend"),
        ("detectors.near.search.spread", 0.01, "spread: 0.01 would rule out most of the range"),
        ("input.weights", 1, "separate channels cannot have input.weights"),
    ],
)
def test_what_cannot_be_blended_is_refused(path, value, message):
    table = tables = tracked_tables(0, channels=2)
    *parents, key = path.split(".")
    for parent in parents:
        table = table[parent]
    table[key] = value
    with pytest.raises(InputError, match=message):
        cost_set(Spec(**tables))
