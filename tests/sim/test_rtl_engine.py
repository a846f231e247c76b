from pathlib import Path

import numpy as np
import pytest

from alssm import FlowError, GoldenModel, Plan, load_spec, make_plan, parse_spec
from alssm.recordings.example import example_ecg
from alssm.vectors.worst_case import worst_case_weights
from alssm_sim import RtlEngine
from tests.support.random_specs import random_tables
from tests.support.specs import (
    SMALL_TOML,
    assert_same,
    hard_recording,
    in_chunks,
    joined_curves,
    planned,
    single_window,
    with_weights,
)


@pytest.mark.parametrize("seed", range(101, 106))
def test_random_specs_equal_the_golden_model(seed):
    plan = planned(random_tables(seed, most_degree=3))
    samples = hard_recording(plan, seed)
    assert_same(RtlEngine(plan).run(samples), GoldenModel(plan).run(samples))


def test_the_widest_input_and_highest_degree_equal_the_golden_model():
    plan = planned(single_window(-20, 20, degree=8, bits=32))
    samples = hard_recording(plan)
    assert_same(RtlEngine(plan).run(samples), GoldenModel(plan).run(samples))


@pytest.mark.parametrize("architecture", ["pipelined", "folded"])
@pytest.mark.parametrize("is_stored", [False, True])
def test_both_kinds_of_cascade_equal_the_golden_model(architecture, is_stored):
    stored = Path(__file__).parents[1] / "reference" / "stored" / "plan_format_3.json"
    plan = (
        Plan.from_json(stored.read_text())
        if is_stored
        else planned(joined_curves([1.2, 0.7], 1, 2))
    )
    samples = hard_recording(plan)
    engine = RtlEngine(plan, architecture=architecture)
    assert_same(engine.run(samples), GoldenModel(plan).run(samples))


def test_a_real_ecg_equals_the_golden_model():
    plan, samples = make_plan(load_spec("edge")), example_ecg()
    expected = GoldenModel(plan).run(samples)
    assert len(expected.events) > 50
    assert_same(RtlEngine(plan).run(samples), expected)


@pytest.mark.parametrize(
    "tables",
    [
        random_tables(111, longest=60, most_degree=0, weights=1),
        with_weights(single_window(2, 30, degree=2, bits=24, gamma=0.9, min_present=0.4), 16),
        with_weights(single_window(-30, -2, gamma=1.1)),
    ],
    ids=["random", "ahead", "behind"],
)
def test_weighted_specs_equal_the_golden_model_through_drop_outs(tables):
    plan = planned(tables)
    weights = np.tile(worst_case_weights(plan, np.random.default_rng(0)), (3, 1))
    samples = np.resize(hard_recording(plan), weights.shape)
    engine, expected = RtlEngine(plan), GoldenModel(plan).run(samples, weights)
    assert_same(engine.run(samples, weights), expected)
    assert_same(in_chunks(engine, samples, 0, weights), expected)
    assert_same(engine.run(samples[:1]), GoldenModel(plan).run(samples[:1]))


def test_chunks_and_successive_recordings_give_the_same_bits():
    plan = make_plan(parse_spec(SMALL_TOML))
    engine, samples = RtlEngine(plan), np.clip(example_ecg()[:3000], -128, 127)
    expected = GoldenModel(plan).run(samples)
    assert expected.events
    assert_same(in_chunks(engine, samples, seed=2), expected)
    engine.push(samples[:77])
    assert_same(engine.run(samples), expected)


def test_a_compiled_core_is_cached_and_a_missing_compiler_is_named(tmp_path, monkeypatch):
    plan = make_plan(parse_spec(SMALL_TOML))
    RtlEngine(plan)
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert RtlEngine(plan).run(np.zeros(20)).events == []

    monkeypatch.setenv("ALSSM_CACHE", str(tmp_path))
    with pytest.raises(FlowError, match=r"no C\+\+ compiler.*apt install g\+\+"):
        RtlEngine(plan)
