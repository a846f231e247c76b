"""A tracker's memory, flags, triggers and prompt detectors, in every kind of core."""

import pytest

from alssm import GoldenModel
from alssm_hdl import Architecture
from alssm_hdl.core.architectures import outputs_on_demand
from alssm_sim import RtlEngine, verify
from tests.support.specs import assert_same, planned
from tests.support.trackers import lone_tracker_tables, remembering_tables, spiky
from tests.support.triggers import LEVELS, beside_a_long_window, triggered, with_flags

PROMPT = with_flags(beside_a_long_window(triggered(LEVELS)))
FLOORED = with_flags(lone_tracker_tables(1))
FLOORED["detectors"]["beat"]["tracker"]["floor"] = 4
FLOORED["watch"] = {"rails": [3, 120], "spike": 1}
MIXED = lone_tracker_tables(2, channels=2)
MIXED["detectors"]["beat"]["tracker"] |= {
    "correction": {"cusp": 0.25, "line": -0.5},
    "memory": {"traits": [{"arch": 1}]},
    "floor": 4,
}
CORES = {
    "memory": (remembering_tables(1, channels=2), Architecture("pipelined")),
    "memory, streams": (remembering_tables(0, streams=2), Architecture("pipelined")),
    "memory, folded": (remembering_tables(3), Architecture("folded", optimise="area")),
    "memory, lanes": (remembering_tables(1), Architecture(lanes=2)),
    "prompt": (PROMPT, Architecture("pipelined")),
    "prompt, lanes": (PROMPT, Architecture(lanes=4)),
    "prompt, hop": (beside_a_long_window(triggered(hop=2), blended=True), Architecture("folded")),
}


@pytest.mark.parametrize("core", CORES)
def test_the_core_equals_the_golden_model(core):
    tables, architecture = CORES[core]
    plan = planned(tables)
    engine = RtlEngine(plan, architecture=architecture)
    for length in (91, 12_001):
        samples = spiky(1, length, plan.input_columns)
        assert_same(result := engine.run(samples), GoldenModel(plan).run(samples))
    assert len(result.events) > 20


def test_the_benches_of_their_stages_pass():
    passed = verify(planned(PROMPT), architecture="folded")
    assert {"trigger_0", "prompt_0", "flags_0"} <= {*passed}


@pytest.mark.parametrize("tables", [MIXED, FLOORED], ids=["mixes", "floor and flags"])
def test_a_core_may_compute_them_only_at_candidates(tables):
    plan = planned(tables)
    architecture = Architecture("folded", optimise="energy")
    assert outputs_on_demand(plan, architecture)
    assert verify(plan, architecture=architecture)["core_without_trace"] > 500
