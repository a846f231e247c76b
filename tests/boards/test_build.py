import json
from dataclasses import replace

import pytest
import tomlkit

from alssm import FlowError, load_spec, make_plan
from alssm.system.tools import YOSYS
from alssm_boards import build
from alssm_boards.board import all_boards, find_board
from alssm_boards.families.gowin import Gowin
from alssm_boards.fit import choose, estimate
from alssm_boards.tops import BoardTop, top_verilog
from alssm_cli.main import main
from tests.support.specs import planned, single_window, with_weights

TINY = planned(single_window(-4, 4, degree=0, bits=6))
NOTCH = make_plan(load_spec("notch"))


def assert_as_estimated(report, size):
    assert report["luts"] == pytest.approx(size.luts, rel=0.25)
    assert report["multipliers"] == size.multipliers
    assert report["block_rams"] == pytest.approx(size.block_rams, rel=0.25)


def test_a_pipelined_bitstream(tmp_path, capsys):
    tables = single_window(-20, 4, degree=0, bits=7, gamma=0.9)
    (spec := tmp_path / "small.toml").write_text(tomlkit.dumps(tables))
    folder = tmp_path / "with space"
    assert main(["build", str(spec), "--board", "ulx3s", "-o", str(folder)]) == 0
    report = json.loads((folder / "report.json").read_text())
    assert b"LFE5U-85F" in (folder / report["bitstream"]).read_bytes()[:100]
    assert report["fmax_mhz"] > report["clock_mhz"] == 25
    assert (report["board"], report["architecture"]) == ("ulx3s", "pipelined")
    assert (report["cycles_per_sample"], report["error"]) == (1, None)
    assert f"{report['flip_flops']:,} flip-flops" in capsys.readouterr().out
    guess = estimate(planned(tables), find_board("ulx3s"), "pipelined")
    assert_as_estimated(report, guess.with_link)


@pytest.mark.parametrize(
    ("board", "command", "mark"),
    [
        ("icebreaker", "iceprog notch.bin", bytes.fromhex("7eaa997e")),
        ("tang_nano_9k", "openFPGALoader -b tangnano9k notch.fs", b"1010010111000011"),
        ("ulx3s_12f", "openFPGALoader -b ulx3s notch.bit", b"LFE5U-12F"),
    ],
)
def test_the_notch_on_each_small_board(tmp_path, monkeypatch, capsys, board, command, mark):
    programmer = tmp_path / command.split()[0]
    programmer.write_text('#!/bin/sh\necho "$(basename "$0") $*" > programmed\n')
    programmer.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=":")
    assert main(["build", "notch", "--board", board, "-o", str(tmp_path), "--program"]) == 0
    assert "Building the folded core, as the pipelined" in capsys.readouterr().err
    assert (tmp_path / "programmed").read_text().strip() == command
    report = json.loads((tmp_path / "report.json").read_text())
    assert mark in (tmp_path / report["bitstream"]).read_bytes()[:300]
    assert report["fmax_mhz"] > report["clock_mhz"]
    assert_as_estimated(report, estimate(NOTCH, find_board(board), "folded").with_link)


@pytest.mark.parametrize(
    ("rate", "mhz"), [(None, 12), (20_000, 12), (50_000, 18), (70_000, 24), (80_000, 27)]
)
def test_the_clock_is_the_slowest_that_keeps_up(rate, mhz):
    assert choose(NOTCH, find_board("icebreaker"), rate=rate)[0].clock_hz == mhz * 1e6


@pytest.mark.parametrize("mhz", [18, 27])
def test_the_router_derives_the_asked_clock_from_the_pll(tmp_path, mhz):
    report = build(TINY, "icebreaker", tmp_path, architecture="folded", clock_mhz=mhz)
    assert report.fmax_mhz > report.clock_mhz == mhz
    log = (tmp_path / "nextpnr.log").read_text()
    assert f"Derived frequency constraint of {mhz}.0 MHz" in log


@pytest.mark.parametrize(
    ("plan", "board", "rate", "architecture"),
    [
        (NOTCH, "ulx3s", None, "pipelined"),
        (NOTCH, "ulx3s", 600, "folded"),
        (NOTCH, "ulx3s", 1e7, "pipelined"),
        (NOTCH, "icebreaker", None, "folded"),
        (NOTCH, "ulx3s_25f", None, "pipelined"),
        (make_plan(load_spec("edge")), "ulx3s_25f", None, "folded"),
        (planned(with_weights(single_window(0, 50, degree=2))), "ulx3s", None, "folded"),
    ],
)
def test_the_architecture_suits_the_board_and_the_rate(plan, board, rate, architecture):
    assert choose(plan, find_board(board), rate=rate)[0].architecture.name == architecture


@pytest.mark.parametrize(
    ("plan", "options", "message"),
    [
        (NOTCH, {"architecture": "pipelined"}, r"about [\d,]+ LUTs of 5,280; use --architecture"),
        (NOTCH, {"rate": 5e6}, r"takes 8\d,\d+ samples a second .* not 5,000,000; lower the rate"),
        (planned(single_window(-9000, 0, degree=0)), {}, r"block RAMs of 30; shorten the window"),
        (planned(with_weights(single_window(0, 50, degree=4))), {}, "raise accuracy.lcr"),
    ],
)
def test_a_hopeless_design_is_refused_from_its_estimate(tmp_path, plan, options, message):
    with pytest.raises(FlowError, match=message):
        build(plan, "icebreaker", tmp_path / "out", **options)
    assert not list(tmp_path.iterdir())


