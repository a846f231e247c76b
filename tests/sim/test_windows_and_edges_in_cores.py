"""Zero edges, a zeroed pulse, a taper and a cluster at every sample, in each architecture."""

import numpy as np
import pytest

from alssm import GoldenModel
from alssm_hdl import Architecture
from alssm_sim import RtlEngine, verify
from tests.support.papers import WELCH, labelled, pulse_tables
from tests.support.specs import assert_same, hard_recording, in_chunks, planned, single_window


@pytest.fixture(scope="module")
def plan():
    return planned(labelled(pulse_tables(taper=WELCH)))


@pytest.mark.parametrize("architecture", ["pipelined", Architecture(cycles=24), "folded"])
def test_a_core_has_the_golden_bits_at_any_length(plan, architecture):
    engine = RtlEngine(plan, architecture=architecture)
    samples = hard_recording(plan)
    assert_same(in_chunks(engine, samples, 0), GoldenModel(plan).run(samples))
    for length in range(1, 20):
        assert_same(engine.run(samples[:length]), GoldenModel(plan).run(samples[:length]))


def test_lanes_pad_a_recording_that_ends_in_either_lane():
    tables = single_window(-3, 2, degree=0, bits=6)
    tables["input"]["edges"] = "zero"
    plan = planned(tables)
    engine = RtlEngine(plan, architecture=Architecture(lanes=2))
    samples = np.random.default_rng(0).integers(-32, 32, 200)
    for length in (1, 2, 3, 199, 200):
        assert_same(engine.run(samples[:length]), GoldenModel(plan).run(samples[:length]))


def test_the_padding_holds_under_stalls_and_resets():
    tables = single_window(-3, 2, degree=0, bits=6)
    tables["input"]["edges"] = "zero"
    assert verify(planned(tables), architecture="pipelined")["core"] > 2000
