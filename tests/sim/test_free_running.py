"""An exported core beside a converter that never waits, and a reader that may."""

import json
from typing import NamedTuple

import numpy as np
import pytest

import alssm_hdl
from alssm import GoldenModel, InputError, Spec, load_spec, make_plan
from alssm_hdl import Architecture
from tests.support.instruments import CASES, changed, measuring, steps
from tests.support.tools import VERILATOR, icarus, needs, run

# Each line of the stimulus is a cycle: valid, ready, veto, load and the sample.
BENCH = """
module bench;
    reg clk = 0, rst = 1;
    always #1 clk = !clk;
    reg [19:0] stimulus [0:{cycles} - 1];
    initial $readmemh("stimulus.hex", stimulus);
    integer cycle = 0;
    wire [19:0] now = rst ? 0 : stimulus[cycle];
    wire valid, overrun, {further}_valid;
    wire [{top}:0] data;
    wire [{further_top}:0] further;
    wire [63:0] stamp, dead_time;
    wire [31:0] lost;
    wire trigger;
    unit core(.clk(clk), .rst(rst), .s_axis_tdata(now[15:0]), .s_axis_tvalid(now[19]),
        .s_axis_tlast(1'b0), .s_axis_tready(), .m_axis_tdata(data), .m_axis_tuser(stamp),
        .m_axis_tvalid(valid), .m_axis_tready(now[18]), .m_axis_tlast(), .veto(now[17]),
        .{further}_tdata(further), .{further}_tvalid({further}_valid),
        .{further}_tready(now[18]), .{further}_tlast(),
        .timestamp_load(now[16]), .timestamp_value(64'd{loaded}), .trigger(trigger),
        .lost(lost), .dead_time(dead_time), .overrun(overrun));
    always @(posedge clk) begin
        rst <= 0;
        if (!rst) begin
            cycle <= cycle + 1;
            if (valid && now[18]) $display("event %0d %0d", data, stamp);
            if ({further}_valid && now[18]) $display("further %0d", further);
            if (trigger) $display("trigger %0d", cycle);
            if (cycle == {cycles} - 1) begin
                $display("counts %0d %0d %0d", lost, dead_time, overrun);
                $finish;
            end
        end
    end
endmodule
"""
CYCLES = 160_000
LOADED = 2**63 + 2**32 - 20
SNIPPETS = measuring(flags=True, distance=12, snippet={"from": -2, "to": 3})


class Seen(NamedTuple):
    events: list[tuple[int, float, int]]
    further: list[int]
    triggers: list[int]
    lost: int
    dead_time: int
    overrun: int


class Rig:
    def __init__(self, folder, tables, **options):
        self.folder = folder
        spec = Spec(**tables, name="unit")
        self.plan = make_plan(spec)
        alssm_hdl.export(spec, folder, free_running=True, **options)
        self.fields = json.loads((folder / "unit.json").read_text())["fields"]
        further = "sums_axis" if self.plan.correlations else "estimate_axis"
        top, further_top = (
            max(f["offset"] + f["width"] for f in self.fields[f"{port}_tdata"].values()) - 1
            for port in ("m_axis", further)
        )
        sizes = {"cycles": CYCLES, "top": top, "further_top": further_top}
        (folder / "bench.v").write_text(BENCH.format(further=further, loaded=LOADED, **sizes))
        options = "--binary", "-CFLAGS", "-std=c++20", "--top-module", "bench"
        run(folder, VERILATOR, *options, "unit.v", "bench.v")

    def seen(self, samples, *, every=1, stalls=range(0), vetoes=range(0), load=None):
        """A sample comes in `every` so many cycles, from the first one after the reset."""
        words = np.full(CYCLES, 1 << 18)
        words[::every][: len(samples)] |= (1 << 19) | (samples & 0xFFFF)
        words[stalls] &= ~(1 << 18)
        words[vetoes] |= 1 << 17
        words[[] if load is None else [load]] |= 1 << 16
        np.savetxt(self.folder / "stimulus.hex", words, "%05x")
        lines = {"event": [], "further": [], "trigger": [], "counts": []}
        for kind, *numbers in map(str.split, run(self.folder, "obj_dir/Vbench").splitlines()):
            if kind in lines:
                lines[kind].append([*map(int, numbers)])
        events = [(self.read(d, "index"), self.read(d, "after"), at) for d, at in lines["event"]]
        further, triggers = ([each for (each,) in lines[kind]] for kind in ("further", "trigger"))
        return Seen(events, further, triggers, *lines["counts"][0])

    def read(self, transfer, name):
        field = self.fields["m_axis_tdata"][name]
        code = (transfer >> field["offset"]) % 2 ** field["width"]
        sign = field["signed"] and code >> (field["width"] - 1)
        return (code - (sign << field["width"])) / 2 ** field["fraction"]

    def expected(self, samples):
        """The recording does not end, so its last steps are flat."""
        result = GoldenModel(self.plan).run(samples)
        return result, [(event.index, event.after, event.index) for event in result.events]


