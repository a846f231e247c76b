import numpy as np
import pytest

from alssm import FloatEngine, GoldenModel, InputError, Spec, make_plan, parse_spec
from alssm.compiler.graph.windowed_recursion import WindowedRecursion
from alssm.engines.vectors.worst_case import worst_case_weights
from alssm.maths.fixed_point import code_range
from alssm.recordings.example import example_ecg
from tests.support.direct import DirectFit, float_tolerance, stated_bounds
from tests.support.random_specs import random_tables
from tests.support.specs import (
    SMALL_TOML,
    assert_same,
    hard_recording,
    in_chunks,
    planned,
    single_window,
    small_recording,
    with_weights,
)

WEIGHTED_TOML = SMALL_TOML.replace("bits = 8", "bits = 8\nweights = 1")
ENGINES = [FloatEngine, lambda spec: GoldenModel(make_plan(spec))]


def notch(bits=12):
    level = {"before": [1, 0], "after": [1, 0]}
    return {
        "input": {"bits": bits, "weights": 1},
        "segments": {
            "left": {"from": -30, "to": -1, "gamma": 1.01},
            "right": {"from": 0, "to": 100, "gamma": 0.99},
        },
        "models": {
            "before": {"degree": 1, "on": ["left"]},
            "after": {"degree": 1, "on": ["right"]},
        },
        "hypotheses": {
            "bent": {"shapes": [level, {"after": [0, 1]}]},
            "straight": {"shapes": [level, {"before": [0, 1], "after": [0, 1]}]},
        },
        "detectors": {
            "d": {"test": ["bent"], "against": "straight", "threshold": 0.3, "distance": 9}
        },
    }


def errors(result, fit, samples, weights, indices):
    """At each index: each column's error, the share present, and the least energy."""
    expected, least = zip(*(fit.weighted(samples, weights, i) for i in indices), strict=True)
    columns = {name: np.array([row[name] for row in expected]) for name in result.trace}
    found = {
        name: np.abs(result.trace[name][indices] - column) - np.spacing(np.abs(column))
        for name, column in columns.items()
    }
    return found, columns["present"], np.array(least)


@pytest.mark.parametrize("seed", range(500, 520))
def test_random_specs_keep_their_bound_under_its_condition(seed):
    random = np.random.default_rng(seed)
    bits = int(random.choice([1, 1, 4, 16]))
    tables = random_tables(seed, longest=120, most_degree=5, weights=bits)
    plan = planned(tables)
    samples = hard_recording(plan, seed)
    drop_outs = worst_case_weights(plan, random)
    weights = np.concatenate([np.full_like(samples, plan.full_weight), drop_outs])
    samples = np.resize(samples, weights.shape)
    indices = [
        *random.integers(0, len(samples), 12),
        *(len(samples) - 1 - random.integers(0, 6 * plan.window_length, 12)),
    ]

    result = GoldenModel(plan).run(samples, weights)
    assert result.index.tolist() == list(range(len(samples)))
    found, present, least = errors(result, DirectFit(tables, plan), samples, weights, indices)
    solver, bounds = plan.condition, stated_bounds(plan)
    assert found.pop("present").max() <= 2**-16
    for column, error in found.items():
        assert error[least >= solver.least_energy].max() <= bounds[column], column
    assert plan.error.arithmetic <= tables["accuracy"]["lcr"] or not plan.detectors
    if solver.least_energy_at_half >= solver.least_energy:
        assert least[present >= 0.5].min() >= solver.least_energy

    result = FloatEngine(Spec.model_validate(tables)).run(samples, weights)
    found, _, least = errors(result, DirectFit(tables), samples, weights, indices)
    assert found.pop("present").max() < 1e-9
    for column, error in found.items():
        assert error[least >= solver.least_energy].max() < float_tolerance(plan, column), column


