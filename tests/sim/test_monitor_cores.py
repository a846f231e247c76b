"""Templates, classifiers, observers and episodes, in every kind of core."""

import numpy as np
import pytest

import alssm_hdl
from alssm import CEngine, GoldenModel, InputError, Spec, load_spec, make_plan
from alssm.recordings.example import example_ecg
from alssm_boards import BoardEngine
from alssm_hdl import Architecture
from alssm_sim import RtlEngine, SimulatedBoard, verify
from benchmarks.monitor.drawn import Heart, drawn
from tests.support.labelling import every_stage, random_impulses
from tests.support.specs import assert_same, planned
from tests.support.tools import icarus, needs

ENERGY = Architecture(optimise="energy")


@pytest.mark.parametrize(
    ("taken", "architecture"),
    [
        ({"streams": 2}, "pipelined"),
        ({"separate": True, "channels": 2, "edges": "zero"}, "folded"),
        ({"hop": 2}, "folded"),
        ({}, ENERGY),
    ],
    ids=["streams", "channels", "hop", "energy"],
)
def test_every_stage_equals_the_golden_model(taken, architecture):
    plan = planned(every_stage(0, **taken))
    engine = RtlEngine(plan, architecture=architecture)
    for seed, length in enumerate((3, 150, 3000, 101)):
        samples = random_impulses(seed, length, plan.input_columns)
        assert_same(engine.run(samples), GoldenModel(plan).run(samples))


def test_a_search_follows_an_observer_that_drops_events():
    tables = every_stage(0)
    tables["observers"]["watcher"]["classifier"]["drops"] = "new"
    search = {"around": "watcher", "from": 1, "to": 2}
    after = {"test": "impulse", "against": "nothing", "threshold": -1, "search": search}
    tables["detectors"]["after"] = after
    plan = planned(tables)
    samples = random_impulses(0, 2000)
    golden = GoldenModel(plan).run(samples)
    beats, afters = (sum(e.detector == name for e in golden.events) for name in ("beat", "after"))
    assert 0 < afters < 0.9 * beats
    assert_same(RtlEngine(plan, architecture="folded").run(samples), golden)
    assert_same(CEngine(plan).run(samples), golden)


def test_the_benches_pass():
    benches = verify(planned(every_stage(1)), architecture="folded")
    assert {"templates_0", "beside_1", "episode_2", "core"} <= benches.keys()


def test_a_board_takes_other_weights_and_forgets_them():
    built, other = planned(every_stage(0)), every_stage(1)
    other["detectors"]["beat"]["templates"] = every_stage(0)["detectors"]["beat"]["templates"]
    other["episodes"]["gone"]["silence"] = 20
    samples = random_impulses(0, 500)
    expected = [GoldenModel(plan).run(samples) for plan in (built, planned(other))]
    assert expected[0].events != expected[1].events
    with SimulatedBoard(built, "tang_nano_9k", architecture="folded") as board:
        with BoardEngine(built, board.port) as engine:
            engine.tune(planned(other))
            assert_same(engine.run(samples), expected[1])
        with BoardEngine(built, board.port) as engine:
            assert_same(engine.run(samples), expected[0])


@needs("iverilog")
def test_an_export_names_the_labels_and_needs_no_initial_value(tmp_path):
    alssm_hdl.export(
        Spec(**every_stage(0), name="small"), tmp_path, architecture="folded", target="asic"
    )
    assert "| `beat` | `label` | `N`, `V`, `S` |" in (tmp_path / "small.md").read_text()
    assert "Its label 0 is end, 1 is start." in (tmp_path / "small_model.h").read_text()
    assert icarus(tmp_path).startswith("PASS")


def test_lanes_are_refused():
    with pytest.raises(InputError, match="leave out --lanes"):
        RtlEngine(planned(every_stage(0)), architecture=Architecture(lanes=2))


def test_the_monitor_equals_the_golden_model_on_each_episode_and_on_a_real_ecg():
    plan = make_plan(load_spec("monitor", rate=125))
    rhythms = "pause", "bradycardia", "tachycardia", "ventricular_tachycardia", "flutter", "noise"
    random = np.random.default_rng(0)
    parts = [drawn(each, 125, random, Heart(), 12).signal[2000:-2000] for each in rhythms]
    parts.append(drawn("atrial_fibrillation", 125, random, Heart(), 60).signal)
    samples = np.rint(np.concatenate([*parts, example_ecg()[:30_000:3] / 200]) * 200)
    golden = GoldenModel(plan).run(samples)
    assert {event.detector for event in golden.events} == {rule.name for rule in plan.reporting}
    assert_same(CEngine(plan).run(samples), golden)
    assert_same(RtlEngine(plan, architecture="folded").run(samples), golden)
