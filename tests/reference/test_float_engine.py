import numpy as np
import pytest

from alssm import FloatEngine, Spec, load_spec
from alssm.recordings.example import example_ecg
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