@pytest.mark.parametrize("signal", ["rail", "steepest", "noise"])
def test_the_notch_keeps_its_bound_through_whole_drop_outs(signal):
    """The proof stops at weak fits. This is the measurement beyond it."""
    tables, random = notch(), np.random.default_rng(0)
    plan = planned(tables)
    weights = worst_case_weights(plan, random)
    lowest, highest = code_range(plan.bits)
    samples = {
        "rail": np.full(len(weights), lowest),
        "steepest": np.resize(np.arange(lowest, highest, 150), len(weights)),
        "noise": random.integers(lowest, highest, len(weights)),
    }[signal]
    result = GoldenModel(plan).run(samples, weights)
    fit = DirectFit(tables, plan)
    found, present, _ = errors(result, fit, samples, weights, range(0, len(weights), 3))
    assert (present == 0).any()
    assert found["d.bent"].max() <= plan.error.arithmetic


def test_a_steep_window_leaves_out_only_what_w_can_spare():
    tables = with_weights(single_window(0, 299, degree=2, gamma=0.5))
    plan, weights = planned(tables), np.tile([1, 1, 1, 0], 200)
    assert (
        sum(
            recursion.length for recursion in plan.graph.units["gram"].operations(WindowedRecursion)
        )
        < 150
    )
    samples = np.full(800, -2048)
    fit = DirectFit(tables, plan)
    result = GoldenModel(plan).run(samples, weights)
    found, _, least = errors(result, fit, samples, weights, range(8))
    is_proved = least >= plan.condition.least_energy
    assert found["any.fit"][is_proved].max() <= plan.error.arithmetic <= 0.01


@pytest.mark.parametrize("engine", ENGINES, ids=["float", "golden"])
def test_an_empty_window_gives_no_event_even_below_a_negative_threshold(engine):
    tables = with_weights(single_window(-6, 7, gamma=0.9, threshold=-1, distance=0))
    tables["detectors"]["any"] |= {
        "test": ["silence"],
        "against": "fit",
    }  # its LCR peaks when empty
    samples = np.concatenate([np.full(30, 2047), np.full(60, np.nan), np.full(30, -2048)])
    result = engine(Spec.model_validate(tables)).run(samples)
    assert np.abs(result.trace["present"][36:83]).max() < 1e-12
    assert np.abs(result.trace["any.silence"][36:83]).max() < 1e-6
    assert result.trace["any.silence"][35] < -1
    assert not [event for event in result.events if 36 <= event.index < 83]


@pytest.mark.parametrize("engine", ENGINES, ids=["float", "golden"])
@pytest.mark.parametrize(("least", "found"), [(0, [20, 40, 60]), (0.9, [20, 60]), (1, [20])])
def test_a_detector_can_demand_a_share_of_the_window(engine, least, found):
    samples = small_recording()[:70].astype(float)
    samples[[38, 41, 43, 65]] = np.nan
    spec = parse_spec(WEIGHTED_TOML.replace("1.0", "3.0") + f"min_present = {least}")
    assert [event.index for event in engine(spec).run(samples).events] == found


def test_full_weights_give_the_lcr_of_no_weights():
    plain = FloatEngine(parse_spec(SMALL_TOML)).run(small_recording())
    weighted = FloatEngine(parse_spec(SMALL_TOML.replace("bits = 8", "bits = 8\nweights = 5")))
    lcrs = weighted.run(small_recording()).trace["corner.peak"][plain.index]
    np.testing.assert_allclose(lcrs, plain.trace["corner.peak"], atol=1e-9)


@pytest.mark.parametrize("engine", ENGINES, ids=["float", "golden"])
def test_chunks_give_the_same_bits_and_one_sample_is_a_recording(engine):
    engine = engine(Spec.model_validate(notch()))
    samples, weights = example_ecg()[:2000], np.random.default_rng(0).integers(0, 2, 2000)
    assert_same(in_chunks(engine, samples, 0, weights), engine.run(samples, weights))
    assert engine.run([5]).index.tolist() == [0]
    with pytest.raises(InputError, match="3 weights for 2 samples"):
        engine.run([1, 2], [1, 1, 1])
