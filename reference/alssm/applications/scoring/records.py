"""Recordings with their annotation files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from alssm.applications.scoring.marks import Marks
from alssm.compiler.spec.schema import Input
from alssm.recordings.formats.recognition import STANDARD_INPUT
from alssm.recordings.formats.wfdb_record import header_of
from alssm.recordings.reading import Choices, read_recording
from alssm.recordings.recording import Recording
from alssm.recordings.samples.preparation import Treatment
from alssm.system.errors import InputError

_USUAL_ANNOTATOR = "atr"


@dataclass(frozen=True)
class Record:
    """A recording, and how to read it. Its marks are beside it, with the suffix `annotator`."""

    path: Path
    choices: Choices
    annotator: str | None = None
    rate: float | None = None
    treatment: Treatment = field(default_factory=lambda: Treatment(bridge=True))

    @contextmanager
    def opened(self, taken: Input) -> Iterator[tuple[Recording, Marks, float]]:
        """With its marks and its rate."""
        with read_recording(self.path, taken, self.choices) as recording:
            if not (rate := self.rate or recording.rate or taken.rate):
                raise InputError(f"{self.path}: marks are matched in milliseconds; give --rate")
            yield (
                recording,
                Marks.read(self._annotations(recording.labels[0]), recording.rate),
                rate,
            )

    def _annotations(self, signal: str) -> Path:
        """By default `.atr`, or else the signal's name, as in LUDB."""
        suffixes = [self.annotator] if self.annotator else [_USUAL_ANNOTATOR, signal.lower()]
        for suffix in suffixes:
            if (path := self.path.parent / f"{self.path.stem}.{suffix.lstrip('.')}").is_file():
                return path
        raise InputError(
            f"{self.path}: there is no {self.path.stem}.{suffixes[0].lstrip('.')} beside it; "
            "give the suffix of its annotation file with --annotator"
        )


def record_paths(given: Sequence[Path]) -> list[Path]:
    """Each record once. A folder stands for its WFDB records."""
    paths = []
    for path in given:
        if path == STANDARD_INPUT:
            raise InputError("standard input has no annotation file beside it; name a file")
        if path.is_dir():
            if not (headers := sorted(path.glob("*.hea"), key=lambda h: (len(h.name), h.name))):
                raise InputError(f"{path} holds no WFDB record (.hea); name the recordings")
            paths += headers
        else:
            paths.append(header_of(path) or path)
    return [*dict.fromkeys(paths)]
