"""A plan's core, compiled with `harness.v` and `harness.cpp` into a shared library."""

import ctypes
import logging
import re
import weakref
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.plan.plan import Plan
from alssm.engines.runtime.block import Block
from alssm.system.cache import cached
from alssm.system.errors import FlowError
from alssm_hdl.core.architectures import FOLDED, Architecture
from alssm_hdl.core.axi import AxiCore
from alssm_hdl.ports.host import OUTPUT_PORTS
from alssm_hdl.ports.layouts import DWORD_BITS, lane_bits, port_fields
from alssm_hdl.ports.packing import dword_count, packed
from alssm_hdl.verilog.design import to_verilog
from alssm_sim.verilated.compiler import Program, compile_design, is_short_run

_log = logging.getLogger(__name__)

_DRIVER, _WRAPPER = (Path(__file__).with_suffix(suffix) for suffix in (".cpp", ".v"))
_PORTS = {
    "SAMPLE": "s_axis_tdata",
    "WEIGHT": "s_axis_tuser",
    "EVENT": "m_axis_tdata",
    "ESTIMATE": "estimate_axis_tdata",
    "TRACE": "trace_axis_tdata",
    "SUM": "sums_axis_tdata",
}
# One optimised function runs half as fast again, but its compile time grows with the square of
# its size.
_MOST_VERILOG_FOR_ONE_FUNCTION = 500_000


class Variable(NamedTuple):
    """A register or a RAM, and where the simulator keeps it."""

    name: str
    bits: int
    words: int
    address: int
    stride: int


class HarnessSource:
    """A core's Verilog, and how it is compiled.

    With `exposed`, its state can be listed and flipped. Voting changes nothing unless a bit is
    flipped, so it is left out for speed unless it is asked for.
    """

    def __init__(
        self, plan: Plan, architecture: Architecture, *, exposed: bool = False, voting: bool = False
    ) -> None:
        self.plan = plan
        self.architecture = architecture
        is_gated = architecture.saves_energy and not exposed
        self._core = AxiCore(plan, architecture=architecture, trace=True, sleeps=is_gated)
        verilog = to_verilog(
            self._core,
            "core",
            voting=voting,
            votes_on_stages=architecture.votes_on_stages,
            gates_clocks=is_gated,
        ).text
        self._verilog = verilog + _WRAPPER.read_text("utf-8")
        self._program = _program(self, self._core, verilog, exposed)

    def is_short_run(self, samples: int) -> bool:
        """Returns whether so many samples of all streams are through before an optimiser is."""
        cycles = samples * self._core.cycles_per_sample + self._core.cycles_per_recording
        return is_short_run(self._verilog, cycles)

    def compiled(self, *, is_optimised: bool) -> Path:
        """Returns the shared library, which is compiled unless the cache has it."""
        program = replace(self._program, is_optimised=is_optimised)

        def make(product: Path) -> None:
            _log.info("Compiling the core with Verilator (once for each design)")
            compile_design(self._verilog, "harness", program, product)

        return cached("core.so", [self._verilog, *program.ingredients()], make)


