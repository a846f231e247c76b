"""Random specs with streams, searches, trackers and features, against rules written out plainly."""

from dataclasses import replace

import numpy as np
import pytest

from alssm import GoldenModel, Plan
from tests.support.random_specs import random_system
from tests.support.specs import assert_events_follow_their_rules, planned, system_recording

SEEDS = range(24)
WITH_WEIGHTS = 0, 6


@pytest.mark.parametrize("seed", SEEDS)
def test_each_stream_has_the_events_of_the_plain_rules(seed):
    plan = planned(random_system(seed, weights=int(seed in WITH_WEIGHTS)))
    assert Plan.from_json(plan.to_json()) == plan
    samples = system_recording(plan, seed)
    events = GoldenModel(plan).run(samples).events
    assert events
    for stream, columns in enumerate(np.hsplit(samples, plan.streams)):
        of_stream = [event for event in events if event.stream == stream]
        assert_events_follow_their_rules(replace(plan, streams=1), columns, None, of_stream)


def test_the_seeds_draw_every_feature():
    drawn = [repr(random_system(seed)) for seed in SEEDS]
    for key in ("'streams': 5", "search", "expected", "adaptive", "tracker", "features"):
        assert sum(key in tables for tables in drawn) >= 3, key
