"""ξ as a plain FIR filter."""

import pytest

from alssm import CEngine, GoldenModel, Plan
from tests.support.bounds import assert_bounds_hold
from tests.support.specs import assert_same, hard_recording, planned, two_tones


def test_the_planner_takes_taps_only_for_a_short_window_with_a_rich_model():
    assert len(planned(two_tones(-4, 4)).fir_taps) == 9
    assert not planned(two_tones(-40, 40)).fir_taps
    assert not planned(two_tones(-4, 4) | {"planner_revision": 1}).fir_taps


@pytest.mark.parametrize(
    "keys", [{}, {"channels": 2}, {"edges": "zero", "hop": 3}, {"streams": 2}], ids=str
)
def test_taps_keep_their_bounds_and_their_bits(keys):
    tables = two_tones(-5, 3, gamma=0.9)
    tables["input"] |= keys
    tables["estimates"] = {"level": {"hypothesis": "fit", "at": 2}}
    plan = planned(tables)
    assert plan.fir_taps
    if plan.streams == 1:
        assert_bounds_hold(tables)
    samples = hard_recording(plan).repeat(plan.streams, axis=1)
    stored = Plan.from_json(plan.to_json())
    assert_same(CEngine(stored).run(samples), GoldenModel(plan).run(samples))
