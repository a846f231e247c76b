"""A recording's values as they are stored, for the commands that need no codes."""

import logging
from argparse import Namespace
from collections.abc import Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from alssm import Input, InputError
from alssm.recordings.recording import Recording
from alssm.recordings.table.timeline import Part
from alssm_cli.inputs.loading import recording_for

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Signals:
    """`values` has a column for each channel, and NaN for lost samples."""

    values: NDArray[np.float64]
    labels: list[str]
    rate: float | None
    notes: list[str]

    def tell_notes(self) -> None:
        for note in self.notes:
            _log.warning("Note: %s", note)


def opened_values(
    arguments: Namespace,
    channels: int | None = None,
    key: str | None = None,
    *,
    keeps_context: bool = False,
) -> AbstractContextManager[Recording]:
    """With all its signals, unless it must have so many `channels`, which messages call `key`."""
    taken = Input(bits=32, channels=channels or 1, weights=1)
    return recording_for(
        arguments, taken, key, any_count=channels is None, keeps_context=keeps_context
    )


def finite_parts(recording: Recording, *, may_be_lost: bool = True) -> Iterator[Part]:
    for part in recording.parts():
        if (is_bad := np.isinf(part.values).any(axis=1)).any():
            problem = "infinite; correct it" + (", or write nan" if may_be_lost else "")
        elif not may_be_lost and (is_bad := np.isnan(part.values).any(axis=1)).any():
            problem = "lost; give a stretch that is whole"
        else:
            yield part
            continue
        place = recording.place(part, part.start + int(is_bad.argmax()))
        raise InputError(f"{place}: a sample is {problem}")


def in_memory(recording: Recording, most_values: int, *, may_be_lost: bool = True) -> Signals:
    most = most_values // len(recording.labels)
    if not 0 < recording.length <= most:
        cure = f"give a part of up to {most:,}" if recording.length else "add some"
        raise InputError(f"{recording.name}: it has {recording.length:,} samples; {cure}")
    parts = [part.values for part in finite_parts(recording, may_be_lost=may_be_lost)]
    return Signals(np.concatenate(parts), recording.labels, recording.rate, recording.notes)
