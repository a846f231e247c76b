"""The C model against the golden model, under strict warnings and the sanitiser."""

from dataclasses import replace

import numpy as np
import pytest

from alssm import CEngine, FlowError, GoldenModel, InputError, load_spec, make_plan
from alssm.compiler.spec.settings import with_settings
from alssm.engines.c_model.model import CModel
from alssm.engines.vectors.worst_case import worst_case_weights
from alssm.recordings.example import scaled_ecg
from tests.support.detectors import linked_tables
from tests.support.features import labelling
from tests.support.lattices import lattice, summing
from tests.support.random_specs import random_system, random_tables
from tests.support.specs import (
    assert_same,
    hard_recording,
    in_chunks,
    planned,
    single_window,
    system_recording,
    two_leads,
    with_weights,
)
from tests.support.trackers import spiky, tracked_tables

STRICT = "cc -pedantic -Wall -Wextra -Werror -fsanitize=undefined -O1"


@pytest.fixture
def equal(monkeypatch, capfd):
    """Runs some recordings, one after another, and returns the last result."""

    def check(plan, *recordings, weights=None, is_portable=False):
        monkeypatch.setenv("CC", STRICT + " -DNAME_MODEL_PORTABLE" * is_portable)
        engine = CEngine(plan)
        for samples in recordings:
            expected = GoldenModel(plan).run(samples, weights)
            assert_same(engine.run(samples, weights), expected)
        assert "runtime error" not in capfd.readouterr().err
        return expected

    return check


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(10))
def test_random_specs_on_their_worst_cases(equal, seed):
    plan = planned(random_tables(seed, longest=300, most_degree=4))
    equal(plan, hard_recording(plan, seed), is_portable=seed % 2)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(3))
def test_solvers_with_their_worst_weights(equal, seed):
    tables = [
        with_weights(single_window(-9, 12, degree=2, bits=24, gamma=0.9), 16),
        random_tables(1, longest=20, most_degree=1, weights=4),
        two_leads(weights=1, detects=True),
    ]
    plan = planned(tables[seed])
    weights = worst_case_weights(plan, np.random.default_rng(seed))[:1500]
    equal(
        plan, np.resize(hard_recording(plan), weights.shape), weights=weights, is_portable=seed % 2
    )


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(100, 106))
def test_random_systems_of_detectors(equal, seed):
    plan = planned(random_system(seed))
    lengths = plan.window_length, plan.window_length + 7, 2000
    assert equal(plan, *(system_recording(plan, seed, length) for length in lengths)).events


@pytest.mark.parametrize("is_portable", [False, True])
def test_words_of_over_64_bits(equal, is_portable):
    tables = single_window(-40, 30, degree=2, bits=32, gamma=0.97)
    plan = planned(tables | {"accuracy": {"lcr": 1e-4}})
    assert max(value.width for value in plan.graph.producers) > 64
    equal(plan, hard_recording(plan), is_portable=is_portable)


@pytest.mark.parametrize(
    ("seed", "shape"), [(0, {}), (1, {"channels": 3}), (2, {"streams": 3, "weights": 1})]
)
def test_trackers_wherever_a_recording_ends(equal, seed, shape):
    plan = planned(tracked_tables(seed, **shape))
    samples = spiky(seed, 6000, plan.input_columns)
    assert len(equal(plan, *(samples[:n] for n in range(130, 190)), samples).events) > 50


@pytest.mark.parametrize("tables", [linked_tables(0), labelling()])
def test_searches_and_clusters(equal, tables):
    plan = planned(tables)
    assert equal(plan, system_recording(plan, 0, 3000)).events


@pytest.mark.parametrize("tables", [summing(), lattice(block=16), lattice(direction="synthesis")])
def test_sums_and_lattices(equal, tables):
    plan = planned(tables)
    result = equal(plan, system_recording(plan, 1, 17), system_recording(plan, 0))
    assert bool(result.sums) == bool(plan.correlations)


def test_chunks_change_nothing():
    plan = make_plan(load_spec("qrs_lite", rate=360))
    samples = scaled_ecg(plan.bits, 1, 5000)
    assert_same(in_chunks(CEngine(plan), samples, 0), GoldenModel(plan).run(samples))


def test_other_settings_need_no_compiler(monkeypatch):
    spec = load_spec("qrs_lite", rate=360)
    CEngine(make_plan(spec))
    monkeypatch.setattr("alssm.engines.c_model.c_engine.run_tool", None)
    plan = make_plan(with_settings(spec, ["beat.threshold=5.5"]))
    samples = scaled_ecg(plan.bits, 1, 5000)
    expected = GoldenModel(plan).run(samples)
    assert_same(CEngine(plan).run(samples), expected)
    assert expected.events != GoldenModel(make_plan(spec)).run(samples).events


def test_a_missing_compiler_is_named(monkeypatch):
    monkeypatch.delenv("CC", raising=False)
    monkeypatch.setenv("PATH", "")
    with pytest.raises(FlowError, match=r"no C compiler.*apt install gcc"):
        CEngine(planned(summing()))


def test_a_detector_that_is_too_fine_is_refused():
    plan = planned(single_window(-2, 2, adaptive={"half_life": 10}))
    (rule,) = plan.detectors
    slow = replace(rule, stages=(replace(rule.adaptive, fall_shift=50),))
    with pytest.raises(InputError, match="another engine"):
        _ = CModel(replace(plan, detectors=(slow,))).files
