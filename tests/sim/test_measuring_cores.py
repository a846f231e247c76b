"""Measurements, fractions, pile-up, snippets and the streams' own thresholds, in cores."""

import pytest

import alssm_hdl
from alssm import CEngine, GoldenModel, Spec, load_spec, make_plan
from alssm_boards import BoardEngine
from alssm_hdl import Architecture
from alssm_sim import RtlEngine, SimulatedBoard, verify, verify_upsets
from tests.support.instruments import CASES, changed, measuring, preamplifier, steps, tracked
from tests.support.specs import assert_same, planned
from tests.support.tools import icarus, needs
from tests.support.trackers import spiky

CORES = {
    "hypotheses, lanes": ("hypotheses", Architecture(lanes=2)),
    "hop, folded": ("hop", Architecture("folded")),
    "channels, scheduled": ("channels", Architecture(cycles=40)),
    "estimate, energy": ("estimate", Architecture(optimise="energy")),
    "noise": ("noise", Architecture(optimise="area")),
    "prompt": ("prompt", Architecture(optimise="speed")),
    "search": ("search", "pipelined"),
    "snippet, folded": ("snippet", "folded"),
    "template": ("template", "pipelined"),
}


@pytest.mark.parametrize("core", CORES)
def test_the_core_equals_the_golden_model(core):
    case, architecture = CORES[core]
    plan = planned(CASES[case])
    engine = RtlEngine(plan, architecture=architecture)
    for length in (*range(90, 130, 3), 4001):
        samples = steps(length, plan.input_columns, length)
        assert_same(result := engine.run(samples), GoldenModel(plan).run(samples))
    assert len(result.events) > 20


@pytest.mark.parametrize(
    ("architecture", "further"),
    [
        (Architecture(lanes=2), {}),
        (Architecture("folded", optimise="energy"), {"snippet": {"from": -3, "to": 9}}),
    ],
    ids=["lanes", "energy"],
)
def test_a_trackers_events_carry_them_too(architecture, further):
    plan = planned(changed(tracked(), detectors__beat=further))
    assert verify(plan, spiky(1, 3000), architecture=architecture)["core"] > 3000
    samples = spiky(2, 3000)
    assert_same(CEngine(plan).run(samples), result := GoldenModel(plan).run(samples))
    assert len({event.fraction for event in result.events}) > 10


def test_a_core_with_them_heals():
    assert verify_upsets(planned(CASES["snippet"]), 300).visible > 20


def test_the_preset_keeps_its_bits_in_rings_without_adders():
    plan = make_plan(load_spec("pulse_height"))
    samples = preamplifier(range(900, 20_000, 610), [9000, 500, 3000, 40_000] * 8, 21_000) - 2**15
    engine = RtlEngine(plan)
    for part in (samples[:1234], samples):
        assert_same(result := engine.run(part), GoldenModel(plan).run(part))
    assert {"", "clipped"} <= {event.flags for event in result.events}


def test_the_benches_of_their_stages_pass():
    assert {"fraction_0", "pile_up_0", "comparator_0"} <= {*verify(planned(CASES["streams"]))}


def test_a_core_takes_1024_streams_with_their_own_thresholds():
    thresholds = [10 + stream % 97 for stream in range(1024)]
    plan = planned(changed(measuring(threshold=thresholds), input={"streams": 1024}))
    samples = steps(120, 1024)
    assert_same(result := RtlEngine(plan).run(samples), GoldenModel(plan).run(samples))
    assert all(event.lcr > thresholds[event.stream] for event in result.events)
    assert max(event.stream for event in result.events) > 1000


def test_a_board_sends_them():
    plan = planned(CASES["snippet"])
    samples = steps(300)
    with SimulatedBoard(plan, "ulx3s") as board, BoardEngine(plan, board.port) as engine:
        assert_same(result := engine.run(samples), GoldenModel(plan).run(samples))
    assert result.sums


@needs("iverilog")
def test_an_export_gives_each_value_one_name(tmp_path):
    alssm_hdl.export(Spec(**CASES["estimate"], name="small"), tmp_path, target="asic")
    sheet = (tmp_path / "small.md").read_text()
    assert "| `m_axis_tdata` | `before` |" in sheet
    assert "| `before, after` |" in sheet
    assert "int64_t before;" in (tmp_path / "small_model.h").read_text()
    assert icarus(tmp_path).startswith("PASS")
