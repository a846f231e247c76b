"""The RTL as an engine: the exported Verilog, Verilated and driven from compiled code."""

import ctypes
import weakref

import numpy as np
from numpy.typing import NDArray

from alssm.engine import Engine, Result
from alssm.errors import FlowError
from alssm.events import Event, in_index_order
from alssm.outline import trace_columns
from alssm.plan.plan import Plan
from alssm.stretch import Stretch
from alssm_hdl.beats import port_fields
from alssm_hdl.units.counter import INDEX_BITS
from alssm_sim.harness import OUTPUT_PORTS, load_harness
from alssm_sim.lanes import packed, unpacked


class RtlEngine(Engine):
    """A plan's core under Verilator. The first use of a plan compiles it; later ones are cached.

    The flag that ends a recording travels with a sample, so `push` keeps its newest sample back
    until it knows whether more will come.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._plan, self._ports = plan, port_fields(plan, trace=True)
        self._library = load_harness(plan)
        self._harness = ctypes.c_void_p(self._library.harness_open())
        weakref.finalize(self, self._library.harness_close, self._harness)
        self._kept_back = Stretch.weightless(0, plan.channels)

    def _advance(self, chunk: Stretch, last: bool) -> Result:
        newest, chunk = chunk.stop, self._kept_back + chunk
        chunk, self._kept_back = (chunk, chunk[:0]) if last else (chunk[:-1], chunk[-1:])
        samples = packed(self._ports["s_axis_tdata"], chunk.samples)
        weights = packed(self._ports.get("s_axis_tuser", {}), chunk.weights)
        addresses = samples.ctypes.data, weights.ctypes.data
        if not self._library.harness_push(self._harness, *addresses, len(chunk), last):
            raise FlowError(
                "the simulated core stopped taking samples; run alssm verify on the spec"
            )

        def unwrapped(index: NDArray[np.float64]) -> NDArray[np.int64]:
            return np.asarray(newest - (newest - index.astype(np.int64)) % 2**INDEX_BITS)

        found, estimates, traced = map(self._beats, OUTPUT_PORTS)
        found_at, events = unwrapped(found.pop("index")).tolist(), []
        rows = zip(found_at, *(column.tolist() for column in found.values()), strict=True)
        for index, lcr, detector, test, *amplitudes in rows:
            rule = self._plan.detectors[int(detector)]
            count = len(rule.amplitudes[int(test)]) if rule.amplitudes else 0
            events.append(
                Event(index, rule.name, rule.tests[int(test)], lcr, (*amplitudes[:count],))
            )
        trace = {name: (estimates | traced)[name] for name in trace_columns(self._plan)}
        return Result(
            unwrapped(traced["index"]), trace, in_index_order(events, self._plan.detectors)
        )

    def _beats(self, port: str) -> dict[str, NDArray[np.float64]]:
        count, stream = ctypes.c_size_t(), OUTPUT_PORTS.index(port)
        address = self._library.harness_words(self._harness, stream, ctypes.byref(count))
        words = np.frombuffer(ctypes.string_at(address, 4 * count.value), np.uint32)
        return unpacked(self._ports.get(port, {}), words)
