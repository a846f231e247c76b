"""The exported ports against cocotbext-axi's models of AXI4-Stream and APB, and the C header."""

import os
import random
from pathlib import Path

import cocotb
import pytest
from cocotb.clock import Clock
from cocotb.triggers import ClockCycles, with_timeout
from cocotb_tools.runner import get_runner
from cocotbext.axi import ApbBus, ApbMaster, AxiResp, AxiStreamBus, AxiStreamSink, AxiStreamSource

import alssm_hdl
from alssm import GoldenModel, make_plan, parse_spec
from tests.support.specs import SMALL_TOML, small_recording
from tests.support.tools import needs, run

FIRMWARE = """
#include <stdio.h>
#include "small.h"
int main() {
    printf("%u %llu %u %lld %u", SMALL_HASH_OFFSET, SMALL_HASH, SMALL_DETECTOR_0_DISTANCE_OFFSET,
           SMALL_DETECTOR_0_DISTANCE_RESET, SMALL_DETECTOR_0_THRESHOLD_OFFSET);
}
"""


def stalls(seed):
    draw = random.Random(seed)
    while True:
        yield from [False] * draw.randint(1, 9) + [True] * draw.choice([1, 3, 900])


@cocotb.test()
async def streams_and_registers(dut):
    hash_at, plan_hash, distance_at, distance, threshold_at = map(int, os.environ["HEADER"].split())
    dut.rst.value = 1
    Clock(dut.clk, 2, "ns").start()
    await ClockCycles(dut.clk, 2)
    dut.rst.value = 0
    source = AxiStreamSource(AxiStreamBus.from_prefix(dut, "s_axis"), dut.clk, byte_lanes=1)
    sink = AxiStreamSink(AxiStreamBus.from_prefix(dut, "m_axis"), dut.clk, byte_lanes=1)
    registers = ApbMaster(ApbBus.from_prefix(dut, "s_apb"), dut.clk)
    source.set_pause_generator(stalls(0))
    sink.set_pause_generator(stalls(1))
    assert (
        await registers.read_qword(hash_at) == plan_hash == make_plan(parse_spec(SMALL_TOML)).hash
    )
    assert (await registers.write(distance_at, b"x")).resp == AxiResp.SLVERR
    assert await registers.read_dword(distance_at) == distance == 10

    async def check(text):
        samples = small_recording()[:70]
        await source.send((samples % 256).tolist())
        beats = (await with_timeout(sink.recv(), 1, "ms")).tdata
        events = GoldenModel(make_plan(parse_spec(text))).run(samples).events
        assert [*beats] == [e.index | (int(e.lcr * 2**24) << 32) for e in events] + [0]
        return len(events)

    assert await check(SMALL_TOML) == 3
    await registers.write_dword(distance_at, 50)
    assert await check(SMALL_TOML.replace("= 10", "= 50")) == 1
    await registers.write_dword(threshold_at, 60_000)
    assert await check(SMALL_TOML.replace("1.0", "9.0")) == 0


@needs("iverilog")
@pytest.mark.parametrize("architecture", ["pipelined", "folded"])
def test_streams_under_back_pressure_and_registers_by_the_header(
    tmp_path, monkeypatch, architecture
):
    spec = parse_spec(SMALL_TOML, name="small")
    verilog, *_ = alssm_hdl.export(spec, tmp_path, architecture=architecture, registers=True)
    (tmp_path / "main.cpp").write_text(FIRMWARE)
    run(tmp_path, os.environ.get("CXX", "c++"), "-Wall", "-Werror", "main.cpp", "-o", "main")
    monkeypatch.syspath_prepend(Path(__file__).parent)
    runner = get_runner("icarus")
    runner.build(
        sources=[verilog], hdl_toplevel="small", build_dir=tmp_path, timescale=("1ns", "1ns")
    )
    runner.test("test_buses", "small", extra_env={"HEADER": run(tmp_path, "./main")})
