import numpy as np
import pytest

from alssm import GoldenModel, InputError, load_spec, make_plan, parse_spec
from alssm.recordings.example import example_ecg
from tests.support.random_specs import random_tables
from tests.support.specs import (
    SMALL_TOML,
    assert_same,
    hard_recording,
    in_chunks,
    planned,
    single_window,
    small_recording,
)


@pytest.mark.parametrize("seed", range(8))
def test_chunks_give_the_same_bits(seed):
    plan = planned(random_tables(seed, longest=100, most_degree=3))
    model, samples = GoldenModel(plan), hard_recording(plan, seed)
    assert_same(in_chunks(model, samples, seed), model.run(samples))


def test_a_recording_longer_than_one_internal_chunk_gives_the_same_bits():
    model, samples = GoldenModel(make_plan(load_spec("notch"))), example_ecg()
    assert len(list(model.stream(samples))) > 1
    assert_same(model.run(samples), model.push(samples, last=True))


def test_a_run_does_not_continue_an_unfinished_recording():
    model = GoldenModel(make_plan(parse_spec(SMALL_TOML)))
    model.push(small_recording()[:33])
    assert [event.index for event in model.run(small_recording()).events] == [20, 40, 60, 80, 100]


@pytest.mark.parametrize(
    ("first", "last", "indices"), [(-3, 4, range(3, 16)), (2, 5, range(15)), (-6, -2, range(6, 20))]
)
def test_results_cover_the_whole_windows_at_indices_of_the_recording(first, last, indices):
    result = GoldenModel(planned(single_window(first, last))).run(np.arange(20))
    assert result.index.tolist() == list(indices)


@pytest.mark.parametrize(
    ("samples", "message"),
    [
        ([0] * 20 + [128], "sample 20 is 128, outside -128 to 127"),
        ([0] * 20 + [-129], "sample 20 is -129"),
        ([0] * 20 + [np.inf], "sample 20 is inf"),
        ([0] * 20 + [np.nan], "sample 20 is lost"),
        ([0] * 20 + [0.5], "sample 20 is 0.5, not a whole code"),
        ([0] * 13, "13 samples, shorter than the window of 14"),
        (np.zeros((20, 2)), "one channel"),
        (["1"] * 20, "array of numbers"),
    ],
)
def test_bad_samples_are_refused(samples, message):
    with pytest.raises(InputError, match=message):
        GoldenModel(make_plan(parse_spec(SMALL_TOML))).run(samples)


def test_a_refused_chunk_names_the_sample_in_the_whole_recording():
    model = GoldenModel(make_plan(parse_spec(SMALL_TOML)))
    model.push([0] * 50)
    with pytest.raises(InputError, match="sample 51 is 999"):
        model.push([0, 999])
