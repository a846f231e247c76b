"""Exports in standard cells: their netlists, their power, their constraints and their layout."""

import json
import re
from collections import Counter
from dataclasses import replace

import numpy as np
import pytest

import alssm_hdl
from alssm import FlowError, InputError, Spec
from alssm_hdl import Architecture
from alssm_hdl.exporting.mapping import MappedDesign
from alssm_hdl.exporting.reopening import exported_design
from alssm_hdl.silicon.electrical import Electrical
from alssm_hdl.silicon.reading import read_library
from alssm_hdl.silicon.simulator import GateSimulator
from tests.support.cells import OSU, macro_library, with_clock_gate
from tests.support.pinned import stored_text
from tests.support.specs import single_window
from tests.support.tools import needs, run

pytestmark = needs(OSU)

SPIKE = Spec(
    name="edge",
    input={"bits": 3, "rate": 100},
    accuracy={"lcr": 1},
    segments={"around": {"from": -1, "to": 1}, "middle": {"from": 0, "to": 0}},
    models={"level": {"degree": 0}, "spike": {"degree": 0, "on": "middle"}},
    hypotheses={
        "flat": {"free": "level"},
        "spike": {"free": ["level", "spike"], "ignore_residual": True},
    },
    detectors={"spike": {"test": "spike", "against": "flat", "threshold": 1, "distance": 3}},
)
ENERGY = Architecture(optimise="energy")
NOISE = np.random.default_rng(0).integers(-4, 4, 200)
AREAS = r"cell \((\w+)\) \{[^{]*?area : (\d+)"


def bench_verdict(folder, models):
    run(folder, "iverilog", "-g2005", "-o", "bench", "edge_gates.v", "edge_tb.v", models)
    return run(folder, "vvp", "bench", "+recordings=2")[:4]


def report_in(folder):
    return json.loads((folder / "edge.json").read_text())["standard_cells"]


@needs("iverilog")
@needs("sta")
@pytest.mark.parametrize(
    ("architecture", "reset"), [("pipelined", "sync"), ("folded", "async-low")]
)
def test_the_gates_pass_the_bench_and_add_up_to_the_area(tmp_path, architecture, reset):
    options = {"architecture": architecture, "reset": reset}
    alssm_hdl.export(SPIKE, tmp_path, liberty=OSU, **options)
    assert bench_verdict(tmp_path, OSU.with_suffix(".v")) == "PASS"

    report = report_in(tmp_path)
    blocks = report["blocks"]
    areas = {cell: int(area) for cell, area in re.findall(AREAS, OSU.read_text())}
    gates = re.findall(r"^  ([A-Z]\w+) ", (tmp_path / "edge_gates.v").read_text(), re.MULTILINE)
    in_memories = sum(block["area_um2"] for block in blocks.values() if "made_of" in block)
    assert report["area"] + in_memories == sum(areas[gate] for gate in gates)
    assert report["area_um2"] == report["area"] + in_memories + blocks["clock tree"]["area_um2"]
    assert report["gate_equivalents"] == round(report["area"] / areas["NAND2X1"])
    # Between one flip-flop's delay and a hundred gates', and about a picojoule for ten gates.
    assert 50 < report["fmax_mhz"] < 2000
    assert 1e-5 < report["power_mw_per_mhz"] / len(gates) < 1e-3
    assert report["ram_bits"] > 0 and (report["rom_bits"] > 0) == (architecture == "folded")
    assert f"{report['gate_equivalents']:,}" in (tmp_path / "edge.md").read_text()


