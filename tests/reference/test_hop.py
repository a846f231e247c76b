"""`input.hop`: results at every so many indices."""

from dataclasses import replace

import numpy as np
import pytest

from alssm import CEngine, FloatEngine, GoldenModel, InputError, Plan, Spec, load_spec, make_plan
from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.reading import spec_of
from alssm.compiler.spec.settings import with_settings
from alssm.recordings.example import example_ecg
from tests.support.intervals import assert_intervals_are_differences, with_intervals
from tests.support.random_specs import random_system, with_hop
from tests.support.specs import (
    assert_events_follow_their_rules,
    assert_same,
    in_chunks,
    planned,
    single_window,
    system_recording,
)

PLAIN = single_window(-4, 3, bits=8, gamma=0.95, threshold=0.2, distance=7)
SEEDS = [1, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(2, 10))]


def hopping(tables, hop, **keys):
    return tables | {"input": tables["input"] | {"hop": hop} | keys}


def engine_of(kind, tables):
    return kind(Spec(**tables)) if kind is FloatEngine else kind(planned(tables))


@pytest.mark.parametrize("kind", [FloatEngine, GoldenModel, CEngine])
@pytest.mark.parametrize(
    ("hop", "keys"), [(3, {}), (16, {"edges": "zero"}), (2, {"weights": 1, "streams": 2})], ids=str
)
def test_the_trace_is_that_of_every_sample_at_the_multiples(kind, hop, keys):
    tables = hopping(PLAIN, hop, **keys)
    samples = system_recording(planned(tables), 0, 301)
    engine = engine_of(kind, tables)
    result = engine.run(samples)
    every = engine_of(kind, hopping(tables, 1)).run(samples)
    at_multiples = every.index % hop == 0
    assert np.array_equal(result.index, every.index[at_multiples])
    for name, column in result.trace.items():
        assert column == pytest.approx(
            every.trace[name][at_multiples], abs=1e-9 * (kind is FloatEngine)
        )
    if kind is not FloatEngine and not keys.get("streams"):
        assert_same(in_chunks(engine, samples, 0), result)


def test_the_distance_still_counts_samples():
    tables = with_intervals(hopping(PLAIN, 3))
    result = GoldenModel(planned(tables)).run(system_recording(planned(tables), 0, 3000))
    (lcr,) = result.trace.values()
    expected = []
    for row in range(1, len(lcr) - 1):
        if lcr[row] > max(0.2, lcr[row - 1]) and lcr[row] >= lcr[row + 1]:
            if not expected or result.index[row] - result.index[expected[-1]] > 7:
                expected.append(row)
            elif lcr[row] > lcr[expected[-1]]:
                expected[-1] = row
    assert len(expected) > 100
    assert [event.index for event in result.events] == result.index[expected].tolist()
    assert_intervals_are_differences(result.events, tables["detectors"])


@pytest.mark.parametrize("seed", SEEDS)
def test_every_stage_follows_its_rule_in_hops(seed):
    plan = planned(random_system(seed, hop=2 + seed % 3))
    samples = system_recording(plan, seed, 2500)
    result = GoldenModel(plan).run(samples)
    assert result.events
    assert_same(CEngine(plan).run(samples), result)
    of_first = [event for event in result.events if event.stream == 0]
    columns = samples[:, : plan.channels]
    assert_events_follow_their_rules(replace(plan, streams=1), columns, None, of_first)


def test_every_length_of_a_stage_is_counted_in_hops():
    for seed in range(8):
        tables = random_system(seed)
        assert cost_set(Spec(**with_hop(tables, 4))).detectors == cost_set(Spec(**tables)).detectors


def test_qrs_finds_the_same_beats_at_half_the_rate():
    spec = load_spec("qrs", rate=360)
    ecg = example_ecg()[:20_000]
    every, halved = (
        [event.index for event in GoldenModel(make_plan(each)).run(ecg).events]
        for each in (spec, with_settings(spec, ["input.hop=2"]))
    )
    assert len(every) > 90
    assert halved == pytest.approx(every, abs=2)


def test_the_hop_is_stored_and_is_in_both_hashes():
    plans = [planned(hopping(single_window(-4, 3, distance=0), hop)) for hop in (1, 2, 3)]
    assert len({plan.hash for plan in plans}) == len({plan.former_hash for plan in plans}) == 3
    assert Plan.from_json(plans[2].to_json()).hop == 3


def test_a_recording_must_reach_a_multiple():
    engine = GoldenModel(planned(hopping(PLAIN, 50)))
    assert engine.run(np.zeros(54)).index.tolist() == [50]
    with pytest.raises(InputError, match=r"has 53 samples.* needs 54; lower input\.hop"):
        engine.run(np.zeros(53))


@pytest.mark.parametrize(
    ("tables", "message"),
    [
        (hopping(PLAIN, 0), "input.hop: 0 is too small"),
        (hopping(PLAIN, 10**6), "input.hop: 1000000 is past the limit"),
        ({"input": {"bits": 8, "hop": 2}, "lattice": {"order": 2}}, "a value for every sample"),
        (hopping(single_window(-4, 3, adaptive={"half_life": 3}), 4), "less than a hop"),
    ],
)
def test_what_cannot_hop_is_refused(tables, message):
    with pytest.raises(InputError, match=message):
        cost_set(spec_of(tables, rate=None))
