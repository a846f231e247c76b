"""`alssm compress` and `alssm decompress`."""

import logging
from argparse import Namespace
from dataclasses import replace

from alssm import InputError, lattices
from alssm.applications.lattices.description import MOST_VALUES
from alssm.system.files import byte_blocks, opened, staged_file
from alssm_cli.analysis.values import in_memory, opened_values
from alssm_cli.inputs.loading import keep_files, keep_inputs
from alssm_cli.output.progress import still_working
from alssm_cli.output.recording_files import write_recording

_log = logging.getLogger(__name__)

# No value takes more than 8 bytes.
_MOST_MEGABYTES = 8 * MOST_VALUES // 10**6


def compress(arguments: Namespace) -> None:
    keep_inputs(arguments, "output")
    with staged_file(arguments.output) as path, still_working():
        with opened_values(arguments, keeps_context=True) as recording:
            signals = in_memory(recording, MOST_VALUES)
        contents = lattices.compress(
            signals.values,
            snr=arguments.snr,
            labels=signals.labels,
            rate=signals.rate,
            calibrations=recording.scales,
            context=recording.context,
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
    with opened(arguments.file) as file, still_working():
        try:
            recording = lattices.decompress(b"".join(byte_blocks(file, _MOST_MEGABYTES)))
        except InputError as error:
            raise InputError(f"{arguments.file}: {error}") from None
        recording = replace(recording, rate=recording.rate or arguments.rate)
        notes = write_recording(arguments.output, recording, with_times=arguments.times)
    for note in notes:
        _log.warning("Note: %s", note)
    at_rate = f" at {recording.rate:g} Hz" if recording.rate else ""
    _log.info("Wrote %s: %s%s", arguments.output, _extent(*recording.samples.shape), at_rate)


def _extent(length: int, channels: int) -> str:
    samples = f"{length:,} samples" if length > 1 else f"{length} sample"
    return f"{samples} of {channels} channels" if channels > 1 else f"{samples} of 1 channel"
