# amaranth: UnusedElaboratable=no
"""What an export says of itself, and how it fits into other designs."""

import json
import re

import pytest

import alssm_hdl
from alssm import load_spec, make_plan
from alssm_cli.main import main
from alssm_hdl.core.architectures import architecture_of
from alssm_sim.checks.rig import Rig
from tests.hdl.test_export import SMALL
from tests.support.tools import VERILATOR, needs, run


def section(sheet, title):
    return sheet.partition(f"## {title}\n")[2].partition("\n## ")[0]


@pytest.mark.parametrize("architecture", ["pipelined", "folded"])
def test_the_data_sheet_gives_times_and_leads_from_each_key_to_its_module(tmp_path, architecture):
    spec = load_spec("qrs_lite", rate=250)
    alssm_hdl.export(spec, tmp_path, architecture=architecture)
    sheet = (tmp_path / "qrs_lite.md").read_text()
    assert "| Sample rate | 250 Hz" in sheet
    samples, seconds = re.search(r"([\d,]+) samples, or ([\d.]+) s", sheet).groups()
    assert int(samples.replace(",", "")) / 250 == pytest.approx(float(seconds), rel=1e-3)
    assert re.search(r"relearning \| .* \| samples \| 3,000 \(12 s\) \| 0 to \d", sheet)
    assert ("After each sample" in section(sheet, "When the input waits")) == (
        architecture == "folded"
    )

    rows = re.findall(
        r"^\| `(.*) \| `(.*)` \| `(.*)` \|$", section(sheet, "From the spec to the modules"), re.M
    )
    keys = {key.partition("`")[0] for key, _, _ in rows}
    assert {"input", "segments", "models", "hypotheses", "detectors.beat.tracker"} <= keys
    verilog = (tmp_path / "qrs_lite.v").read_text()
    plan = make_plan(spec)
    parts = Rig(plan, architecture_of(plan, architecture)).parts
    for _, modules, benches in rows:
        assert all(f"module qrs_lite__core__{name} (" in verilog for name in modules.split("`, `"))
        assert {*benches.split("`, `")} <= parts.keys()

    header = (tmp_path / "qrs_lite_model.h").read_text()
    assert "QRS_LITE_MODEL_RATE_HZ 250 " in header
    assert f"QRS_LITE_MODEL_HASH 0x{re.search(r'plan . `(.*)`', sheet)[1]}ull" in header


@pytest.mark.parametrize("name", ["features", "stdint"])
def test_no_file_hides_a_system_header(tmp_path, name):
    alssm_hdl.export(SMALL.model_copy(update={"name": name}), tmp_path, registers=True)
    lines = "#include <stdio.h>", f'#include "{name}_registers.h"', "int main(void) { return 0; }"
    (tmp_path / "main.c").write_text("\n".join(lines))
    run(tmp_path, "cc", "-I.", "-Werror", "main.c", f"{name}_model.c")


def test_a_neighbour_may_have_a_time_scale(tmp_path):
    alssm_hdl.export(SMALL, tmp_path)
    (tmp_path / "neighbour.v").write_text("`timescale 1ns/1ps\nmodule neighbour; endmodule\n")
    assert "%" not in run(
        tmp_path, VERILATOR, "--lint-only", "-Wno-MULTITOP", "small.v", "neighbour.v"
    )


@needs("ghdl")
@pytest.mark.parametrize("name", ["beats", "signal", "two__parts_"])
def test_ghdl_takes_the_component_under_any_name(tmp_path, name):
    assert main(["export", "peak", "--name", name, "--bus", "apb", "-o", str(tmp_path)]) == 0
    assert json.loads((tmp_path / f"{name}.json").read_text())["spec"]["name"] == name
    assert run(tmp_path, "ghdl", "-a", "--std=08", f"{name}_pkg.vhd") == ""
    top = (tmp_path / f"{name}.v").read_text().partition(");")[0]
    ports = re.findall(r"(in|out)put \w+ (?:\[(\d+):0\] )?(\w+)", top)
    pattern = r"(\w+) : (in|out) std_logic(?:_vector\((\d+))?"
    declared = re.findall(pattern, (tmp_path / f"{name}_pkg.vhd").read_text())
    assert sorted(declared) == sorted((port, way, top) for way, top, port in ports)
