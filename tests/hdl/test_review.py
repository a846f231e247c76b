"""What a reviewer of the exported Verilog sees: two strict linters, comments and names."""

import re
import sys
from dataclasses import replace

import pytest

from alssm import load_spec, make_plan
from alssm_hdl import Architecture
from alssm_hdl.core.architectures import architecture_of
from alssm_hdl.exporting.design import Design
from alssm_hdl.verilog.comments import in_ascii
from tests.support.pinned import stored_plan
from tests.support.tools import VERILATOR, run

SLANG = """
import sys
from pyslang.driver import Driver
driver = Driver()
driver.addStandardArgs()
assert driver.parseCommandLine("slang -Weverything small.v") and driver.processOptions()
assert driver.parseAllSources() and driver.runFullCompilation()
"""
ENERGY = Architecture(optimise="energy")
CHIP = {"target": "asic", "voting": False}
CORES = {
    "a tracker": ("qrs_lite", None, {}),
    "a chip with SPI": ("qrs_lite", ENERGY, CHIP | {"bus": "spi", "reset": "synchronised"}),
    "scan": ("notch", ENERGY, CHIP | {"bus": "axi4-lite", "reset": "async-low", "scan": True}),
    "lanes": ("notch", Architecture(lanes=2, optimise="speed"), {"trace": True}),
    "scheduled": ("notch", Architecture(cycles=40), {"bus": "spi"}),
    "weights": ("channels_with_weights", "pipelined", {"bus": "wishbone"}),
    "folded weights": ("channels_with_weights", "folded", {"trace": True}),
    "sums": ("harmonics", None, {}),
    "free running": ("notch", None, {"timestamp_bits": 40}),
    "streams": ("streams", None, {"bus": "apb"}),
    "a lattice": ("analysis", None, {"registers": True}),
}


def verilog_of(name, architecture, options):
    is_preset = name in ("qrs_lite", "notch")
    plan = make_plan(load_spec(name, rate=360)) if is_preset else stored_plan(name)
    plan = replace(plan, name="small")
    usual = {"target": "fpga", "reset": "sync", "trace": False, "voting": True}
    options = usual | {"registers": "bus" in options} | options
    return Design(plan, architecture_of(plan, architecture), **options).verilog.text


def warnings_of(folder, verilog):
    """The kinds that each linter gives."""
    (folder / "small.v").write_text(verilog)
    verilator = run(folder, VERILATOR, "--lint-only", "-Wall", "-Wno-fatal", "small.v")
    slang = run(folder, sys.executable, "-c", SLANG)
    return re.findall(r"%Warning-(\w+)", verilator), re.findall(r"\[-W([\w-]+)\]", slang)


@pytest.mark.parametrize("core", CORES)
def test_it_is_clean_commented_and_named(tmp_path, core):
    verilog = verilog_of(*CORES[core])
    assert warnings_of(tmp_path, verilog) == ([], [])
    assert verilog.isascii()
    assert verilog.count("lint_off") == verilog.count("lint_on")
    assert not re.findall(r"^(?!//).*\nmodule (\w+)", verilog, re.MULTILINE)
    assert not re.findall(r"\b(?:when|choice|value|signal|register)_\d+\b|_after_\d+_\d", verilog)


def test_both_linters_still_see_a_bit_that_is_dropped(tmp_path):
    verilog = verilog_of(*CORES["a tracker"])
    planted = verilog.replace("\nendmodule", "\n    wire dropped = clk;\nendmodule", 1)
    assert warnings_of(tmp_path, planted) == (["UNUSEDSIGNAL"], ["unused-net"])


def test_a_circuit_states_its_equation_in_the_names_of_its_ports():
    verilog = verilog_of(*CORES["a tracker"])
    found = re.search(r"//   square_0 = entry_0\*entry_0\nmodule [^;]*;", verilog)
    assert re.search(r"input wire \S+ entry_0,\n +output \w+ \S+ square_0\b", found[0])
    assert "LCR = -0.5 ln((J_test + epsilon) / (J_against + epsilon))" in verilog


def test_a_formula_is_spelt_in_ascii():
    assert in_ascii("ξₖ ← γ²·ξ − 2³²") == "xi_k <- gamma^2*xi - 2^32"
