import json
from dataclasses import replace

import pytest

from alssm import FlowError, make_plan, parse_spec
from alssm_boards import boards, build
from alssm_cli.main import main
from alssm_hdl.resources import estimate_resources
from tests.support.specs import SMALL_TOML, planned, single_window

TINY = planned(single_window(-4, 4, degree=0, bits=6))


def test_a_bitstream_with_the_core_in_it(tmp_path, capsys):
    (spec := tmp_path / "small.toml").write_text(SMALL_TOML)
    folder = tmp_path / "with space"
    assert main(["build", str(spec), "--board", "ulx3s", "-o", str(folder)]) == 0
    report = json.loads((folder / "report.json").read_text())
    assert b"LFE5U-85F" in (folder / report["bitstream"]).read_bytes()[:100]
    assert report["fmax_mhz"] > report["clock_mhz"] == 25
    assert (report["board"], report["architecture"]) == ("ulx3s", "pipelined")
    assert (report["cycles_per_sample"], report["error"]) == (1, None)
    assert f"{report['flip_flops']:,} flip-flops" in capsys.readouterr().out

    estimate = estimate_resources(make_plan(parse_spec(SMALL_TOML)))
    assert report["luts"] == pytest.approx(estimate.luts, rel=0.2)
    assert report["multipliers"] == estimate.multipliers


def test_missed_timing_fails_with_a_report(tmp_path):
    with pytest.raises(FlowError, match=r"misses timing: it reaches \d+\.\d MHz of 900 MHz"):
        build(TINY, "ulx3s", tmp_path, core_only=True, clock_mhz=900)
    report = json.loads((tmp_path / "report.json").read_text())
    assert report["bitstream"] is None
    assert 25 < report["fmax_mhz"] < 900


def test_a_design_that_synthesis_finds_too_large_fails_with_a_report(tmp_path, monkeypatch):
    # The estimate leaves out the UART, so only synthesis can tell.
    board = boards.BOARDS["ulx3s"]
    capacity = replace(board.capacity, luts=int(estimate_resources(TINY).luts * 0.81))
    monkeypatch.setitem(boards.BOARDS, "ulx3s", replace(board, capacity=capacity))
    with pytest.raises(FlowError, match=r"does not fit the ulx3s: it needs [\d,]+ LUTs"):
        build(TINY, "ulx3s", tmp_path)
    assert sorted(file.name for file in tmp_path.iterdir()) == ["report.json", "yosys.log"]


def test_a_hopeless_design_is_refused_from_its_estimate(tmp_path):
    with pytest.raises(FlowError, match="it needs about 447 block RAMs of 208; shorten the window"):
        build(planned(single_window(-455_000, 0, degree=0, bits=18)), "ulx3s", tmp_path / "out")
    assert not list(tmp_path.iterdir())


def test_a_missing_native_tool_is_named(tmp_path, monkeypatch):
    monkeypatch.setenv("YOSYS", str(tmp_path / "absent"))
    with pytest.raises(FlowError, match="cannot start Yosys"):
        build(TINY, "ulx3s", tmp_path / "out")
    assert not list(tmp_path.iterdir())
