from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from alssm import FlowError, GoldenModel, Plan, load_spec, make_plan, parse_spec
from alssm.engines.vectors.worst_case import worst_case_weights
from alssm.recordings.example import example_ecg
from alssm.system import tools
from alssm_hdl.core.architectures import Architecture, architecture_of
from alssm_sim import RtlEngine
from alssm_sim.verilated import harness
from tests.support.pinned import pinned_recording, stored_plan
from tests.support.random_specs import random_architecture, random_tables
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
    engine = RtlEngine(plan, architecture=random_architecture(plan, seed))
    assert_same(engine.run(samples), GoldenModel(plan).run(samples))


@pytest.mark.parametrize(
    ("name", "architecture"),
    [
        ("plan_format_3", Architecture(optimise="speed")),
        ("plan_format_1_weights", Architecture(cycles=30)),
        ("estimates_alone", Architecture(cycles=200)),
        ("tracker", Architecture(cycles=24)),
        ("harmonics", Architecture(cycles=24)),
        ("separate_channels", Architecture(optimise="area")),
    ],
    ids=str,
)
def test_each_option_gives_a_stored_plan_its_bits(name, architecture):
    plan = stored_plan(name)
    assert architecture_of(plan, architecture).name != "folded"
    engine = RtlEngine(plan, architecture=architecture)
    for length in (700, 300):
        recording = pinned_recording(plan, length)
        assert_same(engine.run(*recording), GoldenModel(plan).run(*recording))


@pytest.mark.parametrize(("lanes", "first", "last"), [(2, -3, 1), (4, -1, 2)])
def test_lanes_pad_a_recording_that_ends_in_any_of_them(lanes, first, last):
    tables = single_window(first, last, degree=0, bits=4, gamma=0.8, threshold=0.2, distance=1)
    plan = planned(with_weights(tables | {"estimates": {"level": {"hypothesis": "fit"}}}))
    engine = RtlEngine(plan, architecture=Architecture(lanes=lanes))
    draw = np.random.default_rng(lanes)
    for length in (*range(1, 10), *range(1000, 1004)):
        samples, weights = draw.integers(-8, 8, length), draw.integers(0, 5, length).clip(0, 1)
        expected = GoldenModel(plan).run(samples, weights)
        assert_same(engine.run(samples, weights), expected)
    assert expected.events
    assert_same(in_chunks(engine, samples, 0, weights), expected)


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
    assert_same(in_chunks(engine, samples, 0, weights), expected)
    assert_same(engine.run(samples, weights), expected)
    assert_same(engine.run(samples[:1]), GoldenModel(plan).run(samples[:1]))


def test_chunks_and_successive_recordings_give_the_same_bits():
    plan = make_plan(parse_spec(SMALL_TOML))
    engine, samples = RtlEngine(plan), np.clip(example_ecg()[:3000], -128, 127)
    expected = GoldenModel(plan).run(samples)
    assert expected.events
    assert_same(engine.run(samples), expected)
    assert_same(in_chunks(engine, samples, seed=2), expected)
    engine.push(samples[:77])
    assert_same(engine.run(samples), expected)


def test_a_core_is_compiled_once_for_its_verilog_and_its_compiler(tmp_path, monkeypatch):
    def products():
        return len([*tmp_path.glob("*/core.so")])

    compiled = []
    monkeypatch.setenv("ALSSM_CACHE", str(tmp_path))
    monkeypatch.setattr(
        harness, "compile_design", lambda *given: compiled.append(given[-1].touch())
    )
    plan = make_plan(parse_spec(SMALL_TOML))
    architecture = architecture_of(plan, None)
    for each in (plan, replace(plan, name="other", segments=())):
        harness.HarnessSource(each, architecture).compiled(is_optimised=False)
    assert products() == len(compiled) == 1

    compiler = tmp_path / "compiler"
    monkeypatch.setenv("CXX", str(compiler))
    for count, version in enumerate(("1.0", "2.0"), 2):
        compiler.write_text(f"#!/bin/sh\necho {version}\n")
        compiler.chmod(0o755)
        tools._printed_version.cache_clear()
        harness.HarnessSource(plan, architecture).compiled(is_optimised=False)
        assert products() == count


def test_a_missing_compiler_is_named(tmp_path, monkeypatch):
    plan = make_plan(parse_spec(SMALL_TOML))
    RtlEngine(plan)
    monkeypatch.delenv("CXX", raising=False)
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(FlowError, match=r"no C\+\+ compiler.*apt install g\+\+"):
        RtlEngine(plan)
