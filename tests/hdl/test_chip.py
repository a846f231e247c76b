"""What a chip needs: SPI, a synchronised reset, scan, and a project for Tiny Tapeout."""

import json
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml

import alssm_hdl
from alssm import GoldenModel, InputError, make_plan, parse_spec
from alssm_hdl import Architecture
from alssm_hdl.exporting.tiny_tapeout.tiles import tiles_for
from tests.hdl.test_export import SMALL, named
from tests.sim.test_exported_checks import edit
from tests.support.specs import SMALL_TOML, single_window, with_weights
from tests.support.tools import VERILATOR, icarus, needs, run

ENERGY = Architecture(optimise="energy")
AT_360_HZ = parse_spec(SMALL_TOML.replace("bits = 8", "bits = 8\nrate = 360"), name="small")


@needs("iverilog")
@pytest.mark.parametrize(
    ("spec", "options"),
    [
        (SMALL, {"reset": "sync", "queue_depth": 3}),
        (SMALL, {"architecture": ENERGY, "reset": "async-low", "scan": True}),
        (named(with_weights(single_window(-5, 2, degree=0, bits=4))), {"target": "asic"}),
    ],
    ids=["a short queue", "scan", "weights"],
)
def test_samples_registers_and_events_pass_through_spi(tmp_path, spec, options):
    alssm_hdl.export(spec, tmp_path, bus="spi", **options)
    assert icarus(tmp_path).startswith("PASS")
    assert "## SPI" in (tmp_path / "small.md").read_text("utf-8")
    assert "set_clock_groups -asynchronous" in (tmp_path / "small.sdc").read_text()
    edit(tmp_path / "small.v", "is_taken <= handshake_is_free", "is_taken <= 1'b1")
    assert icarus(tmp_path).startswith("FAIL")


def test_the_driver_sends_samples_and_reads_events_by_spi(tmp_path):
    alssm_hdl.export(SMALL, tmp_path, bus="spi", architecture=ENERGY, queue_depth=4)
    corners = 6 * np.abs(np.arange(400) % 40 - 20) - 60
    samples = corners + np.random.default_rng(0).integers(-1, 2, len(corners))
    (tmp_path / "samples.txt").write_text(" ".join(map(str, [len(samples), *samples])))
    source = Path(__file__).with_name("spi_driver.cpp")
    flags = "-CFLAGS", f"-I{tmp_path}", "-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0"
    run(tmp_path, VERILATOR, "--cc", "--exe", "--build", *flags, "small.v", source)
    printed = run(tmp_path, "sh", "-c", "obj_dir/Vsmall < samples.txt")
    expected = [event.index for event in GoldenModel(make_plan(SMALL)).run(samples).events]
    assert [*map(int, printed.split())] == expected
    assert len(expected) >= 5


@needs("iverilog")
def test_no_sample_is_taken_until_a_synchronised_reset_has_ended(tmp_path):
    alssm_hdl.export(SMALL, tmp_path, reset="synchronised", target="asic")
    assert icarus(tmp_path).startswith("PASS")
    bench = """module bench; reg clk = 0, rst_n = 1; wire ready;
        \\small core (.clk(clk), .rst_n(rst_n), .s_axis_tready(ready), .s_axis_tvalid(1'b0));
        initial begin #1 rst_n = 0; #1 rst_n = 1; repeat (3) begin
            #1 $write("%b%b ", core.rst, ready); clk = 1; #1 clk = 0; end end endmodule"""
    (tmp_path / "reset.v").write_text(bench)
    run(tmp_path, "iverilog", "-o", "reset", "small.v", "reset.v")
    assert [state[0] for state in run(tmp_path, "vvp", "reset").split()] == ["1", "1", "0"]
    assert run(tmp_path, "vvp", "reset").startswith("10 10")


