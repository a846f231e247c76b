"""What the engines that drive a core share, in a simulator or on a board."""

from abc import abstractmethod

import numpy as np
from numpy.typing import NDArray

from alssm.engine import Engine, Result
from alssm.events import Event, in_index_order
from alssm.outline import input_columns, trace_columns
from alssm.plan.plan import Plan
from alssm.stretch import Stretch
from alssm_hdl.beats import port_fields
from alssm_hdl.lanes import unpacked
from alssm_hdl.units.counter import INDEX_BITS

OUTPUT_PORTS = "m_axis_tdata", "estimate_axis_tdata", "trace_axis_tdata"


class CoreEngine(Engine):
    """Turns a core's beats into results.

    The flag that ends a recording travels with a sample, so `push` keeps its newest sample back
    until it knows whether more will come.
    """

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._plan, self._ports = plan, port_fields(plan, trace=True)
        self._kept_back = Stretch.weightless(0, input_columns(plan))

    @abstractmethod
    def _exchange(self, chunk: Stretch, last: bool) -> list[bytes]:
        """For each of `OUTPUT_PORTS`, what some interleaved samples settle, in whole lanes."""

    def _advance(self, chunk: Stretch, last: bool) -> Result:
        newest, chunk, streams = chunk.stop, self._kept_back + chunk, self._plan.streams
        chunk, self._kept_back = (chunk, chunk[:0]) if last else (chunk[:-1], chunk[-1:])
        found, estimates, traced = (
            unpacked(self._ports.get(port, {}), np.frombuffer(beats, "<u4"))
            for port, beats in zip(
                OUTPUT_PORTS, self._exchange(chunk.interleaved(streams), last), strict=True
            )
        )

        def unwrapped(index: NDArray[np.float64]) -> NDArray[np.int64]:
            return np.asarray(newest - (newest - index.astype(np.int64)) % 2**INDEX_BITS)

        found_at, events = unwrapped(found.pop("index")).tolist(), []
        tags = found.pop("stream", np.zeros(len(found_at))).astype(int).tolist()
        rows = zip(found_at, tags, *(column.tolist() for column in found.values()), strict=True)
        for index, stream, lcr, detector, test, *amplitudes in rows:
            rule = self._plan.detectors[int(detector)]
            count = len(rule.amplitudes[int(test)]) if rule.amplitudes else 0
            events.append(
                Event(index, rule.name, rule.tests[int(test)], lcr, (*amplitudes[:count],), stream)
            )
        shape = (-1, streams) if streams > 1 else (-1,)
        trace = {
            name: (estimates | traced)[name].reshape(shape) for name in trace_columns(self._plan)
        }
        return Result(
            unwrapped(traced["index"][::streams]),
            trace,
            in_index_order(events, self._plan.detectors),
        )
