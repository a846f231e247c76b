"""What both benches share: the job, the clock and reset, and the comparison."""

import json
import random
from collections.abc import Callable, Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any, NoReturn

from cocotb.clock import Clock
from cocotb.simtime import get_sim_time
from cocotb.triggers import First, RisingEdge, Timer

_PERIOD_NS = 2


class Bench:
    """One part of the rig, with the job that was left for it in the working folder."""

    def __init__(self, dut: Any) -> None:
        self.job = json.loads(Path("job.json").read_text(encoding="utf-8"))
        self.vectors = json.loads(Path("vectors.json").read_text(encoding="utf-8"))
        self.random = random.Random(self.job["seed"])
        self.edge = RisingEdge(dut.clk)
        self.phase = ""
        self._dut = dut
        Clock(dut.clk, _PERIOD_NS, "ns", impl="gpi").start(start_high=False)

    def port(self, name: str) -> Any:
        return getattr(self._dut, f"{self.job['part']}__{name}")

    async def reset(self, phase: str) -> None:
        """One cycle of reset, which is all that a core may need."""
        self.phase = phase
        self._dut.rst.value = 1
        await self.edge
        self._dut.rst.value = 0

    async def doze(self, signals: Iterable[Any], most_cycles: int) -> int:
        """Lets the clock run without Python until a signal rises. Returns the edges that passed."""
        start = get_sim_time("ns")
        await First(*map(RisingEdge, signals), Timer(_PERIOD_NS * most_cycles + 1, "ns"))
        return int((get_sim_time("ns") - start) // _PERIOD_NS)

    def willingness(self, longest_stall: int, longest_spell: int = 0) -> Iterator[bool]:
        """Whether a port acts in each cycle: spells of full rate, of stutter and of standstill."""
        while True:
            chance = self.random.choice([1, 1, 0.9, 0.5])
            for _ in range(self.random.randint(1, longest_spell or 8 * longest_stall)):
                yield self.random.random() < chance
            yield from [False] * self.random.choice([0, 3, self.random.randint(0, longest_stall)])

    def compare(self, port: str, transfer: int, read: Callable[[str], int], last: int) -> None:
        """Holds the signals that `read` gives, and `last`, against one transfer of the vectors."""
        signals: Mapping[str, list[int | None]] = self.vectors[port]["signals"]
        if transfer >= len(self.vectors[port]["places"]):
            self.fail(port, transfer - 1, "valid", "an extra transfer follows the final one")
        expected = {name: column[transfer] for name, column in signals.items()}
        compared = [(name, read(name), code) for name, code in expected.items() if code is not None]
        for name, seen, code in (*compared, ("last", last, self.vectors[port]["lasts"][transfer])):
            if seen != code:
                self.fail(port, transfer, name, f"the RTL gives {seen}, the golden model {code}")

    def fail(self, port: str, transfer: int, signal: str, problem: str) -> NoReturn:
        places = self.vectors[port]["places"]
        recording, sample = places[min(transfer, len(places) - 1)]
        message = (
            f"{self.job['part']}: signal {port}.{signal} at sample {sample} of {recording!r} "
            f"({self.phase}): {problem}"
        )
        Path("mismatch.txt").write_text(message, encoding="utf-8")
        raise AssertionError(message)


def as_signed(bits: int, width: int) -> int:
    return bits - ((bits >> (width - 1)) << width)
