"""The repair of spikes and costs in cascade, in every kind of core."""

import pytest

from alssm import GoldenModel
from alssm_hdl import Architecture
from alssm_sim import RtlEngine, verify_upsets
from tests.support.sources import SPECS_WITH_SOURCES
from tests.support.specs import assert_same, planned, planned_exactly, system_recording

CORES = {
    "pipelined": ("streams", planned, Architecture("pipelined")),
    "folded": ("rounded", planned, Architecture("folded")),
    "folded wide": ("despiked wide", planned, Architecture("folded")),
    "folded small": ("separate", planned_exactly, Architecture("folded", optimise="area")),
    "small": ("cascade", planned_exactly, Architecture("pipelined", optimise="area")),
    "scheduled": ("cascade", planned, Architecture(cycles=40)),
    "energy": ("cascade", planned_exactly, Architecture(optimise="energy")),
    "prefix sums": ("cascade", planned_exactly, Architecture(lanes=2)),
    "copies": ("rounded", planned, Architecture(lanes=2)),
}


@pytest.mark.parametrize("core", CORES)
def test_the_core_equals_the_golden_model(core):
    name, planner, architecture = CORES[core]
    plan = planner(SPECS_WITH_SOURCES[name])
    engine = RtlEngine(plan, architecture=architecture)
    for length in (91, 1502):
        samples = system_recording(plan, 0, length)
        assert_same(result := engine.run(samples), GoldenModel(plan).run(samples))
    assert result.events


def test_a_cascade_heals_within_its_stated_time():
    assert verify_upsets(planned(SPECS_WITH_SOURCES["rounded"]), 300).visible > 20
