"""What the engines that drive a core share, in a simulator or on a board."""

from abc import abstractmethod
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.machines.expressions import INDEX_BITS
from alssm.compiler.plan.plan import Plan
from alssm.compiler.rules.correlations import Sums
from alssm.compiler.rules.detector import Event, in_index_order
from alssm.engines.runtime.block import Block
from alssm.engines.runtime.engine import Engine, Result
from alssm_hdl.ports.layouts import port_fields
from alssm_hdl.ports.packing import unpacked

OUTPUT_PORTS = "m_axis_tdata", "estimate_axis_tdata", "trace_axis_tdata", "sums_axis_tdata"


class CoreEngine(Engine):
    """Turns a core's transfers into results.

    The flag that ends a recording travels with a sample, so `push` keeps its newest sample back
    until it knows whether more will come. With `lanes`, it keeps back the newest transfer's.
    """

    def __init__(self, plan: Plan, lanes: int = 1) -> None:
        super().__init__(plan)
        self._lanes = lanes
        self._plan = plan
        self._ports = port_fields(plan, trace=True)
        self._kept_back = Block.weightless(0, plan.input_columns)
        self._words_of_sums = plan.words_of_sums

    @abstractmethod
    def _exchange(self, chunk: Block, last: bool) -> list[bytes]:
        """For each of `OUTPUT_PORTS`, what some interleaved samples settle, in whole dwords."""

    def _advance(self, chunk: Block, last: bool) -> Result:
        newest = chunk.stop
        chunk = self._kept_back + chunk
        streams = self._plan.streams
        sent = len(chunk) if last else max(0, len(chunk) - 1) // self._lanes * self._lanes
        chunk, self._kept_back = chunk[:sent], chunk[sent:]
        *transfers, summed = self._exchange(chunk.interleaved(streams), last)
        found, estimates, traced = (
            unpacked(self._ports.get(port, {}), np.frombuffer(words, "<u4"))
            for port, words in zip(OUTPUT_PORTS, transfers, strict=False)
        )
        records = np.frombuffer(summed, "<i8").reshape(-1, self._words_of_sums)

        def unwrapped(index: NDArray[np.float64]) -> NDArray[np.int64]:
            return np.asarray(newest - (newest - index.astype(np.int64)) % 2**INDEX_BITS)

        columns = found | {"index": unwrapped(found["index"])}
        rows = zip(*(column.tolist() for column in columns.values()), strict=True)
        events = [self._event(dict(zip(columns, row, strict=True))) for row in rows]
        shape = (-1, streams) if streams > 1 else (-1,)
        trace = {
            name: (estimates | traced)[name].reshape(shape) for name in self._plan.trace_columns
        }
        return Result(
            unwrapped(traced["index"][::streams]),
            trace,
            in_index_order(events, self._plan.detectors),
            [Sums(int(unwrapped(words[0])), (*words[1:].tolist(),)) for words in records],
        )

    def _event(self, transfer: Mapping[str, float]) -> Event:
        return self._plan.detectors[int(transfer["detector"])].event(transfer)
