"""Taking the sums that a design hands to its host."""

from collections.abc import Mapping
from itertools import chain

from alssm.compiler.rules.correlations import Sums
from alssm.compiler.rules.interface import Interface
from alssm.engines.detection.finder import Findings
from alssm.engines.runtime.block import Block


class Correlator:
    """Of one recording, which may arrive in chunks of any size. A block that the recording's end
    cuts short gives none."""

    def __init__(self, interface: Interface) -> None:
        self._interface = interface
        self._rule = interface.correlations
        self._recent = Block.weightless(0, interface.channels)

    def push(self, chunk: Block, findings: Mapping[str, Findings]) -> list[Sums]:
        """With what the detectors have found in it."""
        interface = self._interface
        rule = self._rule
        if rule is None:
            return []
        known = self._recent + chunk
        self._recent = known[-interface.correlation_reach - 1 :]
        events = (findings[each.name].events for each in interface.detectors if each.sums)
        indices = [event.index for event in chain(*events)]
        if not rule.is_hankel:
            indices = [*range(chunk.start - chunk.start % rule.length, chunk.stop, rule.length)]
        stretches = (
            (index, known[index + rule.first - known.start :][: rule.length]) for index in indices
        )
        return [
            Sums(index, rule.sums_of(span.samples))
            for index, span in stretches
            if len(span) == rule.length
        ]