@needs("iverilog")
@pytest.mark.parametrize("scan", [False, True])
def test_the_test_enable_opens_every_clock_gate(tmp_path, scan):
    verilog, *_ = alssm_hdl.export(SMALL, tmp_path, architecture=ENERGY, bus="apb", scan=scan)
    text = verilog.read_text()
    pins = re.findall(r"\.test_enable\((.*?)\),\n +\.gated_clk", text)
    assert len(pins) == text.count("    small__clock_gate ") > 10
    assert {*pins} == {"test_enable" if scan else "1'b0"}
    assert ("input wire test_enable" in text.partition(");")[0]) == scan
    if scan:
        # Every gate says so if it misses a pulse.
        check = 'always @(posedge bench.clk) #1 $write("%b", gated_clk);'
        edit(verilog, "reg is_open;", f"reg is_open; {check}")
        (tmp_path / "scan.v").write_text(
            "module bench; reg clk = 0; \\small core (.clk(clk), .test_enable(1'b1));"
            "initial #5 clk = 1; endmodule"
        )
        run(tmp_path, "iverilog", "-o", "scan", "small.v", "scan.v")
        assert run(tmp_path, "vvp", "scan") == "1" * len(pins)


def failures_of_the_cocotb_test(folder):
    run(folder / "test", "sh", "-c", "make clean; make || true")
    cases = [*ElementTree.parse(folder / "test/results.xml").iter("testcase")]
    assert len(cases) == 1
    return len(cases[0].findall("failure"))


@needs("iverilog")
def test_a_project_for_tiny_tapeout_passes_its_own_test(tmp_path):
    alssm_hdl.export(AT_360_HZ, tmp_path, architecture=ENERGY, tiny_tapeout=True)
    info = yaml.safe_load((tmp_path / "info.yaml").read_text())
    project = info["project"]
    assert (info["yaml_version"], len(info["pinout"])) == (6, 24)
    assert project["top_module"] == "tt_um_small"
    assert type(project["clock_hz"]) is int
    sources = [f"src/{name}" for name in project["source_files"]]
    assert "%" not in run(tmp_path, VERILATOR, "--lint-only", "-Wall", *sources)
    assert yaml.safe_load((tmp_path / ".github/workflows/gds.yaml").read_text())["jobs"]["gds"]
    configuration = json.loads((tmp_path / "src/config.json").read_text())
    constraints = tmp_path / "src" / configuration["PNR_SDC_FILE"].removeprefix("dir::")
    assert "[get_ports {uio_in[3]}]" in constraints.read_text()

    assert failures_of_the_cocotb_test(tmp_path) == 0
    edit(tmp_path / "src/small.v", r"(assign rises = .*?) < ", r"\1 >= ")
    assert failures_of_the_cocotb_test(tmp_path) == 1


def test_the_tiles_hold_the_cells_at_the_flows_density():
    # One tile is 161 µm by 111.52 µm, of which 60% is 10,773 µm².
    assert [*map(tiles_for, (10_772, 10_774, 75_000))] == ["1x1", "1x2", "4x2"]
    with pytest.raises(InputError, match="the largest size holds 422,841"):
        tiles_for(423_000)


@pytest.mark.parametrize(
    ("spec", "options", "message"),
    [
        (SMALL, {"queue_depth": 4}, "add --bus"),
        (SMALL, {"bus": "apb", "queue_depth": 2}, "from 3 to 1,024"),
        (SMALL, {"bus": "spi", "free_running": True}, "one sample at a time"),
        (SMALL, {"bus": "spi", "architecture": Architecture(lanes=2)}, "one sample at a time"),
        (SMALL, {"scan": True, "target": "fpga"}, "an FPGA has no scan test"),
        (SMALL, {"tiny_tapeout": True}, "give it with --rate"),
        (AT_360_HZ, {"tiny_tapeout": True, "bus": "apb"}, "leave out --bus"),
        (AT_360_HZ, {"tiny_tapeout": True, "trace": True}, "only events can leave"),
    ],
)
def test_options_that_do_not_go_together_leave_nothing_behind(tmp_path, spec, options, message):
    with pytest.raises(InputError, match=message):
        alssm_hdl.export(spec, tmp_path / "out", **options)
    assert not [*tmp_path.iterdir()]


def test_a_file_in_the_way_of_the_project_is_left_alone(tmp_path):
    (tmp_path / "src").write_text("mine")
    with pytest.raises(InputError, match="src: it is a file"):
        alssm_hdl.export(AT_360_HZ, tmp_path, tiny_tapeout=True)
    assert [path.name for path in tmp_path.iterdir()] == ["src"]
