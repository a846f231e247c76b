"""A command's spec and recording, read together: each tells something of the other."""

import logging
import math
from argparse import Namespace
from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, suppress
from dataclasses import replace
from pathlib import Path

from alssm import Input, InputError, Spec, load_spec
from alssm.compiler.rules.interface import Interface
from alssm.compiler.spec.costs import CostSet, cost_set
from alssm.compiler.spec.reading import input_of
from alssm.compiler.spec.settings import input_with_settings
from alssm.recordings.formats.wfdb_record import header_of
from alssm.recordings.reading import Choices, read_recording
from alssm.recordings.recording import Recording
from alssm.recordings.samples.codes import CheckedRecording
from alssm.recordings.samples.preparation import Treatment
from alssm_cli.output.progress import progress_bar

_log = logging.getLogger(__name__)

_FEW_SAMPLES = 5


def reading_choices(arguments: Namespace, *, first_signals: bool = False) -> Choices:
    return Choices(
        arguments.column or (),
        arguments.weights or (),
        arguments.time,
        arguments.sheet,
        arguments.decimal,
        first_signals,
        delimiter=arguments.delimiter,
        skip_rows=arguments.skip_rows,
        raw=arguments.raw,
        has_records=bool(getattr(arguments, "record_layout", None)),
    )


def treatment_of(arguments: Namespace) -> Treatment:
    bridge = getattr(arguments, "gaps", None) == "bridge"
    return Treatment(arguments.scale, arguments.clip, bridge, arguments.as_stored)


def opened_recording(arguments: Namespace) -> AbstractContextManager[Recording]:
    """For a spec with as many channels as it states."""
    return recording_for(arguments, input_of(arguments.spec))


@contextmanager
def recording_and_spec(arguments: Namespace) -> Iterator[tuple[Recording, Spec]]:
    """The spec gets the recording's rate, and if it takes any number, a channel for each column.

    The recording is read for the spec as `--set` will change it.
    """
    taken = input_of(arguments.spec, getattr(arguments, "channels", None))
    taken = taken.for_columns(len(arguments.column or ()))
    changed = input_with_settings(taken, getattr(arguments, "set", None) or ())
    with recording_for(arguments, changed) as recording:
        yield recording, spec_for(arguments, recording, changed.rate, taken.channels)


def spec_for(
    arguments: Namespace, recording: Recording, own_rate: float | None, channels: int
) -> Spec:
    """Where a spec that is sound fails at the rate that a recording gives, that rate is blamed."""
    try:
        return load_spec(arguments.spec, rate=recording.rate or own_rate, channels=channels)
    except InputError as error:
        is_sound = (_loads_at(10.0**exponent, arguments, channels) for exponent in range(1, 10))
        if arguments.rate or not recording.rate or not any(is_sound):
            raise
        raise InputError(
            f"{recording.name}: its rate is {recording.rate:g} Hz, by {recording.rate_origin}, and "
            "the spec cannot run at that; if it is wrong, correct the unit or give --rate. "
            f"At that rate, {error}"
        ) from None


def _loads_at(rate: float | None, arguments: Namespace, channels: int) -> bool:
    with suppress(InputError):
        load_spec(arguments.spec, rate=rate, channels=channels)
        return True
    return False


@contextmanager
def recording_for(
    arguments: Namespace,
    taken: Input,
    key: str | None = None,
    *,
    any_count: bool = False,
    keeps_context: bool = False,
) -> Iterator[Recording]:
    choices = replace(reading_choices(arguments), any_count=any_count, keeps_context=keeps_context)
    with progress_bar("Reading") as progress:
        recording = read_recording(arguments.recording, taken, choices, progress, key)
    with recording:
        if arguments.rate and recording.rate not in (None, arguments.rate):
            recording.notes.append(
                f"the recording says {recording.rate:g} Hz; --rate {arguments.rate:g} overrules it"
            )
        recording.rate = arguments.rate or recording.rate
        yield recording


def checked_codes(
    arguments: Namespace,
    recording: Recording,
    spec: Spec,
    interface: Interface,
    *,
    is_complete: bool = True,
) -> CheckedRecording:
    """A spec is not complete while a hypothesis that it names is still to be learned."""
    whole = cost_set(spec) if is_complete else None
    codes = CheckedRecording(recording, interface, spec.input, whole, treatment_of(arguments))
    codes.tell_notes()
    _point_out(recording.rate, spec)
    if whole and recording.rate and not arguments.rate:
        _doubt_a_low_rate(arguments, recording, whole)
    return codes


def _doubt_a_low_rate(arguments: Namespace, recording: Recording, whole: CostSet) -> None:
    """A spec whose lengths are times loads at a rate that is far too low, and then finds noise."""
    longest = max((cost.window_length for cost in whole.costs.values()), default=math.inf)
    if longest <= _FEW_SAMPLES and not _loads_at(None, arguments, whole.channels):
        _log.warning(
            "Warning: %s: its rate is %g Hz, by %s, which leaves a window only %d samples; if it "
            "is wrong, correct the unit or give --rate",
            *(recording.name, recording.rate, recording.rate_origin, longest),
        )


def spec_at_rate(arguments: Namespace) -> Spec:
    """For a command with no recording."""
    spec = load_spec(
        arguments.spec, rate=arguments.rate, channels=getattr(arguments, "channels", None)
    )
    _point_out(arguments.rate, spec)
    return spec


def _point_out(rate: float | None, spec: Spec) -> None:
    if rate not in (None, spec.input.rate):
        _log.warning(
            "Note: the spec is for %g Hz, and its lengths stay so; %g Hz sets only event times",
            spec.input.rate,
            rate,
        )


def keep_inputs(arguments: Namespace, *options: str) -> None:
    """Refuse outputs that would overwrite an input, or one another."""
    inputs = [Path(source) for source in (arguments.recording, arguments.spec) if source]
    if header := arguments.recording and header_of(arguments.recording):
        inputs += [header.with_suffix(suffix) for suffix in (".hea", ".dat", ".mat", ".atr")]
    if marks := getattr(arguments, "marks", None):
        inputs.append(marks)
    keep_files(arguments, inputs, options)


def keep_files(arguments: Namespace, inputs: Sequence[str | Path], options: Sequence[str]) -> None:
    taken: dict[Path, str] = {}
    for option in options:
        if (output := getattr(arguments, option)) is None:
            continue
        for source in map(Path, inputs):
            if output.is_file() and source.exists() and output.samefile(source):
                raise InputError(
                    f"--{option} would overwrite the input {source}; give another file"
                )
        if (other := taken.setdefault(output.resolve(), option)) != option:
            raise InputError(
                f"--{other} and --{option} both write {output}; give each its own file"
            )
