import json
import re
import sys

import pytest

import alssm_hdl
from alssm import InputError, Plan, Spec, make_plan, parse_spec
from alssm_hdl.core.architectures import Architecture
from tests.support.random_specs import random_tables
from tests.support.specs import SMALL_TOML, flood_of_events, single_window, two_leads
from tests.support.tools import VERILATOR, icarus, needs, run

SMALL = parse_spec(SMALL_TOML, name="small")
ARCHITECTURES = pytest.mark.parametrize("architecture", ["pipelined", "folded"])


def named(tables, name="small"):
    return Spec.model_validate(tables | {"name": name})


@needs("iverilog")
def test_an_unsigned_port_takes_the_codes_with_their_top_bit_turned(tmp_path):
    spec = parse_spec(SMALL_TOML.replace("bits = 8", "bits = 8\nunsigned = true"), name="small")
    words = []
    for each, folder in ((SMALL, tmp_path / "signed"), (spec, tmp_path / "unsigned")):
        alssm_hdl.export(each, folder)
        words.append([int(w, 16) for w in (folder / "small_tb_s_axis.hex").read_text().split()])
    assert {signed ^ unsigned for signed, unsigned in zip(*words, strict=True)} == {0x80}
    assert icarus(folder).startswith("PASS")


@ARCHITECTURES
def test_the_same_spec_gives_the_same_bytes_and_no_path(tmp_path, architecture):
    (tmp_path / "small.toml").write_text(SMALL_TOML)
    for seed in "12":
        command = f"-m alssm_cli export small.toml -o {seed} --architecture {architecture}"
        run(tmp_path, sys.executable, *command.split(), "--registers", PYTHONHASHSEED=seed)
    for file in (tmp_path / "1").iterdir():
        assert file.read_bytes() == (tmp_path / "2" / file.name).read_bytes()
        assert not re.search(r"\w/\w", file.read_text("utf-8").replace("obj_dir/V", ""))


def test_two_cores_share_a_design_and_one_may_be_named_after_a_keyword(tmp_path):
    texts = [
        alssm_hdl.export(parse_spec(SMALL_TOML, name=n), tmp_path)[0].read_text()
        for n in ("edge", "b")
    ]
    modules = [re.findall(r"^module \\?(\S+)", text, re.MULTILINE) for text in texts]
    assert all(name.startswith("edge") for name in modules[0])
    assert len({*modules[0], *modules[1]}) == 2 * len(modules[0]) > 10
    assert "%" not in run(tmp_path, VERILATOR, "--lint-only", "edge.v", "b.v", "--top", "edge")
    ports = re.findall(r"(\w+),?\n", texts[1].split("module b (")[1].split(");")[0])
    signals = [f"{side}_axis_t{s}" for side in "sm" for s in ("data", "last", "valid", "ready")]
    assert sorted(ports) == sorted(["clk", "rst", *signals])


@needs("iverilog")
@ARCHITECTURES
@pytest.mark.parametrize(
    ("spec", "options"),
    [
        (SMALL, {}),
        (named(flood_of_events()), {"target": "asic", "registers": True}),
        (named(two_leads(weights=2, detects=True)), {"target": "asic", "reset": "async-low"}),
        (named(two_leads(weights=0, detects=False)), {"target": "asic"}),
        (named(random_tables(204, longest=300)), {"target": "asic"}),
        (named(single_window(0, 1, degree=0, bits=4) | {"accuracy": {"lcr": 1e-6}}), {}),
    ],
    ids=["plain", "flood", "weights", "estimates", "random", "long tables"],
)
def test_lint_passes_and_so_does_the_bench_with_four_states(tmp_path, architecture, spec, options):
    verilog, *_ = alssm_hdl.export(spec, tmp_path, architecture=architecture, trace=True, **options)
    assert "%" not in run(tmp_path, VERILATOR, "--lint-only", verilog)
    assert icarus(tmp_path).startswith("PASS")
    has_initial_values = re.search(r"\binitial\b|\breg\b[^;,\n]*=", verilog.read_text())
    assert bool(has_initial_values) == (options.get("target") != "asic")


