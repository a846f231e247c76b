"""A netlist in the event-driven simulator of `simulator.cpp`."""

import ctypes
import weakref
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cache
from itertools import chain
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from alssm.system.cache import cached
from alssm.system.errors import InputError
from alssm.system.tools import cpp_compiler, run_tool
from alssm_hdl.silicon.electrical import Electrical
from alssm_hdl.silicon.library import Cell, Floats
from alssm_hdl.silicon.macros import macro_of
from alssm_hdl.silicon.netlist import CLOCK, HIGH, LOW, Instance, Netlist

_SOURCE = Path(__file__).with_suffix(".cpp")
_OUTPUT_BIT = 15
_MOST_TICKS = 255
# The typical gate's delay is this many ticks.
_TICKS_OF_A_GATE = 8
_NET_FIELDS = "value first_sink last_sink transitions changes time_high edge is_odd"
_NET = np.dtype([(name, np.int64) for name in _NET_FIELDS.split()])


class Accesses(NamedTuple):
    """The accesses to one port of a macro."""

    instance: Instance
    port: str
    reads: int
    writes: int


@dataclass(frozen=True)
class Activity:
    """What happened in some cycles.

    Attributes:
        transitions: Of each net. `changes` are those that are no glitches.
        time_high: The share of the time in which each net was high.
    """

    cycles: int
    transitions: NDArray[np.int64]
    changes: NDArray[np.int64]
    time_high: Floats
    accesses: Sequence[Accesses]


class GateSimulator:
    """Every flip-flop, latch and macro starts with random bits, and every input low."""

    def __init__(self, netlist: Netlist, electrical: Electrical, seed: int = 0) -> None:
        self._netlist = netlist
        self._program = _program()
        self._nets = np.zeros(netlist.net_count, _NET)
        gates, sinks, tables = self._gates(electrical, np.random.default_rng(seed))
        self._ports, port_nets = self._macro_ports()
        self._arrays = gates, sinks, tables, port_nets  # the program keeps their addresses
        arguments = gates, len(gates), self._nets, sinks, tables, self._ports, len(self._ports)
        self._handle = ctypes.c_void_p(
            self._program.simulator_open(*map(_argument, (*arguments, port_nets, seed)))
        )
        weakref.finalize(self, self._program.simulator_close, self._handle)
        self.cycles = 0
        self._inputs: dict[int, int] = {HIGH: 1}
        self.start_counting()

    def set(self, port: str, value: int) -> None:
        """From just after the next rising edge on."""
        nets = self._netlist.inputs[port]
        self._inputs |= {net: (value >> bit) & 1 for bit, net in enumerate(nets)}

    def change(self, port: str, bit: int) -> None:
        """Sets an input of one bit at once, while the clock stands still."""
        self._program.simulator_change(self._handle, self._netlist.inputs[port][0], bit)

    def get(self, port: str) -> int:
        """An output, as the next rising edge will find it."""
        bits = self._nets["value"][self._netlist.outputs[port]]
        return sum(bit << position for position, bit in enumerate(bits.tolist()))

    def run(self, cycles: int, until_any: Sequence[str] = ()) -> None:
        """So many cycles, or only up to the first at whose end one of some outputs is high."""
        inputs = np.array([*self._inputs], np.int32)
        values = np.array([*self._inputs.values()], np.uint8)
        watched = np.array([self._netlist.outputs[port][0] for port in until_any], np.int32)
        clock = self._netlist.inputs[CLOCK][0]
        arguments = map(_argument, (inputs, values, len(inputs), watched, len(watched)))
        count = ctypes.c_int64(cycles)
        self.cycles += self._program.simulator_run(self._handle, clock, count, *arguments)
        self._inputs = {}

    def start_counting(self) -> None:
        self._counted_from = self.cycles
        self._nets["transitions"] = self._nets["changes"] = 0
        self._nets["time_high"] = -self._nets["value"] * (2 * self.cycles + 1)
        self._ports[:, -2:] = 0

    def activity(self) -> Activity:
        """Since `start_counting`."""
        nets = self._nets.copy()
        cycles = self.cycles - self._counted_from
        phases_high = nets["time_high"] + nets["value"] * (2 * self.cycles + 1)
        counts = zip(self._port_owners, self._ports[:, -2:].tolist(), strict=True)
        accesses = [Accesses(*owner, *reads_and_writes) for owner, reads_and_writes in counts]
        return Activity(
            cycles, nets["transitions"], nets["changes"], phases_high / (2 * cycles), accesses
        )

    def _gates(
        self, electrical: Electrical, random: np.random.Generator
    ) -> tuple[NDArray[Any], ...]:
        """The gates, their inputs in the order of their nets, and all tables."""
        delays = electrical.delays
        tick = np.median(delays[delays > 0]) / _TICKS_OF_A_GATE if delays.any() else 1
        ticks = np.clip(np.rint(delays / tick), 1, _MOST_TICKS).astype(int)
        ticks[[*self._netlist.clock_nets()]] = 0
        gates: list[tuple[int, int, int, int]] = []
        sinks = []
        tables = [np.zeros(0, np.uint16)]
        for alike in electrical.groups:
            cell = alike.cell
            for output in () if cell.is_memory else alike.outputs:
                start = sum(map(len, tables))
                at_power_up, following = _state_tables(cell, output)
                tables += following
                for instance in (each for each in alike.instances if output in each.pins):
                    for number, pin in enumerate(cell.inputs):
                        table = start + number * len(following[0])
                        sinks.append((instance.pins.get(pin, [LOW])[0], len(gates), table))
                    (net,) = instance.pins[output]
                    gates.append((at_power_up[random.integers(2)], net, ticks[net], -1))
        by_net = np.array(sorted(sinks), np.int32)
        numbers = np.arange(len(self._nets))
        self._nets["first_sink"] = np.searchsorted(by_net[:, 0], numbers)
        self._nets["last_sink"] = np.searchsorted(by_net[:, 0], numbers, "right")
        return np.array(gates, np.int32), by_net[:, 1:].copy(), np.concatenate(tables)

    def _macro_ports(self) -> tuple[NDArray[np.int64], NDArray[np.int32]]:
        self._port_owners: list[tuple[Instance, str]] = []
        rows = []
        nets: list[int] = []
        memories = (instance for instance in self._netlist.instances if instance.cell.is_memory)
        for number, instance in enumerate(memories):
            macro = macro_of(instance.cell)
            assert macro, "synthesis is given no other memories"
            for port in macro.ports:
                control = instance.nets([f"{port}_{pin}" for pin in ("CLK", "MEN", "WEN", "REN")])
                rows.append([number, *control, len(nets), macro.address_bits, macro.width, 0, 0])
                nets += instance.nets([f"{port}_ADDR", f"{port}_DIN"])
                nets += instance.pins.get(f"{port}_DOUT", [-1] * macro.width)
                self._port_owners.append((instance, port))
        return np.array(rows, np.int64).reshape(-1, 10), np.array(nets, np.int32)


