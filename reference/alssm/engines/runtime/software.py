"""What the float engine and the golden model share: from LCRs and readouts to a result."""

from abc import abstractmethod
from dataclasses import replace

import numpy as np

from alssm.compiler.rules.detector import Event, in_index_order
from alssm.compiler.rules.interface import Interface
from alssm.engines.detection.finder import EventFinder, EventLogic, Findings
from alssm.engines.detection.winners import Signals
from alssm.engines.runtime.block import Block
from alssm.engines.runtime.correlator import Correlator
from alssm.engines.runtime.engine import Engine, Result


class SoftwareEngine(Engine):
    """An engine that computes each stream's LCRs and readouts, and finds the events in them.

    Attributes:
        settled: If it is set to a dictionary, that gets the sample whose arrival settles each
            event in a core, by the event's detector, stream and index.
    """

    def __init__(self, interface: Interface) -> None:
        super().__init__(interface)
        self.settled: dict[tuple[str, int, int], int] | None = None
        self._logic = EventLogic(interface)
        self._start_recording()

    @abstractmethod
    def _signals(self, stream: int, block: Block, positions: range) -> Signals:
        """Takes a stream's next block, and gives the results at some positions that it ends."""

    def _start_recording(self) -> None:
        self._position = 0
        self._finders = [EventFinder(self._logic, n) for n in range(self._interface.streams)]
        self._correlator = Correlator(self._interface)

    def _advance(self, chunk: Block, last: bool) -> Result:
        interface = self._interface
        lead, tail = interface.padding
        # Positions count the padding; indices do not.
        padded = chunk.padded(0 if self._position else lead, tail if last else 0)
        block = replace(padded, start=self._position)
        self._position = block.stop
        first = max(interface.samples_before, block.start - interface.samples_after)
        first += (lead - first) % interface.hop
        positions = range(first, max(first, block.stop - interface.samples_after), interface.hop)

        traces = []
        events: list[Event] = []
        for stream, samples in enumerate(block.apart(interface.streams)):
            signals = self._signals(stream, samples, positions)
            traces.append(signals.trace(interface))
            findings = self._finders[stream].push(
                (first - lead) // interface.hop, signals, last=last
            )
            for found in findings.values():
                events += found.events
                if self.settled is not None and found.events:
                    self.settled |= self._settling(found, chunk.stop - 1)
        sums = self._correlator.push(chunk, findings)
        if last:
            self._start_recording()
        trace = traces[0]
        if interface.streams > 1:
            trace = {name: np.column_stack([each[name] for each in traces]) for name in trace}
        indices = np.arange(positions.start, positions.stop, positions.step) - lead
        return Result(indices, trace, in_index_order(events, interface.detectors), sums)

    def _settling(self, found: Findings, newest: int) -> dict[tuple[str, int, int], int]:
        interface = self._interface
        samples = (r.settled_at * interface.hop + interface.result_latency for r in found.kept)
        pairs = zip(found.events, samples, strict=True)
        return {(e.detector, e.stream, e.index): min(sample, newest) for e, sample in pairs}
