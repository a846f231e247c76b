"""Trackers, blends and separate channels in hardware."""

import numpy as np
import pytest

import alssm_hdl
from alssm import GoldenModel, InputError, Spec, make_plan
from alssm.compiler.spec.settings import with_settings
from alssm_boards import BoardEngine
from alssm_hdl.folded import datapath as folded_datapath
from alssm_sim import RtlEngine, SimulatedBoard, verify, verify_upsets
from tests.support.specs import assert_same, planned
from tests.support.tools import VERILATOR, icarus, needs, run
from tests.support.trackers import spiky, tracked_tables


@pytest.mark.parametrize(
    ("seed", "shape", "architecture"),
    [(0, {"channels": 3}, "pipelined"), (1, {}, "folded"), (2, {"streams": 3}, "pipelined")],
)
def test_the_benches_pass(seed, shape, architecture):
    beats = verify(planned(tracked_tables(seed, **shape)), architecture=architecture)
    assert {"blends", "tracker_0", "core"} < beats.keys()


@pytest.mark.parametrize(
    ("seed", "shape", "architecture"),
    [
        (4, {"channels": 2}, "folded"),
        (5, {"channels": 2, "streams": 11}, "pipelined"),
        (6, {"weights": 1}, "folded"),
    ],
)
def test_the_rtl_engine_gives_the_golden_events(seed, shape, architecture):
    plan = planned(tracked_tables(seed, **shape))
    engine, golden = RtlEngine(plan, architecture=architecture), GoldenModel(plan)
    for length in (30, 75, 131, 400, 20_000):
        samples = spiky(length, length, plan.channels * plan.streams)
        assert_same(engine.run(samples), expected := golden.run(samples))
    assert len(expected.events) > 100


def test_a_second_machine_can_take_the_blends(monkeypatch):
    monkeypatch.setattr(folded_datapath, "_ADDERS_FOR_A_MACHINE", 0)
    plan = planned(tracked_tables(12))
    assert folded_datapath.serial_blends(plan.core_graph)
    engine = RtlEngine(plan, architecture="folded")
    for length in (40, 700):
        samples = spiky(length, length)
        assert_same(engine.run(samples), expected := GoldenModel(plan).run(samples))
    assert expected.events


@needs("iverilog")
@pytest.mark.parametrize("architecture", ["pipelined", "folded"])
def test_an_exported_tracker_needs_no_initial_value(tmp_path, architecture):
    spec = Spec(**tracked_tables(8, channels=2), name="small")
    options = {"architecture": architecture, "target": "asic", "registers": True}
    verilog, *_ = alssm_hdl.export(spec, tmp_path, **options)
    assert "%" not in run(tmp_path, VERILATOR, "--lint-only", verilog)
    assert icarus(tmp_path).startswith("PASS")


def test_every_setting_but_the_learning_is_a_register():
    built, other = (Spec(**tracked_tables(seed)) for seed in (1, 3))
    settings = other.detectors["beat"].tracker.model_dump(
        exclude={"learning", "artefact"}, exclude_none=True
    )
    tuned = make_plan(with_settings(built, [f"beat.tracker.{k}={v}" for k, v in settings.items()]))
    plan, samples = make_plan(built), spiky(0, 3000)
    expected = GoldenModel(tuned).run(samples).events
    assert expected != GoldenModel(plan).run(samples).events
    with (
        SimulatedBoard(plan, "icebreaker", architecture="folded") as board,
        BoardEngine(plan, board.port, trace=False) as engine,
    ):
        engine.tune(tuned)
        assert engine.run(samples).events == expected
        with pytest.raises(InputError, match="build it"):
            engine.tune(make_plan(with_settings(built, ["beat.tracker.learning=69"])))


def test_blends_heal_in_the_stated_time():
    tables = tracked_tables(10)
    del tables["detectors"]["beat"]["tracker"]
    assert verify_upsets(planned(tables), 600).visible > 20


def test_a_stream_does_not_disturb_another():
    plan, samples = planned(tracked_tables(2, streams=3)), spiky(0, 3000, 3)
    events = RtlEngine(plan).run(samples).events
    alone = GoldenModel(planned(tracked_tables(2))).run(samples[:, 1]).events
    assert np.array_equal([e.index for e in events if e.stream == 1], [e.index for e in alone])


@pytest.mark.parametrize("architecture", ["folded", "pipelined"])
def test_a_core_inverts_its_input_and_tracks_a_blend(architecture):
    tables = tracked_tables(0)
    tables["input"]["invert"] = True
    tables["hypotheses"]["both"] = {"parts": [{"hypothesis": "arch"}, {"hypothesis": "cusp"}]}
    tables["detectors"]["beat"]["test"] = "both"
    plan = planned(tables)
    samples = spiky(1, 4000)
    samples[::500] = -256
    expected = GoldenModel(plan).run(samples)
    assert_same(RtlEngine(plan, architecture=architecture).run(samples), expected)
    assert len(expected.events) > 20
