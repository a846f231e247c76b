"""Combs, integrators, prefix sums and the hop, in every kind of core."""

import numpy as np
import pytest

import alssm_hdl
from alssm import GoldenModel, InputError, Spec
from alssm.compiler.graph.stateful import Accumulator
from alssm_boards import BoardEngine
from alssm_hdl import Architecture
from alssm_hdl.core.architectures import architecture_of, blocks_of, graph_of
from alssm_sim import RtlEngine, SimulatedBoard, verify, verify_upsets
from tests.support.intervals import with_intervals
from tests.support.random_specs import polynomial_tables, random_architecture, with_hop
from tests.support.specs import (
    assert_same,
    hard_recording,
    joined_curves,
    planned,
    planned_exactly,
    single_window,
    system_recording,
    two_tones,
)
from tests.support.tools import icarus, needs
from tests.support.trackers import lone_tracker_tables, spiky, tracked_tables

BEND = joined_curves([1.02, 0.96])
LEVEL = with_intervals(single_window(-2, 3, degree=0, bits=4, distance=5))


def given(tables, **keys):
    return tables | {"input": tables["input"] | keys}


def assert_equal_at_every_length(plan, architecture):
    """Recordings follow each other with no reset, and end at every phase of the lanes and hop."""
    engine = RtlEngine(plan, architecture=architecture)
    shortest = plan.shortest_recording
    engine.push(np.zeros((max(1, shortest - 1), plan.input_columns)), last=True)
    for length in (*range(shortest, shortest + 17), 900):
        samples = system_recording(plan, length, length)
        assert_same(engine.run(samples), expected := GoldenModel(plan).run(samples))
    assert expected.events
    samples = np.tile(hard_recording(plan), plan.streams)
    assert_same(engine.run(samples), GoldenModel(plan).run(samples))


@pytest.mark.parametrize(
    ("keys", "architecture"),
    [
        ({"streams": 3, "hop": 2}, Architecture(optimise="speed")),
        ({"hop": 3}, Architecture("folded", optimise="area")),
        ({"weights": 1}, Architecture(cycles=60, optimise="area")),
        ({}, Architecture(lanes=4, optimise="area")),
        ({"hop": 2, "edges": "zero"}, Architecture(lanes=4)),
    ],
    ids=str,
)
def test_a_core_with_accumulators_equals_the_golden_model(keys, architecture):
    plan = planned_exactly(given(BEND, **keys))
    assert graph_of(plan, architecture_of(plan, architecture)).nodes_of(Accumulator)
    assert_equal_at_every_length(plan, architecture)


@pytest.mark.parametrize(
    ("tables", "architecture"),
    [
        (given(LEVEL, hop=5), Architecture(optimise="energy")),
        (given(LEVEL, hop=8, weights=1), Architecture(lanes=2)),
        (given(single_window(-2, 3, degree=0, bits=4, gamma=0.5), hop=2), Architecture(lanes=4)),
    ],
    ids=["energy", "longer than a word", "copies"],
)
def test_so_does_one_with_a_hop(tables, architecture):
    plan = planned(tables | {"estimates": {"level": {"hypothesis": "fit"}}})
    has_copies = bool(blocks_of(plan, architecture_of(plan, architecture)))
    assert has_copies == (tables["segments"]["window"]["gamma"] != 1)
    assert_equal_at_every_length(plan, architecture)


@pytest.mark.parametrize(
    ("keys", "architecture"),
    [
        ({"edges": "zero"}, Architecture(lanes=2, optimise="area")),
        ({"hop": 2}, Architecture("folded")),
        ({"channels": 2}, Architecture(cycles=100)),
        ({}, Architecture(optimise="energy")),
    ],
    ids=str,
)
def test_so_does_one_with_an_fir_filter(keys, architecture):
    plan = planned(given(two_tones(bits=6), **keys))
    assert plan.fir_taps
    assert_equal_at_every_length(plan, architecture)


@pytest.mark.parametrize("seed", range(200, 203))
def test_so_does_that_of_a_random_spec(seed):
    plan = planned_exactly(polynomial_tables(seed, longest=40))
    samples = hard_recording(plan, seed)
    engine = RtlEngine(plan, architecture=random_architecture(plan, seed))
    assert_same(engine.run(samples), GoldenModel(plan).run(samples))


@pytest.mark.parametrize(
    ("tables", "architecture"),
    [
        (with_hop(tracked_tables(0), 2), Architecture(lanes=2)),
        (lone_tracker_tables(0), Architecture("folded", optimise="energy", healing=True)),
    ],
    ids=["lanes", "healing"],
)
def test_so_does_one_with_a_tracker(tables, architecture):
    plan = planned_exactly(tables)
    engine = RtlEngine(plan, architecture=architecture)
    for length in (1500, 1501):
        samples = np.repeat(spiky(0, length), plan.hop, axis=0)[: length * plan.hop - length % 2]
        assert_same(engine.run(samples), expected := GoldenModel(plan).run(samples))
        assert len(expected.events) > 10


@pytest.mark.parametrize(
    ("keys", "architecture"),
    [
        ({"hop": 3}, Architecture(optimise="area")),
        ({"hop": 4}, Architecture(lanes=2)),
    ],
    ids=str,
)
def test_the_benches_pass(keys, architecture):
    assert "cross_correlation" in verify(
        planned_exactly(given(BEND, **keys)), architecture=architecture
    )


@pytest.mark.parametrize(
    ("hop", "architecture"),
    [(3, Architecture(optimise="area", healing=True)), (1, Architecture(lanes=2))],
    ids=["shadows", "integrators"],
)
def test_exact_sums_heal(hop, architecture):
    plan = planned_exactly(given(BEND, hop=hop))
    assert verify_upsets(plan, 600, architecture=architecture).visible > 20


def test_combs_promise_no_healing_and_the_data_sheet_says_so(tmp_path):
    spec = Spec(**BEND, name="small")
    with pytest.raises(InputError, match="do not heal; add --healing"):
        verify_upsets(planned(BEND), 1, architecture=Architecture(optimise="area"))
    for healing, promise in ((False, "nothing is promised"), (True, "exact again within")):
        architecture = Architecture(optimise="area", healing=healing)
        alssm_hdl.export(spec, tmp_path / str(healing), architecture=architecture)
        assert promise in (tmp_path / str(healing) / "small.md").read_text()


@needs("iverilog")
@pytest.mark.parametrize("architecture", [{"optimise": "area"}, {"lanes": 2}], ids=str)
def test_accumulators_need_no_initial_value(architecture, tmp_path):
    spec = Spec(**given(BEND, hop=2), name="small")
    alssm_hdl.export(spec, tmp_path, architecture=Architecture(**architecture), target="asic")
    assert icarus(tmp_path).startswith("PASS")


def test_a_board_hops():
    plan = planned(given(LEVEL, hop=3))
    samples = system_recording(plan, 0, 200)
    with SimulatedBoard(plan, "icebreaker") as board, BoardEngine(plan, board.port) as engine:
        assert_same(engine.run(samples), GoldenModel(plan).run(samples))
