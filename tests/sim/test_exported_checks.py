"""`alssm verify DIR`, and what an export's bench notices."""

import re
from pathlib import Path

import pytest

import alssm_hdl
from alssm import FlowError, load_spec
from alssm_cli.main import main
from alssm_sim.exported.check import check_export
from alssm_sim.exported.faults import chosen_faults, with_faults
from tests.hdl.test_export import SMALL
from tests.support.tools import icarus, needs, run

ADDER = """module adder (
    input wire [3:0] a,
    output wire [3:0] sum
);
    // a + 1 | 2
    assign sum = (a + 4'h1) |
            4'h2;
    reg [3:0] kept = 0;
    always @(posedge a[0]) if (a == 4'h1) kept <= a ^ 4'h3;
endmodule
"""


def edit(file, old, new):
    text, count = re.subn(old, new, file.read_text(), count=1)
    assert count == 1
    file.write_text(text)


@needs("iverilog")
def test_each_fault_swaps_one_operator(tmp_path):
    faults = chosen_faults(ADDER, 99, seed=0)
    assert [(each.line, each.operator) for each in faults] == [
        (6, "+"),
        (6, "|"),
        (9, "=="),
        (9, "^"),
    ]
    bench = """module bench; reg [3:0] a = 0; wire [3:0] sum; adder adder (a, sum);
        initial begin #1 a = 1; #1 a = 4; #1 $display("%0d %0d", sum, adder.kept); end endmodule"""
    (tmp_path / "all.v").write_text(with_faults(ADDER, faults) + bench)
    run(tmp_path, "iverilog", "-o", "bench", "all.v")
    printed = [run(tmp_path, "vvp", "bench", f"+fault={n}").strip() for n in range(-1, 4)]
    assert printed == ["7 2", "3 2", "0 2", "7 0", "7 3"]


def test_the_bench_of_qrs_lite_catches_most_faults_and_an_edited_file(tmp_path, capsys):
    alssm_hdl.export(load_spec("qrs_lite", rate=360), tmp_path)
    assert main(["verify", str(tmp_path), "--faults", "40"]) == 0
    printed = capsys.readouterr().out
    lines, toggles, caught = map(float, re.findall(r"or ([\d.]+)%", printed))
    assert 90 < lines < 100
    assert 80 < toggles < 100
    assert caught >= 85
    assert printed.count("Survives") == round(40 * (1 - caught / 100))

    edit(tmp_path / "qrs_lite.v", r"(assign gap_lateness = .*) - ", r"\1 + ")
    with pytest.raises(FlowError, match=r"fails: .*FAIL"):
        check_export(tmp_path)


@needs("iverilog")
@pytest.mark.parametrize("bus", ["apb", "axi4-lite", "wishbone"])
def test_the_bench_reads_and_writes_every_register(tmp_path, bus):
    alssm_hdl.export(SMALL, tmp_path, bus=bus)
    assert icarus(tmp_path).startswith("PASS")
    file = tmp_path / "small_tb_bus.hex"
    accesses = file.read_text().split()
    assert {access[0] for access in accesses} == {"0", "1", "3"}
    # Without its first write, a register reads wrongly.
    first_write = next(access for access in accesses if access[0] == "1")
    file.write_text(file.read_text().replace(first_write, accesses[0], 1))
    assert icarus(tmp_path).startswith("FAIL: access")


@needs("iverilog")
def test_the_bench_fills_the_queue_of_events(tmp_path):
    alssm_hdl.export(SMALL, tmp_path)
    assert icarus(tmp_path, recordings=99).startswith("PASS")
    edit(tmp_path / "small.v", r"assign has_room_next = [^;]*;", "assign has_room_next = 1'b1;")
    assert icarus(tmp_path, recordings=2).startswith("PASS")
    assert icarus(tmp_path, recordings=99).startswith("FAIL")


@needs("iverilog")
def test_the_bench_reads_the_queue_on_the_bus(tmp_path):
    alssm_hdl.export(SMALL, tmp_path, bus="apb", queue_depth=3)
    assert icarus(tmp_path).startswith("PASS")
    edit(tmp_path / "small.v", r"(overflows) \+ (32'h1)", r"\1 - \2")
    assert icarus(tmp_path).startswith("FAIL: access")


@needs("iverilog")
def test_the_bench_sees_a_wrong_value_that_no_event_shows(tmp_path):
    alssm_hdl.export(SMALL, tmp_path)
    verilog = tmp_path / "small.v"
    # The lowest bit of a logarithm is wrong at the recording's first results only.
    edit(verilog, r"(assign log_cost_1 = )([^;]+);", r"\1(\2) ^ (small_tb.sent < 60);")
    assert icarus(tmp_path).startswith("FAIL")
    edit(verilog, r"`define small__is_rtl.*", "")
    assert icarus(tmp_path).startswith("PASS")


@pytest.mark.parametrize(
    ("fault", "assertion"),
    [
        ((r"assign has_room_next = [^;]*;", "assign has_room_next = 1'b1;"), "nothing_is_lost"),
        ((r"\.o_ready\(m_axis_tready\)", ".o_ready(1'b1)"), "an_offer_stands|its_payload_stays"),
    ],
    ids=["a queue", "a handshake"],
)
def test_an_assertion_names_the_rule_that_is_broken(tmp_path, fault, assertion):
    alssm_hdl.export(SMALL, tmp_path)
    edit(tmp_path / "small.v", *fault)
    # The bench's own checks must not end the run first.
    bench = tmp_path / "small_tb.v"
    bench.write_text(bench.read_text().replace("has_failed <= 1", "has_failed <= 0"))
    with pytest.raises(FlowError, match=assertion):
        check_export(tmp_path)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("notch --faults 3", "give the folder of one"),
        (". --architecture folded", "is checked as it is"),
        (".", "holds no export"),
    ],
)
def test_bad_arguments_are_refused(tmp_path, monkeypatch, capsys, arguments, message):
    monkeypatch.chdir(tmp_path)
    assert main(["verify", *arguments.split()]) == 2
    assert message in capsys.readouterr().err
    assert not [*Path().iterdir()]
