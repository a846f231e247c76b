"""The bench of any unit: each result must come out bit for bit, `latency` cycles later."""

from collections import deque
from typing import Any

import cocotb

from alssm_benches.common import Bench, as_signed


@cocotb.test()
async def unit_equals_golden_model(dut: Any) -> None:
    bench = Bench(dut)
    count = len(bench.vectors["i"]["places"])
    await bench.reset("with random gaps")
    await _stream(bench, bench.random.randint(1, min(count, bench.job["interrupt_within"])))
    await bench.reset("with random gaps, after a reset in mid-stream")
    await _stream(bench, count, drain=True)


async def _stream(bench: Bench, count: int, *, drain: bool = False) -> None:
    latency = bench.job["latency"]
    fields = bench.job["fields"]
    columns = bench.vectors["i"]["signals"] | {"last": bench.vectors["i"]["lasts"]}
    inputs = [
        (port := bench.port(f"i__{name}"), column, (1 << len(port)) - 1)
        for name, column in columns.items()
    ]
    ended = bench.port("o__last")
    outputs = {name: bench.port(f"o__{name}") for name in bench.vectors["o"]["signals"]}
    offered = bench.port("i__valid")
    answered = bench.port("o__valid")

    def read(name: str) -> int:
        bits = int(outputs[name].value)
        return as_signed(bits, fields[name]["width"]) if fields[name]["signed"] else bits

    in_flight = deque([False] * latency)
    willing = bench.willingness(latency + 2)
    sent = 0
    received = 0
    while (received if drain else sent) < count:
        sending = sent < count and next(willing)
        offered.value = sending
        for port, column, mask in inputs:
            # Between transfers, and where an input means nothing, it is noise that must not matter.
            value = column[sent] if sending else None
            port.value = (bench.random.getrandbits(128) if value is None else value) & mask
        sent += sending
        in_flight.append(sending)
        await bench.edge
        if bool(answered.value) != (due := in_flight.popleft()):
            bench.fail("o", received, "valid", f"it should be {due:d}, at a latency of {latency}")
        if due:
            bench.compare("o", received, read, int(ended.value))
            received += 1