def signal(length):
    return np.r_[steps(length - 200)[:, 0], np.zeros(200, int)]


@pytest.fixture(scope="module")
def rig(tmp_path_factory):
    return Rig(tmp_path_factory.mktemp("rig"), SNIPPETS)


def test_a_reader_that_stalls_for_100000_cycles_loses_whole_events_and_no_sample(rig):
    samples = signal(150_000)
    result, expected = rig.expected(samples)
    assert rig.seen(samples)[::3] == (expected, 0)

    seen = rig.seen(samples, stalls=range(20_000, 120_000))
    assert seen.lost == len(expected) - len(seen.events) > 1000
    kept = next(n for n, event in enumerate(seen.events) if event != expected[n])
    assert seen.events == expected[:kept] + expected[kept + seen.lost :]
    assert expected[kept + seen.lost][0] < 120_100
    assert seen.dead_time == pytest.approx(120_000 - expected[kept][0], abs=150)
    assert not seen.overrun

    words = np.array(seen.further, np.uint64).view(np.int64).reshape(-1, 7).tolist()
    snippets = [[sums.index, *sums.values] for sums in result.sums]
    assert 1000 < len(words) < len(snippets)
    assert {*map(tuple, words)} <= {*map(tuple, snippets)}
    assert words[-500:] == snippets[-500:]


def test_a_veto_leaves_out_the_events_at_its_own_samples(rig):
    samples = signal(5000)
    _, expected = rig.expected(samples)
    vetoes = [*range(expected[5][0], expected[9][0]), expected[20][0], expected[30][0] + 1]
    seen = rig.seen(samples, vetoes=vetoes)
    assert seen.events == [*expected[:5], *expected[9:20], *expected[21:]]
    assert (seen.lost, seen.dead_time) == (0, len(vetoes))


def test_a_timestamp_is_loaded_and_counts_samples_and_not_cycles(rig):
    samples = signal(5000)
    _, expected = rig.expected(samples)
    stamps = {index: stamp for index, _, stamp in rig.seen(samples, every=3, load=3001).events}
    assert [*stamps] == [index for index, *_ in expected]
    assert all(stamps[index] == index for index in stamps if index < 900)
    assert all(stamps[index] == LOADED + int(index) - 1001 for index in stamps if index > 1000)


def test_the_trigger_pin_rises_when_the_data_sheet_says(rig):
    samples = signal(5000)
    result, _ = rig.expected(samples)
    core = alssm_hdl.FreeRunningCore(rig.plan)
    delay = rig.plan.samples_after + core.trigger_latency
    assert (
        rig.seen(samples).triggers == (result.index[result.trace["hit.edge"] > 30] + delay).tolist()
    )
    assert f"It rises {core.trigger_latency} cycles after" in (rig.folder / "unit.md").read_text()


def test_a_slow_core_takes_its_first_sample_and_tells_of_one_that_comes_too_soon(tmp_path):
    tables = changed(measuring(), estimates__edge={"every_sample": True})
    slow = Rig(tmp_path, tables, architecture="folded")
    cycles = json.loads((tmp_path / "unit.json").read_text())["cycles_per_sample"]
    samples = signal(CYCLES // cycles - 5)
    seen = slow.seen(samples, every=cycles)
    assert (seen.events, seen.overrun) == (slow.expected(samples)[1], 0)
    assert slow.seen(samples, every=cycles - 1).overrun


@needs("iverilog")
@pytest.mark.parametrize(("case", "bus"), [("snippet", None), ("streams", "wishbone")])
def test_its_export_passes_its_benches(tmp_path, case, bus):
    options = {"free_running": True, "timestamp_bits": 7, "target": "asic", "trace": True}
    alssm_hdl.export(Spec(**CASES[case], name="small"), tmp_path, bus=bus, **options)
    assert icarus(tmp_path).startswith("PASS")
    files = "small.v", "small_dpi_tb.sv", "small_dpi.c", "small_model.c"
    quickly = "-MAKEFLAGS", "OPT_FAST=-O0 OPT_GLOBAL=-O0 VM_PARALLEL_BUILDS=0"
    options = "--binary", "-CFLAGS", "-std=c++20", *quickly, "--top-module", "small_dpi_tb"
    run(tmp_path, VERILATOR, *options, *files)
    assert "PASS" in run(tmp_path, "obj_dir/Vsmall_dpi_tb")


def test_what_would_stop_the_samples_is_refused(tmp_path):
    spec = load_spec("pulse_height")
    for message, given, options in (
        ("lanes wait", spec, {"architecture": Architecture(lanes=2)}),
        ("give 1 to 64", spec, {"timestamp_bits": 65}),
        ("zeros at the edges", Spec(**CASES["weights"]), {}),
    ):
        with pytest.raises(InputError, match=message):
            alssm_hdl.export(given, tmp_path / "core", free_running=True, **options)
    assert not [*tmp_path.iterdir()]
