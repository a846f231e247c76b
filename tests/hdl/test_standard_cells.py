import json
import re
from collections import Counter
from pathlib import Path

import pytest

import alssm_hdl
from alssm import FlowError, InputError, Spec
from tests.support.specs import single_window
from tests.support.tools import needs, run

LIBERTY = Path("/usr/share/qflow/tech/osu018/osu018_stdcells.lib")
TINY = Spec.model_validate(single_window(-9, 2, degree=0, bits=3, gamma=0.9) | {"name": "edge"})
AREAS = r"cell \((\w+)\) \{[^{]*?area : (\d+)"


@needs("iverilog")
@needs("sta")
@needs(LIBERTY)
@pytest.mark.parametrize(
    ("architecture", "reset"), [("pipelined", "sync"), ("folded", "async-low")]
)
def test_the_gates_pass_the_bench_and_add_up_to_the_area(tmp_path, architecture, reset):
    options = {"architecture": architecture, "reset": reset, "trace": True}
    alssm_hdl.export(TINY, tmp_path, liberty=LIBERTY, **options)
    sources = "edge_gates.v", "edge_tb.v", LIBERTY.with_suffix(".v")
    run(tmp_path, "iverilog", "-g2005", "-o", "bench", *sources)
    assert run(tmp_path, "vvp", "bench").startswith("PASS")

    report = json.loads((tmp_path / "edge.json").read_text())["standard_cells"]
    areas = {cell: int(area) for cell, area in re.findall(AREAS, LIBERTY.read_text())}
    gates = re.findall(r"^  ([A-Z]\w+) ", (tmp_path / "edge_gates.v").read_text(), re.MULTILINE)
    assert (report["cells"], report["area"]) == (len(gates), sum(areas[gate] for gate in gates))
    assert report["gate_equivalents"] == round(report["area"] / areas["NAND2X1"])
    # Between one flip-flop's delay and a hundred gates', and about a picojoule for ten gates.
    assert 50 < report["fmax_mhz"] < 2000
    assert 1e-5 < report["power_mw_per_mhz"] / report["cells"] < 1e-3
    assert report["ram_bits"] > 0 and (report["rom_bits"] > 0) == (architecture == "folded")
    assert f"{report['gate_equivalents']:,}" in (tmp_path / "edge.md").read_text()


@needs(LIBERTY)
def test_synthesis_keeps_the_copies_that_vote(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", "")

    def flip_flops(voting):
        alssm_hdl.export(TINY, tmp_path, architecture="folded", liberty=LIBERTY, voting=voting)
        return re.findall(r"\.Q\((.*)\)", (tmp_path / "edge_gates.v").read_text())

    once, thrice = flip_flops(voting=False), flip_flops(voting=True)
    bits = Counter(re.sub(r"_copies\.\w+", "", name) for name in thrice if "_copies." in name)
    assert {*bits.values()} == {3}
    assert len(thrice) - len(once) == 2 * len(bits) > 2 * 32
    assert "install OpenSTA" in (tmp_path / "edge.md").read_text()


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("module a; endmodule", InputError, "holds no library"),
        ("library(cut) { cell (A) { area : ", FlowError, "is whole"),
    ],
)
def test_a_bad_library_leaves_nothing_behind(tmp_path, text, error, message):
    (tmp_path / "cells.lib").write_text(text)
    with pytest.raises(error, match=message):
        alssm_hdl.export(TINY, tmp_path / "out", liberty=tmp_path / "cells.lib")
    assert [path.name for path in tmp_path.iterdir()] == ["cells.lib"]
