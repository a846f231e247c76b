"""The RTL as an engine: the exported Verilog, Verilated and driven from compiled code."""

import ctypes
import weakref

import numpy as np
from numpy.typing import NDArray

from alssm.engine import Engine, Result
from alssm.errors import FlowError
from alssm.events import Event, in_index_order
from alssm.outline import trace_columns
from alssm.plan.plan import LCR_PORT, Plan
from alssm.window.blocks import Stretch
from alssm_hdl.beats import EVENT
from alssm_hdl.units.counter import INDEX_BITS
from alssm_sim.harness import load_harness

_EVENT_RECORD = np.dtype(
    {
        "names": [name for name, _ in EVENT],
        "formats": [
            f"<{'i' if f.shape == EVENT['lcr'].shape else 'u'}{f.width // 8}" for _, f in EVENT
        ],
        "offsets": [f.offset // 8 for _, f in EVENT],
        "itemsize": -(-EVENT.size // 32) * 4,
    }
)


class RtlEngine(Engine):
    """A plan's core under Verilator. The first use of a plan compiles it; later ones are cached.

    The flag that ends a recording travels with a sample, so `push` keeps its newest sample back
    until it knows whether more will come.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._plan = plan
        self._library = load_harness(plan)
        self._harness = ctypes.c_void_p(self._library.harness_open())
        weakref.finalize(self, self._library.harness_close, self._harness)
        self._kept_back = Stretch.weightless(0)

    def _advance(self, chunk: Stretch, last: bool) -> Result:
        newest, chunk = chunk.stop, self._kept_back + chunk
        chunk, self._kept_back = (chunk, chunk[:0]) if last else (chunk[:-1], chunk[-1:])
        samples = (chunk.samples & (1 << self._plan.bits) - 1).astype(np.uint32)
        weights = chunk.weights.astype(np.uint32)
        addresses = samples.ctypes.data, weights.ctypes.data
        if not self._library.harness_push(self._harness, *addresses, len(chunk), last):
            raise FlowError(
                "the simulated core stopped taking samples; run alssm verify on the spec"
            )

        def unwrapped(index: NDArray[np.uint32]) -> NDArray[np.int64]:
            return np.asarray(newest - (newest - index.astype(np.int64)) % 2**INDEX_BITS)

        columns, rules = trace_columns(self._plan), self._plan.detectors
        beats = self._words(trace=True).reshape(-1, 1 + len(columns))
        lcrs = np.ldexp(beats[:, 1:].view(np.int32).T, -LCR_PORT.fraction)
        records = self._words(trace=False).view(_EVENT_RECORD)
        events = [
            Event(
                index, rules[detector].name, rules[detector].tests[test], lcr / 2**LCR_PORT.fraction
            )
            for index, (lcr, detector, test) in zip(
                unwrapped(records["index"]).tolist(),
                records[["lcr", "detector", "hypothesis"]].tolist(),
                strict=True,
            )
        ]
        trace = dict(zip(columns, lcrs, strict=True))
        return Result(unwrapped(beats[:, 0]), trace, in_index_order(events, rules))

    def _words(self, *, trace: bool) -> NDArray[np.uint32]:
        count = ctypes.c_size_t()
        address = self._library.harness_words(self._harness, trace, ctypes.byref(count))
        return np.frombuffer(ctypes.string_at(address, 4 * count.value), np.uint32)
