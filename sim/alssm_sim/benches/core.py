"""The bench of the whole core, at its AXI4-Stream ports."""

from collections.abc import Iterator
from itertools import repeat
from typing import Any

import cocotb

from alssm_sim.benches.common import Bench, as_signed

# Longer than the core's queues are deep, so that they fill.
_STALL_PER_LATENCY = 6
_PATIENCE_CYCLES = 100_000


@cocotb.test()
async def core_equals_golden_model(dut: Any) -> None:
    bench = Bench(dut)
    count = len(bench.vectors["s_axis"]["places"])
    opening = min(count, bench.job["interrupt_within"])
    await bench.reset("at full rate")
    await _stream(bench, opening, stalls=False)
    await bench.reset("with random stalls, after a reset in mid-stream")
    await _stream(bench, bench.random.randint(1, opening), stalls=True)
    await bench.reset("with random stalls, after a second reset in mid-stream")
    await _stream(bench, count, stalls=True, drain=True)


class _Sink:
    """Takes one output stream, and checks its beats and its handshake."""

    def __init__(self, bench: Bench, name: str, willing: Iterator[bool]) -> None:
        self._bench, self._name, self._willing = bench, name, willing
        self._data, self._last, self._valid, self._ready = (
            bench.port(f"{name}_t{signal}") for signal in ("data", "last", "valid", "ready")
        )
        self._fields = bench.job["fields"][f"{name}_tdata"]
        self._is_ready = self._was_stalled = False
        self.received, self.owed = 0, len(bench.vectors[name]["places"])

    def before_edge(self) -> None:
        self._ready.value = self._is_ready = next(self._willing)

    def after_edge(self) -> bool:
        """Whether a beat was taken. A stalled beat is checked in every cycle that it waits."""
        if not self._valid.value:
            if self._was_stalled:
                self.fail("valid", "it fell before the beat was taken")
            return False
        data = int(self._data.value)
        self._bench.compare(self._name, self.received, lambda name: self._read(data, name))
        self._was_stalled = not self._is_ready
        self.received += self._is_ready
        return self._is_ready

    def fail(self, signal: str, problem: str) -> None:
        self._bench.fail(self._name, self.received, signal, problem)

    def _read(self, data: int, name: str) -> int:
        if name == "last":
            return int(self._last.value)
        field = self._fields[name]
        bits: int = data >> field["offset"] & (1 << field["width"]) - 1
        return as_signed(bits, field["width"]) if field["signed"] else bits


async def _stream(bench: Bench, count: int, *, stalls: bool, drain: bool = False) -> None:
    latency = bench.job["latency"]

    def willingness(longest_stall: int) -> Iterator[bool]:
        return bench.willingness(longest_stall) if stalls else repeat(True)

    data, last, valid, ready = (
        bench.port(f"s_axis_t{s}") for s in ("data", "last", "valid", "ready")
    )
    samples, lasts = (bench.vectors["s_axis"]["signals"][name] for name in ("sample", "last"))
    bits = bench.job["fields"]["s_axis_tdata"]["sample"]["width"]
    spare_bits = len(data) - bits
    sinks = [
        _Sink(bench, name, willingness(_STALL_PER_LATENCY * latency))
        for name in ("trace_axis", "m_axis")
    ]
    # Only a flood of events, from more than two detectors, may slow the input by itself.
    must_keep_up = not stalls and bench.job["detectors"] <= 2

    willing, sent, offering, idle = willingness(latency), 0, False, 0
    while sent < count or (drain and idle < 2 * _STALL_PER_LATENCY * latency):
        if not offering:
            valid.value = offering = sent < count and next(willing)
            sample = samples[sent] if offering else bench.random.getrandbits(bits)
            data.value = bench.random.getrandbits(spare_bits) << bits | sample % (1 << bits)
            last.value = lasts[sent] if offering else bench.random.getrandbits(1)
        for sink in sinks:
            sink.before_edge()
        await bench.edge
        idle += 1
        if offering and ready.value:
            sent, offering, idle = sent + 1, False, 0
        elif must_keep_up and sent:
            bench.fail("s_axis", sent, "ready", "it fell, so the core missed one sample per clock")
        if sum(sink.after_edge() for sink in sinks):
            idle = 0
        if idle > _PATIENCE_CYCLES:
            bench.fail("s_axis", sent, "ready", "it stays low, although both outputs are ready")
    for sink in sinks:
        if drain and sink.received < sink.owed:
            sink.fail("valid", "this beat never comes")
