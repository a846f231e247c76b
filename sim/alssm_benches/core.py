"""The bench of the whole core, at its AXI4-Stream ports."""

from collections.abc import Iterator, Mapping
from functools import partial
from itertools import repeat
from typing import Any

import cocotb

from alssm_benches.common import Bench, as_signed

_STALL_PER_LATENCY = 6
_PATIENCE_CYCLES = 100_000
# A folded core's ports act in few of its cycles, so its spells between stalls are short.
_FOLDED_SPELL = 400


@cocotb.test()
async def core_equals_golden_model(dut: Any) -> None:
    bench = Bench(dut)
    count = len(bench.vectors["s_axis"]["places"])
    opening = min(count, bench.job["interrupt_within"])
    latency = bench.job["latency"]

    def once_the_input_has_stopped() -> Iterator[bool]:
        ready = bench.port("s_axis_tready")
        stopped_for = 0
        while stopped_for < 2 * latency + bench.job["padding"]:
            stopped_for = 0 if ready.value else stopped_for + 1
            yield False
        yield from repeat(True)

    streams = (name for name in bench.vectors if f"{name}_tdata" in bench.job["fields"])
    outputs = [name for name in streams if name != "s_axis"]
    at_full_rate = dict.fromkeys(outputs, repeat(True))

    await _reset(bench, "at full rate")
    await _stream(bench, opening, repeat(True), at_full_rate, must_keep_up=bench.job["keeps_up"])
    for name in outputs:
        await _reset(bench, f"with the queue of {name} full")
        await _stream(
            bench, opening, repeat(True), at_full_rate | {name: once_the_input_has_stopped()}
        )
    stall, spell = (2, _FOLDED_SPELL) if bench.job["interval"] > 1 else (_STALL_PER_LATENCY, 0)
    for sent in (bench.random.randint(1, opening), count):
        await _reset(bench, "with random stalls, after a reset in mid-stream")
        stalls = {name: bench.willingness(stall * latency, spell) for name in outputs}
        await _stream(bench, sent, bench.willingness(latency, spell), stalls, drain=sent == count)


async def _reset(bench: Bench, phase: str) -> None:
    """And then any writes to the registers, over APB."""
    if "writes" not in bench.job:
        await bench.reset(phase)
        return

    def drive(**values: int) -> None:
        for name, value in values.items():
            bench.port(f"s_apb_{name}").value = value

    bench.port("s_axis_tvalid").value = 0
    drive(psel=0, penable=0, pwrite=1, pstrb=0b1111, paddr=0, pwdata=0)
    await bench.reset(phase)
    for address, word in bench.job["writes"]:
        drive(psel=1, penable=0, paddr=4 * address, pwdata=word)
        await bench.edge
        drive(penable=1)
        await bench.edge
    drive(psel=0, penable=0)


class _Sink:
    """Takes one output stream, and checks its transfers and its handshake."""

    def __init__(self, bench: Bench, name: str, willing: Iterator[bool]) -> None:
        self._bench = bench
        self._name = name
        self._willing = willing
        self._data, self._last, self.valid, self._ready = (
            bench.port(f"{name}_t{signal}") for signal in ("data", "last", "valid", "ready")
        )
        self._fields = bench.job["fields"][f"{name}_tdata"]
        self._is_ready = self._was_stalled = False
        self.received = 0
        self.owed = len(bench.vectors[name]["places"])

    def before_edge(self) -> None:
        self._ready.value = self._is_ready = next(self._willing)

    def after_edge(self) -> bool:
        """Whether a transfer was offered. A stalled one is checked in every cycle."""
        if not self.valid.value:
            if self._was_stalled:
                self.fail("valid", "it fell before the transfer was taken")
            return False
        read = partial(self._read, int(self._data.value))
        self._bench.compare(self._name, self.received, read, int(self._last.value))
        self._was_stalled = not self._is_ready
        self.received += self._is_ready
        return True

    def fail(self, signal: str, problem: str) -> None:
        self._bench.fail(self._name, self.received, signal, problem)

    def _read(self, data: int, name: str) -> int:
        if name not in self._fields:
            return int(self._bench.port(f"{self._name}_t{name}").value)
        field = self._fields[name]
        bits: int = (data >> field["offset"]) & ((1 << field["width"]) - 1)
        return as_signed(bits, field["width"]) if field["signed"] else bits


async def _stream(
    bench: Bench,
    count: int,
    willing: Iterator[bool],
    takers: Mapping[str, Iterator[bool]],
    *,
    must_keep_up: bool = False,
    drain: bool = False,
) -> None:
    """Send `count` samples, each port acting as its iterator says, and check all that comes out."""
    last, valid, ready = (bench.port(f"s_axis_t{name}") for name in ("last", "valid", "ready"))
    signals = bench.vectors["s_axis"]["signals"]
    lasts = bench.vectors["s_axis"]["lasts"]
    inputs = []
    for port, name in (("s_axis_tdata", "sample"), ("s_axis_tuser", "weight")):
        if fields := bench.job["fields"].get(port):
            codes = (column for signal, column in signals.items() if name in signal)
            pairs = zip(fields.values(), codes, strict=True)
            inputs.append((bench.port(port), [(f["offset"], f["width"], c) for f, c in pairs]))
    if "keep" in signals:
        keep = bench.port("s_axis_tkeep")
        inputs.append((keep, [(0, len(keep), signals["keep"])]))
    sinks = [_Sink(bench, name, willing) for name, willing in takers.items()]
    padding = bench.job["padding"]
    interval = bench.job["interval"]
    quiet_when_drained = 2 * bench.job["patience"] + padding

    sent = 0
    offering = False
    idle = 0
    waited = 0
    while sent < count or (drain and idle < quiet_when_drained):
        if not offering:
            valid.value = offering = sent < count and next(willing)
            for signal, columns in inputs:
                transfer = bench.random.getrandbits(len(signal))  # spare bits must not matter
                for offset, width, column in columns if offering else ():
                    transfer ^= (((transfer >> offset) ^ column[sent]) % (1 << width)) << offset
                signal.value = transfer
            last.value = lasts[sent] if offering else bench.random.getrandbits(1)
        for sink in sinks:
            sink.before_edge()
        await bench.edge
        idle = idle + 1
        waited = waited + 1
        if must_keep_up and sent and waited > interval + padding * lasts[sent - 1]:
            bench.fail("s_axis", sent, "ready", "it comes late, so the core misses its rate")
        if offering and ready.value:
            sent = sent + 1
            offering = False
            idle = 0
            waited = 0
        if sum(sink.after_edge() for sink in sinks):
            idle = 0
        elif interval > 1 and not ready.value:
            slept = await bench.doze([ready, *(sink.valid for sink in sinks)], interval)
            idle = idle + slept
            waited = waited + slept
        if idle > _PATIENCE_CYCLES + quiet_when_drained + 2 * (interval + padding):
            bench.fail("s_axis", sent, "ready", "it stays low, although all outputs are empty")
    for sink in sinks:
        if drain and sink.received < sink.owed:
            sink.fail("valid", "this transfer never comes")