def _state_tables(cell: Cell, output: str) -> tuple[list[int], list[NDArray[np.uint16]]]:
    """The two states that a gate can power up in, and for each input the states after it changes.

    A state has a bit for each input, then the stored bit, and at the top the output.
    """
    function = cell.function(output)
    kept = cell.storage
    count = len(cell.inputs)
    if function is None or count >= _OUTPUT_BIT:
        raise InputError(f"the library gives no function to simulate the cell {cell.name} by")

    def values(states: Any) -> Mapping[str, Any]:
        bits = {pin: (states >> number) & 1 for number, pin in enumerate(cell.inputs)}
        stored = (states >> count) & 1
        return bits | dict(zip(kept.names, (stored, stored ^ 1), strict=True)) if kept else bits

    def following(states: Any, changed: int) -> Any:
        before = values(states)
        states = states ^ changed
        if kept:
            now = values(states)
            takes = kept.clock.value(now) & (kept.is_latch | (kept.clock.value(before) ^ 1))
            stored = np.where(takes, kept.data.value(now), now[kept.names[0]])
            stored = (stored | kept.preset.value(now)) & (kept.clear.value(now) ^ 1)
            states = (states & ((1 << count) - 1)) | (stored << count)
        return (states | (function.value(values(states)) << _OUTPUT_BIT)).astype(np.uint16)

    all_states = np.arange(2 << count)
    at_power_up = following(np.array([0, 1 << count]), 0).tolist()
    return at_power_up, [following(all_states, 1 << number) for number in range(count)]


def _argument(value: Any) -> Any:
    return ctypes.c_void_p(value.ctypes.data) if isinstance(value, np.ndarray) else value


@cache
def _program() -> ctypes.CDLL:
    command = [*cpp_compiler(), "-std=c++17", "-O2", "-shared", "-fPIC"]

    def make(product: Path) -> None:
        run_tool("the C++ compiler", [*command, _SOURCE, "-o", product], product.parent)

    source = _SOURCE.read_text(encoding="utf-8")
    program = ctypes.CDLL(str(cached("gates.so", chain(command, [source]), make)))
    program.simulator_open.restype = ctypes.c_void_p
    program.simulator_run.restype = ctypes.c_int64
    return program
