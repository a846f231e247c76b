"""`alssm compress` and `alssm decompress`."""

import csv
import logging
from argparse import Namespace
from typing import TextIO

import numpy as np

from alssm import InputError, lattices
from alssm.lattices.compression import MOST_VALUES
from alssm.recordings.source import spans
from alssm.system.files import byte_blocks, opened, staged_file
from alssm_cli.analysis.values import in_memory, opened_values
from alssm_cli.inputs.loading import keep_files, keep_inputs
from alssm_cli.output.csv_files import as_text
from alssm_cli.output.progress import still_working

_log = logging.getLogger(__name__)

# No value takes more than 8 bytes.
_MOST_MEGABYTES = 8 * MOST_VALUES // 10**6


def compress(arguments: Namespace) -> None:
    keep_inputs(arguments, "output")
    with staged_file(arguments.output) as path, still_working():
        with opened_values(arguments) as recording:
            signals = in_memory(recording, MOST_VALUES)
        contents = lattices.compress(
            signals.values, snr=arguments.snr, labels=signals.labels, rate=signals.rate
        )
        path.write_bytes(contents)
    signals.tell_notes()
    _log.info(
        "Wrote %s: %s in %s bytes, %.2f bits a value, %s",
        arguments.output,
        _extent(*signals.values.shape),
        f"{len(contents):,}",
        8 * len(contents) / signals.values.size,
        f"at {arguments.snr:g} dB or better" if arguments.snr else "lossless",
    )


def decompress(arguments: Namespace) -> None:
    keep_files(arguments, [arguments.file], ["output"])
    with staged_file(arguments.output) as path, opened(arguments.file) as file, still_working():
        try:
            recording = lattices.decompress(b"".join(byte_blocks(file, _MOST_MEGABYTES)))
            if arguments.times and not recording.rate:
                raise InputError("it holds no sample rate; leave out --times")
        except InputError as error:
            raise InputError(f"{arguments.file}: {error}") from None
        with path.open("w", encoding="utf-8", newline="") as output:
            _write(output, recording, recording.rate if arguments.times else None)
    at_rate = f" at {recording.rate:g} Hz" if recording.rate else ""
    _log.info("Wrote %s: %s%s", arguments.output, _extent(*recording.samples.shape), at_rate)


def _extent(length: int, channels: int) -> str:
    return f"{length:,} sample{'s' * (length > 1)} of {channels} channel{'s' * (channels > 1)}"


def _write(file: TextIO, recording: lattices.Decompressed, rate: float | None) -> None:
    """With a `rate`, the first column is the time."""
    writer = csv.writer(file, lineterminator="\n")
    if rate or any(recording.labels):
        labels = (as_text(label) or f"channel {n}" for n, label in enumerate(recording.labels, 1))
        writer.writerow([*["time (s)"] * bool(rate), *labels])
    for start, stop in spans(len(recording.samples)):
        columns = [np.arange(start, stop) / rate] if rate else []
        columns += [*recording.samples[start:stop].T]
        cells = (
            [repr(value).removesuffix(".0") for value in column.tolist()] for column in columns
        )
        writer.writerows(zip(*cells, strict=True))
