import numpy as np
import pytest

from alssm import FloatEngine, GoldenModel, InputError, Spec, make_plan, parse_spec
from alssm.example import example_ecg
from alssm.golden.worst_case import worst_case_weights
from alssm.outline import code_range, full_weight, window_length
from tests.support.direct import DirectFit, realised_gammas
from tests.support.specs import (
    SMALL_TOML,
    assert_same,
    hard_recording,
    in_chunks,
    planned,
    random_tables,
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
    """At each index: the LCRs' error, that of the share present, that share, the least energy."""
    rows = []
    for index in indices:
        lcrs, present, least = fit.weighted(samples, weights, index)
        error = max(abs(result.trace[name][index] - lcr) for name, lcr in lcrs.items())
        rows.append((error, abs(result.trace["present"][index] - present), present, least))
    return np.array(rows).T


@pytest.mark.parametrize("seed", range(500, 530))
def test_random_specs_keep_their_bound_under_its_condition(seed):
    random = np.random.default_rng(seed)
    tables = with_weights(
        random_tables(seed, longest=120, most_degree=5), int(random.choice([1, 1, 4, 16]))
    )
    plan = planned(tables)
    samples = hard_recording(plan, seed)
    drop_outs = worst_case_weights(plan, random)
    weights = np.concatenate([np.full(len(samples), full_weight(plan)), drop_outs])
    samples = np.resize(samples, len(weights))
    indices = [
        *random.integers(0, len(samples), 12),
        *(len(samples) - 1 - random.integers(0, 6 * window_length(plan), 12)),
    ]

    result = GoldenModel(plan).run(samples, weights)
    assert result.index.tolist() == list(range(len(samples)))
    error, presence_error, present, least = errors(
        result, DirectFit(tables, realised_gammas(plan)), samples, weights, indices
    )
    solver = plan.costs.solver
    assert (
        error[least >= solver.least_energy].max()
        <= plan.error.arithmetic
        <= tables["accuracy"]["lcr"]
    )
    assert presence_error.max() <= 2**-16
    if solver.least_energy_at_half >= solver.least_energy:
        assert least[present >= 0.5].min() >= solver.least_energy

    result = FloatEngine(Spec.model_validate(tables)).run(samples, weights)
    error, presence_error, _, least = errors(result, DirectFit(tables), samples, weights, indices)
    assert error[least >= solver.least_energy].max() < 2e-6
    assert presence_error.max() < 1e-9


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
    fit = DirectFit(tables, realised_gammas(plan))
    error, _, present, least = errors(result, fit, samples, weights, range(0, len(weights), 3))
    assert (present == 0).any()
    assert error[least >= plan.costs.solver.least_energy].max() <= plan.error.arithmetic
    assert error.max() <= plan.error.arithmetic


def test_a_steep_window_leaves_out_only_what_w_can_spare():
    tables = with_weights(single_window(0, 299, degree=2, gamma=0.5))
    plan, weights = planned(tables), np.tile([1, 1, 1, 0], 200)
    assert sum(recursion.length for recursion in plan.gram) < 150
    samples = np.full(800, -2048)
    fit = DirectFit(tables, realised_gammas(plan))
    error, *_, least = errors(
        GoldenModel(plan).run(samples, weights), fit, samples, weights, range(8)
    )
    assert error[least >= plan.costs.solver.least_energy].max() <= plan.error.arithmetic <= 0.01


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
