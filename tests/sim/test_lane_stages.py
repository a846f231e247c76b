"""Trackers and searches in cores with lanes."""

import numpy as np
import pytest

from alssm import GoldenModel
from alssm_hdl import Architecture
from alssm_sim import RtlEngine, verify
from tests.support.intervals import with_intervals
from tests.support.random_specs import with_hop
from tests.support.specs import assert_same, planned
from tests.support.trackers import spiky, tracked_tables


def searching_tables(seed):
    """Its search lies around a plain picker's events, which may be two samples apart."""
    tables = tracked_tables(seed)
    del tables["detectors"]["beat"]["tracker"]
    return tables


def padded(tables):
    return tables | {"input": tables["input"] | {"edges": "zero"}}


@pytest.mark.parametrize(
    ("tables", "lanes"),
    [
        (with_intervals(tracked_tables(0)), 4),
        (with_hop(padded(tracked_tables(3)), 2), 4),
        (searching_tables(2), 2),
    ],
    ids=["a search around a tracker", "a tracker with a hop", "a search alone"],
)
def test_they_give_the_golden_events_wherever_a_recording_ends(tables, lanes):
    plan = planned(tables | {"estimates": {}})
    engine = RtlEngine(plan, architecture=Architecture(lanes=lanes))
    for length in (*range(60, 69), *range(400, 440), 20_000):
        samples = np.repeat(spiky(length, length), plan.hop, axis=0)[:length]
        assert_same(engine.run(samples), expected := GoldenModel(plan).run(samples))
    assert len(expected.events) > 100


def test_the_benches_pass():
    assert "core" in verify(planned(tracked_tables(4)), architecture=Architecture(lanes=2))