def test_missed_timing_fails_with_a_report(tmp_path):
    with pytest.raises(FlowError, match=r"misses timing: it reaches \d+\.\d MHz of 900 MHz"):
        build(TINY, "icebreaker", tmp_path, core_only=True, clock_mhz=900)
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["bitstream"] is None
    assert 12 < report["fmax_mhz"] < 900


def test_a_design_that_synthesis_finds_too_large_fails_with_a_report(tmp_path, monkeypatch):
    board = find_board("icebreaker")
    barely = int(estimate(TINY, board, "folded").with_link.flip_flops * 0.81)
    monkeypatch.setattr(type(board), "capacity", replace(board.capacity, flip_flops=barely))
    with pytest.raises(FlowError, match=r"does not fit the icebreaker: it needs [\d,]+ flip-flops"):
        build(TINY, "icebreaker", tmp_path)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["report.json", "yosys.log"]


def test_a_missing_native_tool_or_programmer_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("YOSYS", str(tmp_path / "absent"))
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(FlowError, match="cannot start Yosys"):
        build(TINY, "ulx3s", tmp_path / "out")
    with pytest.raises(FlowError, match="iceprog, which loads the icebreaker, is missing"):
        build(TINY, "icebreaker", tmp_path / "out", program=True)
    assert not list(tmp_path.iterdir())


def test_pins_come_from_amaranth_boards():
    pins = {name: [pin.name for pin in board.pins.values()] for name, board in all_boards().items()}
    assert pins["icebreaker"] == ["35", "11", "6", "9"]
    assert pins["tang_nano_9k"] == ["52", "10", "18", "17"]
    assert pins["ulx3s"] == pins["ulx3s_45f"] == ["G2", "B2", "M1", "L4", "L2"]
    assert find_board("tang_nano_9k").pins["led"].attributes["IO_TYPE"] == "LVCMOS18"


@pytest.mark.parametrize("board", ["ulx3s", "ulx3s_12f"])
def test_the_esp32_of_a_ulx3s_is_kept_from_loading_a_bitstream(board):
    verilog = top_verilog(BoardTop(TINY, estimate(TINY, find_board(board), "folded")))
    assert "assign wifi_gpio0 = 1'h1;" in verilog


CARRY_FROM_LOGIC = """
module top (input clk, rx, output reg tx, led);
    reg signed [7:0] a, b;
    always @(posedge clk) begin
        a <= a + b + rx;
        b <= {b[6:0], rx};
        {tx, led} <= {a < b, a[7]};
    end
endmodule
"""


@pytest.mark.slow
def test_no_carry_chain_that_nextpnr_packs_wrongly_reaches_a_bitstream(tmp_path, monkeypatch):
    board = find_board("tang_nano_9k")
    (tmp_path / "top.v").write_text(CARRY_FROM_LOGIC)

    def route():
        size = board.family.synthesise(tmp_path)
        pins = board.family.constraints(board.pins, board.chip)
        return board.family.place_and_route(tmp_path, size, pins, board.chip.options)

    assert route()[1] > 27
    monkeypatch.setattr(Gowin, "mend", lambda family, netlist: False)
    with pytest.raises(FlowError, match="starts from logic"):
        route()


ADD_OR_SUBTRACT = """
module top (input [7:0] a, b, input subtracts, adds, output [8:0] x, y);
    assign x = {a, 1'b1} + {b ^ {8{subtracts}}, subtracts};
    assign y = {b ^ {8{~adds}}, ~adds} + {a, 1'b1};
endmodule
"""


def test_an_ecp5_adder_takes_in_the_inversion_of_its_operand_and_stays_the_same(tmp_path):
    (tmp_path / "top.v").write_text(ADD_OR_SUBTRACT)
    assert find_board("ulx3s").family.synthesise(tmp_path).luts <= 2 * 10 + 2
    proof = (
        "read_verilog top.v; rename top gold; read_verilog netlist.v; "
        "read_verilog -nowb -I+/ecp5 +/ecp5/cells_sim.v; "
        "miter -equiv -make_assert gold top miter; hierarchy -top miter; proc; flatten; "
        "sat -verify -prove-asserts miter"
    )
    YOSYS.run(tmp_path, "-q", "-p", proof)


@pytest.mark.parametrize(("version", "is_used"), [("0.71+12", True), ("0.9", False)])
def test_a_recent_yosys_on_the_path_is_used_first(tmp_path, monkeypatch, version, is_used):
    program = tmp_path / "yosys"
    program.write_text(f"#!/bin/sh\necho 'Yosys {version} (git sha1 1.2)'\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    assert YOSYS.native() == (str(program) if is_used else None)


@pytest.mark.parametrize(("preset", "board"), [("monitor", "tang_nano_9k"), ("delineate", "ulx3s")])
def test_a_large_preset_meets_its_boards_clock(tmp_path, preset, board):
    report = build(make_plan(load_spec(preset, rate=360)), board, tmp_path)
    assert report.bitstream
    assert report.fmax_mhz >= report.clock_mhz
