"""Taking the sums that a design hands to its host."""

from collections.abc import Mapping

from alssm.detection.finder import Findings
from alssm.outline import Outline, sums_reach, sums_rule
from alssm.stretch import Stretch
from alssm.sums import Sums


class Summer:
    """Of one recording, which may arrive in chunks of any size. A stretch that the recording's end
    cuts short gives none."""

    def __init__(self, outline: Outline) -> None:
        self._outline, self._rule = outline, sums_rule(outline)
        self._recent = Stretch.weightless(0, outline.channels)

    def push(self, chunk: Stretch, findings: Mapping[str, Findings]) -> list[Sums]:
        """With what the detectors have found in it."""
        outline, rule = self._outline, self._rule
        if rule is None:
            return []
        known = self._recent + chunk
        self._recent = known[-sums_reach(outline) - 1 :]
        indices = [
            r.event.index for d in outline.detectors if d.sums for r in findings[d.name].kept
        ]
        if outline.lattice:
            indices = [*range(chunk.start - chunk.start % rule.length, chunk.stop, rule.length)]
        stretches = (
            (index, known[index + rule.first - known.start :][: rule.length]) for index in indices
        )
        return [
            Sums(index, rule.sums_of(own.samples))
            for index, own in stretches
            if len(own) == rule.length
        ]
