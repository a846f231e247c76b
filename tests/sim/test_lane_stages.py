"""Trackers and searches in cores with lanes."""

import numpy as np
import pytest

from alssm import GoldenModel
from alssm.engines.runtime.checks import checked_recording
from alssm_hdl import Architecture, LaneCore
from alssm_hdl.core.architectures import architecture_of
from alssm_sim import RtlEngine, verify
from alssm_sim.verilated.harness import Harness, HarnessSource
from tests.support.detectors import linked_tables
from tests.support.intervals import with_intervals
from tests.support.random_specs import with_hop
from tests.support.specs import assert_same, planned
from tests.support.trackers import lone_tracker_tables, spiky, tracked_tables


def padded(tables):
    return tables | {"input": tables["input"] | {"edges": "zero"}}


@pytest.mark.parametrize(
    ("tables", "lanes"),
    [
        (with_intervals(tracked_tables(0)), 4),
        (with_hop(padded(tracked_tables(3)), 2), 4),
        (linked_tables(1), 2),
    ],
    ids=["a search around a tracker", "a tracker with a hop", "a tree of searches"],
)
def test_they_give_the_golden_events_wherever_a_recording_ends(tables, lanes):
    plan = planned(tables)
    engine = RtlEngine(plan, architecture=Architecture(lanes=lanes))
    for length in (*range(60, 69), *range(400, 440), 20_000):
        samples = np.repeat(spiky(length, length) // (1 << (9 - plan.bits)), plan.hop, axis=0)[
            :length
        ]
        assert_same(engine.run(samples), expected := GoldenModel(plan).run(samples))
    assert len(expected.events) > 100


def test_the_benches_pass():
    assert "core" in verify(planned(tracked_tables(4)), architecture=Architecture(lanes=2))


def test_a_tracker_slows_the_lanes_only_at_candidates_and_no_more_than_is_stated():
    tables = lone_tracker_tables(0, ignore_residual=True)
    tables["detectors"]["beat"]["distance"] = 100
    plan = planned(tables)
    architecture = architecture_of(plan, Architecture(lanes=2))
    source = HarnessSource(plan, architecture)

    def cycles_per_sample(samples):
        harness = Harness(source, is_optimised=False)
        harness.exchange(checked_recording(plan, samples), last=True)
        return harness.cycles / len(samples)

    stated = LaneCore(plan, architecture=architecture).cycles_per_sample
    spikes = np.zeros(100_000)
    spikes[::102] = 100
    assert cycles_per_sample(0 * spikes) < 0.52 < cycles_per_sample(spikes) <= stated < 1
