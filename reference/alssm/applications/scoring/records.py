"""Recordings with their annotation files."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from alssm.applications.scoring.mark_tables import marks_in_table
from alssm.applications.scoring.marks import Marks
from alssm.applications.scoring.score import TOLERANCE_MS
from alssm.compiler.lengths import Length, in_samples
from alssm.compiler.spec.schema import Input
from alssm.recordings.formats.recognition import STANDARD_INPUT
from alssm.recordings.formats.wfdb_record import header_of
from alssm.recordings.reading import Choices, read_recording
from alssm.recordings.recording import Recording
from alssm.recordings.samples.preparation import Treatment
from alssm.system.errors import InputError

_USUAL_ANNOTATORS = "atr", "marks.csv"
_MOST_TOLERANCE = 10**12


@dataclass(frozen=True)
class Record:
    """A recording, and how to read it. Its marks are beside it, with the suffix `annotator`."""

    path: Path
    choices: Choices
    annotator: str | None = None
    rate: float | None = None
    treatment: Treatment = field(default_factory=lambda: Treatment(bridge=True))
    tolerance: Length = f"{TOLERANCE_MS} ms"

    def tolerance_ms(self, rate: float) -> float:
        samples = in_samples(self.tolerance, rate, "--tolerance", most=_MOST_TOLERANCE)
        if samples <= 0:
            raise InputError("--tolerance: it must be above 0; 0.5 asks for the very sample")
        return float(samples * 1000) / rate

    @contextmanager
    def opened(self, taken: Input) -> Iterator[tuple[Recording, Marks, float]]:
        """With its marks and its rate."""
        with read_recording(self.path, taken, self.choices) as recording:
            if not (rate := self.rate or recording.rate or taken.rate):
                raise InputError(f"{self.path}: marks are matched in milliseconds; give --rate")
            path = self._annotations(recording.labels[0])
            if path.suffix.lower() == ".csv":
                lengths = recording.length, recording.record_length
                yield recording, marks_in_table(path, rate, *lengths), rate
            elif recording.record_length:
                raise InputError(f"{path}: with --records, marks need a CSV file; convert it")
            else:
                yield recording, Marks.read(path, recording.rate), rate

    def _annotations(self, signal: str) -> Path:
        """By default `.atr`, `.marks.csv`, or else the signal's name, as in LUDB."""
        suffixes = [self.annotator] if self.annotator else [*_USUAL_ANNOTATORS, signal.lower()]
        for suffix in suffixes:
            path = self.path.parent / f"{self.path.stem}.{suffix.lstrip('.')}"
            if path.is_file() and not (path == self.path and path.suffix == ".csv"):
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
