"""AMD's and Intel's chips, and users' own boards. Tcl stands in for Vivado and Quartus."""

import json
import os
import shutil
from dataclasses import replace

import pytest

from alssm import FlowError, InputError
from alssm_boards import build
from alssm_boards.board import find_board
from alssm_boards.families.family import Family
from alssm_boards.fit import estimate, overflow
from alssm_cli.main import main
from alssm_hdl.estimate.fabric import Resources
from tests.support.specs import planned, single_window
from tests.support.tools import needs

PLAN = replace(planned(single_window(-5, 4, degree=0, bits=6)), name="beats")

# They run the project's real script and constraints, with commands that only leave their files.
VIVADO = """
proc unknown {args} { puts $args }
proc read_xdc {path} { source $path }
proc get_ports {name} { return $name }
proc get_timing_paths {kind args} { return $kind }
proc get_property {name paths} { return [dict get {-setup SETUP -hold HOLD} $paths] }
proc write_bitstream {force path} { close [open $path w] }
source [lindex $argv end]
"""
QUARTUS = r"""
proc unknown {args} { puts $args }
proc project_open {name} { source $name.qsf }
proc execute_flow {args} {
    close [open top.sof w]
    set file [open top.sta.summary w]
    foreach {check slack} {Setup 39.0 Setup SETUP Hold HOLD {Minimum Pulse Width} 0.01} {
        puts $file "Type  : Slow 1100mV 100C Model $check 'clk'\nSlack : $slack\nTNS   : 0.000\n"
    }
    close $file
}
source [lindex $argv end]
"""
TOOLS = {"arty_a7_35": ("vivado", VIVADO, "bit"), "de10_nano": ("quartus_sh", QUARTUS, "sof")}

OWN_BOARD = """
from amaranth.build import Attrs, Clock, Connector, Pins, Resource
from amaranth.vendor import LatticePlatform, SiliconBluePlatform
from amaranth_boards.resources import UARTResource

class Mine(LatticePlatform):
    device, package, speed, default_clk = "LFE5U-25F", "BG256", "7", "osc"
    connectors = [Connector("j", 0, "C4 D4")]
    resources = [
        Resource("osc", 0, Pins("P6", dir="i"), Clock(25e6), Attrs(IO_TYPE="LVCMOS33")),
        Resource("led", 0, Pins("T6", dir="o"), Attrs(IO_TYPE=lambda platform: "LVCMOS33")),
        UARTResource(0, rx="1", tx="2", conn=("j", 0), attrs=Attrs(IO_TYPE="LVCMOS33")),
    ]

class Mute(Mine):
    resources = Mine.resources[:2]

class Other(SiliconBluePlatform):
    device, package, default_clk = "iCE40HX1K", "TQ144", "osc"
    connectors, resources = Mine.connectors, Mine.resources
"""


@pytest.fixture
def unsynthesised(monkeypatch):
    monkeypatch.setattr(Family, "synthesise", lambda self, folder: Resources(1, 2, 3, 4))


