"""Cores for the least energy: their choice, their bits, and their clocks."""

import json
import re
from dataclasses import replace

import pytest

import alssm_hdl
from alssm import InputError, Spec, load_spec, make_plan
from alssm.engines.runtime.checks import checked_recording
from alssm_hdl import Architecture, Core
from alssm_hdl.core.architectures import architecture_of, outputs_on_demand
from alssm_hdl.exporting import bench
from alssm_hdl.exporting.design import Design
from alssm_hdl.pipelined import unpipelined
from alssm_sim import verify
from alssm_sim.exported.check import check_export
from tests.support.pinned import stored_plan
from tests.support.specs import planned, single_window, with_weights
from tests.support.tools import VERILATOR, icarus, needs, run
from tests.support.trackers import lone_tracker_tables, spiky

ENERGY = Architecture(optimise="energy")
UNPIPELINED = Architecture("unpipelined", optimise="energy")
FOLDED = Architecture("folded", optimise="energy")
HUM = {"type": "sinusoid", "period": 7, "on": "window"}
SMALL_TABLES = {
    "weights": with_weights(single_window(-5, 2, degree=0, bits=4)),
    "hum": single_window(-9, 4, degree=0, bits=5) | {"models": {"curve": HUM}},
}


def assert_bench_passes(folder, plan, architecture, **options):
    options = {"reset": "sync", "trace": False, "registers": False, "voting": False} | options
    plan = replace(plan, name="small")
    design = Design(plan, architecture_of(plan, architecture), "asic", **options)
    for name, text in (bench.bench_files(design) | {"small.v": design.verilog.text}).items():
        (folder / name).write_text(text)
    assert "%" not in run(folder, VERILATOR, "--lint-only", "small.v")
    assert icarus(folder).startswith("PASS")


@pytest.mark.parametrize(
    ("preset", "cycles", "name"),
    [
        ("qrs_lite", None, "unpipelined"),
        ("qrs_lite", 4, "pipelined"),
        ("qrs_v2", None, "folded"),
        ("qrs", 48, "unpipelined"),
        ("qrs", 6, "unpipelined"),
    ],
)
def test_the_core_is_chosen_by_its_size_and_keeps_to_its_cycles(preset, cycles, name):
    plan = make_plan(load_spec(preset, rate=360))
    chosen = architecture_of(plan, replace(ENERGY, cycles=cycles))
    assert (chosen.name, architecture_of(plan, chosen)) == (name, chosen)
    assert Core(plan, architecture=chosen).cycles_per_sample <= (cycles or 600)


def test_only_what_the_heights_do_not_need_waits_for_a_candidate():
    def waiting(plan):
        return len(outputs_on_demand(plan, FOLDED))

    assert waiting(make_plan(load_spec("qrs", rate=360))) == 9
    assert waiting(make_plan(load_spec("qrs_lite", rate=360))) <= 1  # a constant
    assert not waiting(stored_plan("tracker"))


def test_lanes_are_refused():
    with pytest.raises(InputError, match="leave out --optimise energy"):
        Architecture(lanes=2, optimise="energy")


@pytest.mark.slow
@needs("iverilog")
@pytest.mark.parametrize(
    ("name", "architecture", "options"),
    [
        ("hum", UNPIPELINED, {"trace": True}),
        ("plan_format_3", UNPIPELINED, {"voting": True}),
        ("tracker", UNPIPELINED, {"registers": True}),
        ("harmonics", UNPIPELINED, {"reset": "async-low"}),
        ("subtotals", FOLDED, {"trace": True}),
        ("weights", FOLDED, {}),
        ("streams", ENERGY, {}),
        ("weights", replace(ENERGY, cycles=30), {}),
    ],
)
def test_a_core_with_gated_clocks_passes_its_bench(tmp_path, name, architecture, options):
    plan = planned(SMALL_TABLES[name]) if name in SMALL_TABLES else stored_plan(name)
    assert_bench_passes(tmp_path, plan, architecture, **options)


@pytest.mark.slow
@needs("iverilog")
@pytest.mark.parametrize(
    ("architecture", "shape"), [(FOLDED, {"channels": 2}), (UNPIPELINED, {"ignore_residual": True})]
)
def test_so_does_a_tracker_on_a_slow_clock_on_several_recordings(
    tmp_path, monkeypatch, architecture, shape
):
    """They are long enough for the short index in its queue to wrap."""
    plan = planned(lone_tracker_tables(2, **shape))
    blocks = {str(n): checked_recording(plan, spiky(n, n, plan.channels)) for n in (30, 560, 80)}
    monkeypatch.setattr(bench, "bench_recordings", lambda plan, lanes: blocks)
    assert_bench_passes(tmp_path, plan, architecture)
    assert (tmp_path / "small_tb_m_axis.hex").read_text().count("\n") > 10


@pytest.mark.slow
def test_verify_also_checks_the_core_that_skips_samples():
    tables = lone_tracker_tables(0)
    tables["hypotheses"]["arch"] = {"free": "slope"}
    tables["detectors"]["beat"] |= {"against": "level", "amplitudes": False, "gates": []}
    del tables["detectors"]["beat"]["tracker"]["artefact"]
    assert verify(planned(tables), architecture=FOLDED)["core_without_trace"] > 500


def test_an_export_gates_its_clocks_for_an_asic_only(tmp_path):
    spec = Spec(**lone_tracker_tables(0, ignore_residual=True), name="small")
    for target, voting in ((None, None), ("fpga", True)):
        verilog, description, *_ = alssm_hdl.export(
            spec, tmp_path, architecture=ENERGY, target=target, voting=voting
        )
        text = verilog.read_text()
        assert json.loads(description.read_text())["target"] == (target or "asic")
        assert len(re.findall(r"^module small__clock_gate", text, re.M)) == (target is None)
        assert ("posedge clk" in text.partition("module small__clock_gate")[0]) or not target
        assert ("small__voted" in text) == bool(voting)


def test_a_large_core_is_unpipelined_only_in_cells_that_leak_little():
    plan = make_plan(load_spec("qrs", rate=360))
    names = [architecture_of(plan, ENERGY, leaks_little=each).name for each in (False, True)]
    assert names == ["folded", "unpipelined"]
    with pytest.raises(InputError, match="add --optimise energy"):
        Architecture("unpipelined")


@pytest.mark.slow
@needs("iverilog")
@pytest.mark.parametrize(
    ("name", "options"),
    [("hum", {"trace": True}), ("subtotals", {"trace": True}), ("tracker", {"voting": True})],
)
def test_guards_change_no_bit(tmp_path, monkeypatch, name, options):
    monkeypatch.setattr(unpipelined, "_FEWEST_ADDERS_FOR_GUARDS", 0)
    monkeypatch.setattr(unpipelined, "_FEWEST_GUARDED_ADDERS", 0)
    plan = planned(SMALL_TABLES[name]) if name in SMALL_TABLES else stored_plan(name)
    assert_bench_passes(tmp_path, plan, UNPIPELINED, **options)
    assert "settled_0" in (tmp_path / "small.v").read_text()


@pytest.mark.slow
def test_qrs_shares_its_squarer_and_its_logarithm_on_demand(tmp_path):
    verilog, *_ = alssm_hdl.export(load_spec("qrs", rate=360), tmp_path, architecture=UNPIPELINED)
    late = re.findall(
        r"^module qrs\w+on_demand\w+_to_(square|log_cost)_\d+ ", verilog.read_text(), re.M
    )
    assert sorted(late) == ["log_cost", "square"]
    assert check_export(tmp_path).samples > 100_000
