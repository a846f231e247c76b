"""The RTL as an engine: the exported Verilog, Verilated and driven from compiled code."""

import ctypes
import weakref

from alssm.errors import FlowError
from alssm.plan.plan import Plan
from alssm.stretch import Stretch
from alssm_hdl.architectures import PIPELINED
from alssm_hdl.engine import OUTPUT_PORTS, CoreEngine
from alssm_hdl.lanes import packed
from alssm_sim.harness import load_harness


class RtlEngine(CoreEngine):
    """A plan's core under Verilator. The first use of a plan compiles it; later ones are cached."""

    def __init__(self, plan: Plan, *, architecture: str = PIPELINED) -> None:
        super().__init__(plan)
        self._library = load_harness(plan, architecture)
        self._harness = ctypes.c_void_p(self._library.harness_open())
        weakref.finalize(self, self._library.harness_close, self._harness)

    def _exchange(self, chunk: Stretch, last: bool) -> list[bytes]:
        samples = packed(self._ports["s_axis_tdata"], chunk.samples)
        weights = packed(self._ports.get("s_axis_tuser", {}), chunk.weights)
        addresses = samples.ctypes.data, weights.ctypes.data
        if not self._library.harness_push(self._harness, *addresses, len(chunk), last):
            raise FlowError(
                "the simulated core stopped taking samples; run alssm verify on the spec"
            )
        return [*map(self._beats, range(len(OUTPUT_PORTS)))]

    def _beats(self, stream: int) -> bytes:
        count = ctypes.c_size_t()
        address = self._library.harness_words(self._harness, stream, ctypes.byref(count))
        return ctypes.string_at(address, 4 * count.value)