def test_synthesis_keeps_the_copies_that_vote(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")

    def flip_flops(voting):
        alssm_hdl.export(SPIKE, tmp_path, architecture=ENERGY, liberty=OSU, voting=voting)
        return re.findall(r"DFFPOSX1 .*\.Q\((.*?)\)", (tmp_path / "edge_gates.v").read_text())

    once, thrice = flip_flops(voting=False), flip_flops(voting=True)
    bits = Counter(re.sub(r"_copies\.\w+", "", name) for name in thrice if "_copies." in name)
    assert {*bits.values()} == {3}
    assert len(thrice) - len(once) >= 2 * len(bits) > 2 * 32
    assert "install OpenSTA" in (tmp_path / "edge.md").read_text()


@needs("iverilog")
@pytest.mark.parametrize(
    ("ports", "made_of"),
    [("A", ["latches", "logic", "2 × RAM"]), ("AB", ["4 × RAM", "logic", "2 × RAM"])],
)
def test_gated_clocks_latches_and_macros_work_from_any_power_up(tmp_path, ports, made_of):
    """A macro of one port serves only the ring, which is never read and written at once."""
    files = with_clock_gate(tmp_path), macro_library(tmp_path, "RAM", ports, area=10)
    folded = replace(ENERGY, name="folded")
    alssm_hdl.export(SPIKE, tmp_path, architecture=folded, liberty=files, activity=NOISE)
    assert bench_verdict(tmp_path, "edge_cells.v") == "PASS"
    assert re.search(r"ICG .*\.TE\(1'b0\)", (tmp_path / "edge_gates.v").read_text())

    report = report_in(tmp_path)
    blocks = report["blocks"]
    memories = (blocks[f"datapath.serial.machine.{name}"] for name in ("ram", "rom", "ring"))
    assert [memory["made_of"] for memory in memories] == made_of
    for key in ("area_um2", "energy_nj_per_sample", "leakage_uw", "power_uw"):
        assert report[key] == pytest.approx(sum(b[key] for b in blocks.values()), rel=1e-3)
    dynamic = report["energy_nj_per_sample"] * 100 / 1000
    assert report["power_uw"] == pytest.approx(report["leakage_uw"] + dynamic, rel=1e-3)
    assert 0 < report["glitch_nj_per_sample"] < report["energy_nj_per_sample"] / 2


def test_between_samples_only_the_first_clock_gate_sees_the_clock(tmp_path):
    alssm_hdl.export(SPIKE, tmp_path, architecture=ENERGY)
    library = read_library([with_clock_gate(tmp_path)])
    netlist = MappedDesign(exported_design(tmp_path), library).netlist()
    simulator = GateSimulator(netlist, Electrical(netlist, library))
    for port in ("rst", "s_axis_tvalid"):
        simulator.set(port, 1)
        simulator.run(1)
        simulator.set(port, 0)
        simulator.run(10)
    simulator.start_counting()
    simulator.run(100)
    assert simulator.activity().transitions.sum() == 200
    assert len(netlist.sinks()[netlist.inputs["clk"][0]]) == 1


def test_the_power_of_a_wrong_netlist_is_not_reported(tmp_path, monkeypatch):
    def with_a_stuck_input(mapped):
        netlist = synthesised(mapped)
        netlist.inputs["s_axis_tdata"][1] = netlist.new_net()
        return netlist

    synthesised = MappedDesign.netlist
    monkeypatch.setattr(MappedDesign, "netlist", with_a_stuck_input)
    with pytest.raises(FlowError, match="differs from the golden model on m_axis"):
        alssm_hdl.export(SPIKE, tmp_path / "out", architecture=ENERGY, liberty=OSU, activity=NOISE)
    assert not list(tmp_path.iterdir())


@needs("sta")
def test_the_constraints_clock_every_register_through_its_gates(tmp_path):
    alssm_hdl.export(
        SPIKE.model_copy(update={"name": "a"}), tmp_path, architecture=ENERGY, liberty=OSU
    )
    script = [f"read_liberty {OSU}", "read_verilog a_gates.v", "link_design a", "read_sdc a.sdc"]
    script += [
        "puts [llength [all_registers -clock clk -edge_triggered]]",
        "check_setup -no_clock",
        "exit",
    ]
    (tmp_path / "check.tcl").write_text("\n".join(script))
    printed = run(tmp_path, "sta", "-no_splash", "-exit", "check.tcl")
    assert printed.split() == [str((tmp_path / "a_gates.v").read_text().count("DFFPOSX1"))]

    period = 1e9 / 100 / json.loads((tmp_path / "a.json").read_text())["cycles_per_sample"]
    flow = json.loads((tmp_path / "a_librelane.json").read_text())
    assert f"set period {period}" in (tmp_path / "a.sdc").read_text()
    assert (flow["CLOCK_PERIOD"], flow["VERILOG_FILES"]) == (period, ["dir::a_mapped.v"])
    assert not [key for key in flow if "SDC" in key], "the flow's own file has the margins"


@needs("iverilog")
def test_a_library_in_two_files_maps_without_its_barred_cells(tmp_path):
    head, *cells = re.split(r"(?=^cell \()", OSU.read_text().rpartition("}")[0], flags=re.MULTILINE)
    files = [tmp_path / "logic.lib", tmp_path / "registers.lib"]
    for file, has_state in zip(files, (False, True), strict=True):
        chosen = (
            each for each in cells if each.startswith(("cell (DFF", "cell (LATCH")) == has_state
        )
        file.write_text(head.replace("osu018_stdcells", file.stem) + "".join(chosen) + "}")
    barred = ["AOI21X1", "OAI*"]
    alssm_hdl.export(
        SPIKE, tmp_path, architecture=ENERGY, liberty=files, barred=barred, activity=NOISE
    )
    assert bench_verdict(tmp_path, "edge_cells.v") == "PASS"
    used = {*re.findall(r"^  ([A-Z]\w+) ", (tmp_path / "edge_gates.v").read_text(), re.MULTILINE)}
    excluded = json.loads((tmp_path / "edge_librelane.json").read_text())["EXTRA_EXCLUDED_CELLS"]
    assert sorted(excluded) == ["AOI21X1", "OAI21X1", "OAI22X1"]
    assert {"NAND2X1", "DFFPOSX1"} <= used
    assert not used & {*excluded}
    assert report_in(tmp_path)["temperature_c"] == 25


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        (SPIKE, {"activity": NOISE}, "add --liberty"),
        (Spec(**single_window(-9, 2)), {"activity": NOISE, "liberty": OSU}, "give it with --rate"),
        (SPIKE, {"activity": 9 * NOISE, "liberty": OSU}, "input.bits"),
        (SPIKE, {"liberty": OSU.with_suffix(".v")}, "holds no library"),
        (SPIKE, {"barred": "INVX1"}, "add --liberty"),
        (SPIKE, {"liberty": OSU, "barred": "INV"}, "no cell is named 'INV'"),
        (SPIKE, {"liberty": OSU, "barred": "DFF*"}, "no allowed flip-flop"),
    ],
)
def test_bad_options_leave_nothing_behind(tmp_path, spec, options, message):
    with pytest.raises(InputError, match=message):
        alssm_hdl.export(spec, tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_only_an_untouched_export_for_an_asic_is_laid_out(tmp_path):
    with pytest.raises(InputError, match="holds no export"):
        exported_design(tmp_path)
    verilog, *_ = alssm_hdl.export(SPIKE, tmp_path)
    with pytest.raises(InputError, match="is for an FPGA"):
        exported_design(tmp_path)
    for architecture in (Architecture(cycles=16), Architecture(lanes=2, optimise="speed"), ENERGY):
        alssm_hdl.export(SPIKE, tmp_path, architecture=architecture, target="asic", registers=True)
        assert exported_design(tmp_path).registers
    verilog.write_text(verilog.read_text().replace("+", "-"))
    with pytest.raises(InputError, match="has been edited"):
        exported_design(tmp_path)


def test_an_earlier_releases_export_is_laid_out_from_its_plan(tmp_path, caplog):
    verilog, *_ = alssm_hdl.export(SPIKE, tmp_path, target="asic")
    description = verilog.with_suffix(".json")
    earlier = {"plan": json.loads(stored_text("plan_format_7"))}
    description.write_text(json.dumps(json.loads(description.read_text()) | earlier))
    assert exported_design(tmp_path).plan.hash == 0x966B6E36C78D969B
    assert "is from an earlier release" in caplog.text