def install(tmp_path, monkeypatch, board, setup, hold):
    name, script, _ = TOOLS[board]
    script = script.replace("SETUP", setup).replace("HOLD", hold)
    (tmp_path / name).write_text(f"#!{shutil.which('tclsh')}{script}")
    (tmp_path / name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")


@pytest.mark.parametrize(
    ("board", "file", "lines"),
    [
        ("arty_a7_35", "top.xdc", ['PACKAGE_PIN "A9" [get_ports rx]', "-period 10.000"]),
        ("de10_nano", "top.qsf", ["PIN_AG13 -to rx", 'DEVICE "5CSEBA6U23I7"']),
    ],
)
def test_without_the_tool_there_is_a_project_and_its_command(
    tmp_path, capsys, monkeypatch, unsynthesised, board, file, lines
):
    monkeypatch.setenv("PATH", "")
    assert main(["build", "notch", "--board", board, "--rate", "500", "-o", str(tmp_path)]) == 0
    report = json.loads((tmp_path / "report.json").read_text())
    assert (report["bitstream"], report["fmax_mhz"], report["clock_mhz"]) == (None, None, 25)
    assert f"run: {report['command']}" in capsys.readouterr().out
    assert {"top.v", report["command"].split()[-1]} < {path.name for path in tmp_path.iterdir()}
    assert all(line in (tmp_path / file).read_text() for line in lines)
    with pytest.raises(FlowError, match="bitstream, is missing"):
        build(PLAN, board, tmp_path, program=True)


@needs("tclsh")
@pytest.mark.parametrize("board", TOOLS)
def test_with_the_tool_only_met_timing_gives_a_bitstream(
    tmp_path, monkeypatch, unsynthesised, board
):
    install(tmp_path, monkeypatch, board, "20.0", "0.1")
    report = build(PLAN, board, tmp_path / "good", architecture="folded")
    assert (report.bitstream, report.fmax_mhz) == (f"beats.{TOOLS[board][2]}", 50)
    assert (tmp_path / "good" / report.bitstream).exists()
    for setup, hold, message in (("-10.0", "0.1", "20.0 MHz of 25"), ("1.0", "-0.2", "-0.2 ns")):
        install(tmp_path, monkeypatch, board, setup, hold)
        with pytest.raises(FlowError, match=message):
            build(PLAN, board, tmp_path / "bad", architecture="folded")
        assert not (tmp_path / "bad" / report.bitstream).exists()


@pytest.fixture
def own_board(tmp_path, monkeypatch):
    (tmp_path / "my_boards.py").write_text(OWN_BOARD)
    monkeypatch.chdir(tmp_path)


def test_a_users_platform_gets_a_bitstream(tmp_path, own_board):
    pins = find_board("my_boards:Mine").pins
    assert [pin.name for pin in pins.values()] == ["P6", "T6", "C4", "D4"]
    assert all(pin.attributes == {"IO_TYPE": "LVCMOS33"} for pin in pins.values())
    report = build(PLAN, "my_boards:Mine", tmp_path / "out", architecture="folded")
    assert b"LFE5U-25F-7CABGA256" in (tmp_path / "out" / report.bitstream).read_bytes()[:100]


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("my_boards:Mute", "it has no uart"),
        ("my_boards:Other", "its chip is none of ECP5"),
        ("my_boards:Pins", "no whole Amaranth platform"),
        ("my_boards:LatticePlatform", "no whole Amaranth platform"),
        ("my_boards:Absent", "AttributeError"),
        ("absent:Mine", "No module named"),
    ],
)
def test_a_platform_that_cannot_serve_is_refused(own_board, name, message):
    with pytest.raises(InputError, match=message):
        find_board(name)


@pytest.mark.parametrize(
    ("board", "line"),
    [
        ("arty_a7_35", "\nset_property CFGBVS VCCO [current_design]\n"),
        ("amaranth_boards.arty_s7:ArtyS7_50Platform", "\nset_property INTERNAL_VREF 0.675 [get"),
    ],
)
def test_a_platform_keeps_its_own_constraints(tmp_path, monkeypatch, unsynthesised, board, line):
    monkeypatch.setenv("PATH", "")
    build(PLAN, board, tmp_path)
    assert line in (tmp_path / "top.xdc").read_text()
    assert (
        "SPI_BUSWIDTH 4 [current_design]\nwrite_bitstream" in (tmp_path / "build.tcl").read_text()
    )


def test_a_core_that_only_the_rough_estimate_lets_pass_gets_a_warning():
    board = find_board("icebreaker")
    option = estimate(PLAN, board, "folded")
    assert overflow(option, core_only=False) is None
    larger = replace(option, with_link=replace(option.with_link, luts=board.capacity.luts + 1))
    assert "5,281 LUTs, and the icebreaker has 5,280" in overflow(larger, core_only=False)
