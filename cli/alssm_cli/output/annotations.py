"""Events as a WFDB annotation file."""

from collections.abc import Sequence
from pathlib import Path

from alssm import Event
from alssm.compiler.rules.detector import DetectorRule
from alssm.recordings.formats.wfdb_annotations import write_annotation_file
from alssm.recordings.table.context import Annotation

_NUMBERS = 128


def write_annotations(
    path: Path, events: Sequence[Event], rules: Sequence[DetectorRule], rate: float | None
) -> None:
    """Each is an `N`, as beat detectors write them, with its detector's number and its names."""
    numbers = {rule.name: number % _NUMBERS for number, rule in enumerate(rules)}
    notes = [
        Annotation(
            event.index,
            f"{event.detector}.{event.hypothesis}",
            symbol="N",
            channel=event.stream,
            number=numbers[event.detector],
        )
        for event in events
    ]
    write_annotation_file(path, notes, rate)
