import numpy as np
import pytest

from alssm import GoldenModel, InputError, load_spec, make_plan
from alssm.engines.vectors.worst_case import worst_case_weights
from alssm.recordings.example import example_ecg
from alssm_sim import RtlEngine
from tests.support.random_specs import random_tables
from tests.support.specs import (
    assert_same,
    hard_recording,
    in_chunks,
    planned,
    single_window,
    with_weights,
)


def test_both_architectures_give_the_same_bits():
    plan, samples = make_plan(load_spec("edge")), example_ecg()[:20_000]
    pipelined = RtlEngine(plan, architecture="pipelined").run(samples)
    assert len(pipelined.events) > 5
    assert_same(in_chunks(RtlEngine(plan, architecture="folded"), samples, seed=0), pipelined)


@pytest.mark.parametrize(
    "tables",
    [
        *(random_tables(seed, longest=300) for seed in range(200, 209)),
        single_window(-20, 20, degree=8, bits=32),
        single_window(0, 0, degree=0, bits=2),
        single_window(0, 2, bits=16, gamma=0.001),
        single_window(-700, -100, bits=31),
    ],
)
def test_specs_of_the_whole_family_equal_the_golden_model(tables):
    plan = planned(tables)
    engine, samples = RtlEngine(plan, architecture="folded"), hard_recording(plan)[-2500:]
    engine.push(samples[:7])
    assert_same(engine.run(samples), GoldenModel(plan).run(samples))


@pytest.mark.parametrize(
    "tables",
    [
        *(
            random_tables(seed, longest=60, most_degree=2, weights=3)
            for seed in (221, 222, 223, 225, 231)
        ),
        with_weights(single_window(2, 30, degree=2, bits=24, gamma=0.9, min_present=0.4), 16),
    ],
)
def test_weighted_specs_equal_the_golden_model_through_drop_outs(tables):
    plan = planned(tables)
    weights = worst_case_weights(plan, np.random.default_rng(0))[:600]
    samples = np.resize(hard_recording(plan), weights.shape)
    engine = RtlEngine(plan, architecture="folded")
    assert_same(engine.run(samples, weights), GoldenModel(plan).run(samples, weights))
    assert_same(engine.run(samples[:1]), GoldenModel(plan).run(samples[:1]))


def test_an_unknown_architecture_is_named():
    with pytest.raises(InputError, match="did you mean 'folded'"):
        RtlEngine(planned(single_window(0, 1)), architecture="fold")