class Harness:
    """One core after its reset."""

    def __init__(self, source: HarnessSource, *, is_optimised: bool) -> None:
        plan = source.plan
        architecture = source.architecture
        self.is_optimised = is_optimised
        self._library = _load(source.compiled(is_optimised=is_optimised))
        self._lanes = architecture.lanes
        self._ports = port_fields(plan, trace=True, lanes=architecture.lanes)
        self._pointer = ctypes.c_void_p(self._library.harness_open())
        weakref.finalize(self, self._library.harness_close, self._pointer)

    def exchange(self, chunk: Block, last: bool) -> list[bytes]:
        """As in a `CoreEngine`."""
        samples = self._packed("s_axis_tdata", chunk.samples)
        weights = self._packed("s_axis_tuser", chunk.weights)
        addresses = samples.ctypes.data, weights.ctypes.data
        if not self._library.harness_push(self._pointer, *addresses, len(chunk), last):
            raise FlowError("the simulated core is stuck; run alssm verify on the spec")
        return [*map(self._transfers, range(len(OUTPUT_PORTS)))]

    def write(self, writes: Sequence[tuple[int, int]]) -> None:
        """Writes a word to each of some offsets of an adjustable core."""
        pairs = np.array(writes, np.uint32)
        address = ctypes.c_void_p(pairs.ctypes.data)
        self._library.harness_write(self._pointer, address, ctypes.c_size_t(len(pairs)))

    @property
    def cycles(self) -> int:
        """How many clock cycles have passed."""
        return int(self._library.harness_cycles(self._pointer))

    def state(self) -> list[Variable]:
        """Every register and RAM."""
        rows = map(str.split, self._library.harness_state(self._pointer).decode().splitlines())
        return [Variable(name.split(".core.", 1)[1], *map(int, rest)) for name, *rest in rows]

    def flip(self, variable: Variable, word: int, bit: int, sample: int, cycles: int) -> None:
        """In the next exchange, some cycles after one of its samples is taken."""
        address = variable.address + word * variable.stride
        self._library.harness_upset(self._pointer, address, bit, sample, cycles)

    def _packed(self, port: str, rows: NDArray[np.int64]) -> NDArray[np.uint32]:
        if self._lanes > 1:
            whole = np.pad(rows, [(0, -len(rows) % self._lanes), (0, 0)])
            rows = whole.reshape(-1, self._lanes * rows.shape[1])
        return packed(self._ports.get(port, {}), rows)

    def _transfers(self, stream: int) -> bytes:
        count = ctypes.c_size_t()
        address = self._library.harness_words(self._pointer, stream, ctypes.byref(count))
        return ctypes.string_at(address, 4 * count.value)


def _load(path: Path) -> ctypes.CDLL:
    """Returns the functions of `harness.cpp`."""
    library = ctypes.CDLL(str(path))
    pointer = ctypes.c_void_p
    flag = ctypes.c_bool
    library.harness_open.restype = pointer
    library.harness_push.argtypes = [pointer, pointer, pointer, ctypes.c_size_t, flag]
    library.harness_push.restype = flag
    library.harness_words.argtypes = [pointer, ctypes.c_int, pointer]
    library.harness_words.restype = pointer
    library.harness_cycles.restype = ctypes.c_int64
    library.harness_state.restype = ctypes.c_char_p
    library.harness_upset.argtypes = [pointer, pointer, *[ctypes.c_int64] * 3]
    return library


def _exposure(verilog: str) -> Iterator[str]:
    """Verilator's commands to make public all that the text declares as `reg`, but for a ROM."""
    for module, body in re.findall(r"^module (\w+)(.*?)^endmodule", verilog, re.M | re.S):
        for name in re.findall(r"\breg (?:\[.*?\] )?(\w+)", body):
            if name != "words" or "write_data" in body:
                yield f'public_flat_rw -module "{module}" -var "{name}"'


def _program(source: HarnessSource, core: AxiCore, verilog: str, exposed: bool) -> Program:
    plan = source.plan
    architecture = source.architecture
    lanes = architecture.lanes
    ports = port_fields(plan, trace=True, lanes=lanes)
    is_small = architecture.name == FOLDED or len(verilog) <= _MOST_VERILOG_FOR_ONE_FUNCTION
    is_small &= not exposed
    adjustable = ["-DIS_ADJUSTABLE"] if plan.adjustable else []
    return Program(
        _DRIVER,
        verilator_flags=[
            *("-O3", "--x-assign", "fast"),
            *([] if exposed else ["--flatten"]),
            *("--output-split-cfuncs", "0" if is_small else "2000"),
            f"-DLANES={lanes}",
            *([f"-DLANE_BYTES={lane_bits(plan)['s_axis_tdata'] // 8}"] if lanes > 1 else []),
            *(["-DHAS_WEIGHTS"] if plan.weight_bits else []),
            *(["-DHAS_ESTIMATES"] if plan.estimates else []),
            *adjustable,
            *(["-DHAS_SUMS"] if plan.correlations else []),
            *(
                f"-D{name}_BITS={DWORD_BITS * dword_count(ports.get(port, {}))}"
                for name, port in _PORTS.items()
            ),
        ],
        compiler_flags=[
            "-O2" if is_small else "-O1",
            *("-fno-tree-vectorize", "-fvisibility-inlines-hidden", "-fno-semantic-interposition"),
            f"-DLANES={lanes}",
            *adjustable,
            f"-DFRAME_STEPS={plan.streams}",
            f"-DLATENCY={core.patience}",
            f"-DPADDING={core.cycles_per_recording}LL",
        ],
        linker_flags=["-shared"],
        configuration="\n".join(_exposure(verilog)) if exposed else "",
    )
