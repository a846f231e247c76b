"""A recording's events, and the samples around them."""

from argparse import Namespace
from collections.abc import Iterator, Sequence

import numpy as np
from numpy.typing import NDArray

from alssm import Event, GoldenModel, InputError, Plan, Result, Spec
from alssm.compiler.lengths import in_whole_samples, parse_length
from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.rules.detector import in_index_order
from alssm.recordings.recording import Recording
from alssm.recordings.samples.codes import CheckedRecording
from alssm.system.errors import require_known
from alssm_cli.output.progress import progress_bar

_MOST_VALUES = 50_000_000


def beat_detector(arguments: Namespace, spec: Spec) -> str:
    """The name of `--detector`, or one that has `harmonics`, or the first."""
    names = sorted(spec.detectors, key=lambda name: spec.detectors[name].harmonics is None)
    if not names:
        raise InputError(f"{arguments.spec}: it finds no beats; add [detectors.NAME]")
    require_known("detector", [detector := arguments.detector or names[0]], names, "--detector")
    return str(detector)


def span_in_samples(span: Sequence[str], rate: float | None) -> list[int]:
    lengths = (parse_length(end, "--span") for end in span)
    return [in_whole_samples(length, rate, "--span", most=MOST_WINDOW) for length in lengths]


def results_of(plan: Plan, codes: CheckedRecording) -> Iterator[Result]:
    """Yields the golden model's result for each chunk of a recording, under a progress bar."""
    model = GoldenModel(plan)
    with progress_bar("Running") as progress:
        for given, last in codes.pushes(progress):
            yield model.push(*given, last=last)


def events_of(plan: Plan, codes: CheckedRecording) -> list[Event]:
    events = []
    for result in results_of(plan, codes):
        events += result.events
    return in_index_order(events, plan.detectors)


def windows_at(
    source: CheckedRecording | Recording, indices: Sequence[int], offsets: range
) -> NDArray[np.float64]:
    """By index, offset and channel. NaN where a sample is lost or outside the recording."""
    places = np.add.outer(np.array(indices, int), np.array(offsets))
    recording = source.recording if isinstance(source, CheckedRecording) else source
    windows = np.full((*places.shape, len(recording.labels)), np.nan)
    for start, values in _blocks(source):
        inside = (places >= start) & (places < start + len(values))
        windows[inside] = values[places[inside] - start]
    return windows


def whole_beats(
    source: CheckedRecording | Recording, indices: Sequence[int], offsets: range, detector: str
) -> tuple[NDArray[np.int64], NDArray[np.float64]]:
    """The indices and the windows of those beats that lack no sample."""
    recording = source.recording if isinstance(source, CheckedRecording) else source
    if not indices:
        raise InputError(f"{recording.name}: {detector!r} finds no beat; lower its threshold")
    if len(indices) * len(offsets) * len(recording.labels) > _MOST_VALUES:
        raise InputError(
            f"{len(indices):,} beats of that span are past the limit of {_MOST_VALUES:,} "
            "values; shorten --span or the recording"
        )
    beats = windows_at(source, indices, offsets)
    if not (is_whole := np.isfinite(beats).all(axis=(1, 2))).any():
        raise InputError(
            f"{recording.name}: none of its {len(indices)} beats has all samples of its span; "
            "shorten --span"
        )
    return np.array(indices)[is_whole], beats[is_whole]


def _blocks(source: CheckedRecording | Recording) -> Iterator[tuple[int, NDArray[np.float64]]]:
    if isinstance(source, Recording):
        return ((part.start, part.values) for part in source.parts())
    chunks = source.chunks(1 << 20)
    return ((chunk.start, np.where(chunk.weights > 0, chunk.samples, np.nan)) for chunk in chunks)