@needs("iverilog")
@pytest.mark.parametrize(
    ("tables", "architecture", "sheet"),
    [
        (two_leads(weights=2, detects=True), Architecture(cycles=60), "scheduled core (60 cycles)"),
        (two_leads(weights=0, detects=True), Architecture(lanes=2), "A transfer holds 2"),
        (
            flood_of_events(),
            Architecture(optimise="speed", spare_multipliers=9, healing=True),
            "exact again",
        ),
        (single_window(-9, 4), Architecture(optimise="area"), "have no shadow"),
    ],
    ids=["scheduled", "lanes", "speed", "area"],
)
def test_so_do_those_of_every_other_core(tmp_path, tables, architecture, sheet):
    options = {"architecture": architecture, "target": "asic", "trace": True, "registers": True}
    verilog, *_ = alssm_hdl.export(named(tables), tmp_path, **options)
    assert "%" not in run(tmp_path, VERILATOR, "--lint-only", verilog)
    assert icarus(tmp_path).startswith("PASS")
    assert sheet in (tmp_path / "small.md").read_text("utf-8")
    description = json.loads((tmp_path / "small.json").read_text("utf-8"))
    assert description["cycles_per_sample"] == (architecture.cycles or 1 / architecture.lanes)
    assert (description["healing_samples"] is None) == (architecture.optimise == "area")


@needs("iverilog")
@pytest.mark.parametrize(
    ("stream", "alter"),
    [
        ("m_axis", lambda beats: [beats[0], beats[1] ^ (1 << 50), *beats[2:]]),
        ("trace_axis", lambda beats: [*beats[:-1], beats[-1] ^ 1]),
        ("trace_axis", lambda beats: beats[:-1]),
        ("s_axis", lambda beats: [*beats[:30], beats[30] ^ 64, *beats[31:]]),
        ("s_axis", lambda beats: [*beats[:-1], beats[-1] & 255]),
    ],
    ids=["an event", "the last result", "a short file", "a sample", "no end"],
)
def test_the_bench_fails_when_a_vector_is_altered(tmp_path, stream, alter):
    alssm_hdl.export(SMALL, tmp_path, trace=True)
    file = tmp_path / f"small_tb_{stream}.hex"
    beats = [int(line, 16) for line in file.read_text().split()]
    assert len(beats) > 2
    file.write_text("".join(f"{beat:x}\n" for beat in alter(beats)))
    assert icarus(tmp_path, recordings=99).startswith("FAIL")


@ARCHITECTURES
def test_an_asic_core_is_right_whatever_it_powers_up_with(tmp_path, architecture):
    spec = named(two_leads(weights=1, detects=True))
    alssm_hdl.export(spec, tmp_path, architecture=architecture, target="asic", trace=True)
    options = "--binary --x-initial unique --x-assign unique --top small_tb"
    options += (
        " -CFLAGS -std=c++20 -MAKEFLAGS OPT_FAST=-O0 -MAKEFLAGS OPT_GLOBAL=-O0 --output-split 0"
    )
    run(tmp_path, VERILATOR, *options.split(), "small.v", "small_tb.v")
    for seed in range(1, 21):
        printed = run(
            tmp_path, "obj_dir/Vsmall_tb", "+verilator+rand+reset+2", f"+verilator+seed+{seed}"
        )
        assert printed.startswith("PASS"), seed


@needs("iverilog")
def test_the_fusesoc_targets_run(tmp_path):
    alssm_hdl.export(SMALL, tmp_path)
    fusesoc = "fusesoc", "--cores-root", ".", "run", "--target"
    home = {f"XDG_{kind}_HOME": str(tmp_path) for kind in ("CACHE", "CONFIG", "DATA")}
    assert "%Warning" not in run(tmp_path, *fusesoc, "lint", "alssm::small", **home)
    assert "PASS" in run(tmp_path, *fusesoc, "sim", "alssm::small", **home)


def test_an_unknown_option_is_named(tmp_path):
    with pytest.raises(InputError, match="unknown reset 'async_low'; did you mean 'async-low'"):
        alssm_hdl.export(SMALL, tmp_path / "out", reset="async_low")
    assert not list(tmp_path.iterdir())


def test_the_description_holds_the_spec_the_plan_and_the_fields(tmp_path):
    spec = parse_spec(SMALL_TOML)
    _, path, *_ = alssm_hdl.export(spec, tmp_path, trace=True)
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
