import json
import re
import subprocess

import alssm_hdl
from alssm import Plan, Spec, make_plan, parse_spec
from alssm_sim.verilator import Program, compile_design
from tests.support.specs import SMALL_TOML


def test_export_writes_the_same_portable_verilog_each_time(tmp_path):
    spec = parse_spec(SMALL_TOML, name="corners")
    verilog, _ = alssm_hdl.export(spec, tmp_path / "first")
    again, _ = alssm_hdl.export(spec, tmp_path / "second")
    text = verilog.read_text()
    assert text == again.read_text()
    assert not re.search(r"\w/\w", text)

    modules = dict(re.findall(r"^module (\S+?)\((.*?)\);", text, re.MULTILINE | re.DOTALL))
    assert all(re.fullmatch(r"corners\w*", name) for name in modules)
    signals = [
        f"{side}_axis_t{signal}" for side in "sm" for signal in ("data", "last", "valid", "ready")
    ]
    assert sorted(re.findall(r"\w+", modules["corners"])) == sorted(["clk", "rst", *signals])


def test_a_core_may_be_named_after_a_verilog_keyword(tmp_path):
    verilog, _ = alssm_hdl.export(parse_spec(SMALL_TOML, name="edge"), tmp_path)
    driver = tmp_path / "main.cpp"
    driver.write_text('#include "Vtop.h"\nint main() { return sizeof(Vtop().m_axis_tdata); }')
    (tmp_path / "build").mkdir()
    compile_design(verilog.read_text(), "edge", Program(driver), tmp_path / "build" / "main")
    assert subprocess.run([tmp_path / "build" / "main"], check=False).returncode == 12


def test_the_description_holds_the_spec_the_plan_and_the_fields(tmp_path):
    spec = parse_spec(SMALL_TOML)
    _, path = alssm_hdl.export(spec, tmp_path, trace=True)
    description = json.loads(path.read_text())
    assert Spec.model_validate(description["spec"]) == spec
    assert Plan.from_json(json.dumps(description["plan"])) == make_plan(spec)
    layout = {
        port: {name: (f["offset"], f["width"], f["fraction"]) for name, f in fields.items()}
        for port, fields in description["fields"].items()
    }
    assert layout == {
        "s_axis_tdata": {"sample": (0, 8, 0)},
        "m_axis_tdata": {
            "index": (0, 32, 0),
            "lcr": (32, 32, 24),
            "detector": (64, 8, 0),
            "hypothesis": (72, 8, 0),
        },
        "trace_axis_tdata": {"index": (0, 32, 0), "corner.peak": (32, 32, 24)},
    }
