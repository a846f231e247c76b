"""The field `interval`, in every kind of core."""

import pytest

import alssm_hdl
from alssm import GoldenModel, Spec
from alssm_boards import BoardEngine
from alssm_hdl import Architecture
from alssm_sim import RtlEngine, SimulatedBoard, verify, verify_upsets
from tests.support.intervals import assert_intervals_are_differences, with_intervals
from tests.support.specs import assert_same, planned, single_window, system_recording
from tests.support.tools import icarus, needs
from tests.support.trackers import lone_tracker_tables, spiky, tracked_tables

PLAIN = with_intervals(single_window(-2, 1, degree=0, bits=4, distance=0))
ADAPTIVE = with_intervals(single_window(-2, 1, degree=0, bits=4, adaptive={"half_life": 9}))


@pytest.mark.parametrize(
    ("tables", "architecture"),
    [
        (PLAIN, Architecture(lanes=4)),
        (ADAPTIVE, Architecture(lanes=2)),
        (PLAIN, Architecture(cycles=20)),
        (with_intervals(tracked_tables(0, streams=2)), "pipelined"),
        (with_intervals(tracked_tables(0)), Architecture(optimise="energy")),
    ],
    ids=["lanes", "adaptive lanes", "scheduled", "streams", "energy"],
)
def test_the_core_gives_the_golden_intervals(tables, architecture):
    plan = planned(tables)
    engine = RtlEngine(plan, architecture=architecture)
    for length in (61, 1502):
        is_tracked = plan.detectors[0].tracker
        samples = (
            spiky(0, length, plan.streams) if is_tracked else system_recording(plan, 0, length)
        )
        assert_same(result := engine.run(samples), GoldenModel(plan).run(samples))
    assert_intervals_are_differences(result.events, tables["detectors"])


def test_its_bench_passes_and_it_heals():
    assert "interval_0" in verify(planned(PLAIN), architecture="folded")
    assert verify_upsets(planned(PLAIN), 1000).visible > 50


def test_a_board_sends_it():
    plan = planned(PLAIN)
    samples = system_recording(plan, 0, 200)
    with SimulatedBoard(plan, "icebreaker") as board, BoardEngine(plan, board.port) as engine:
        assert_same(engine.run(samples), GoldenModel(plan).run(samples))


@needs("iverilog")
def test_an_export_describes_it_and_needs_no_initial_value(tmp_path):
    spec = Spec(**with_intervals(lone_tracker_tables(0, ignore_residual=True)), name="small")
    alssm_hdl.export(spec, tmp_path, architecture=Architecture(optimise="energy"))
    assert (
        "| `m_axis_tdata` | `interval` | 127:96 | no | 0 |" in (tmp_path / "small.md").read_text()
    )
    assert "int64_t interval;" in (tmp_path / "small_model.h").read_text()
    assert icarus(tmp_path).startswith("PASS")
