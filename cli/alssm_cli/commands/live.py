"""`alssm run --live` prints each event as soon as it is settled."""

import logging
import sys
from argparse import Namespace
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from dataclasses import replace

import numpy as np

from alssm import InputError, Result, load_spec
from alssm.compiler.spec.reading import input_of
from alssm.compiler.spec.settings import with_settings
from alssm.engines.runtime.checks import check_length
from alssm.recordings.formats.recognition import STANDARD_INPUT
from alssm.recordings.live.pipe import LiveChoices, LiveSamples, arriving_lines
from alssm.recordings.samples.scaling import AUTOMATIC
from alssm.recordings.table.source import Floats
from alssm_cli.commands.supervision import Supervisor
from alssm_cli.inputs.engines import design_for, opened_engine
from alssm_cli.inputs.retired import as_built
from alssm_cli.output.csv_files import event_writer
from alssm_cli.output.units import in_unit

_log = logging.getLogger(__name__)

_NEED_A_WHOLE_RECORDING = (
    *("trace", "sums", "annotations", "report", "plot", "compare"),
    *("weights", "time", "sheet", "decimal", "delimiter", "skip_rows"),
)


def run_live(arguments: Namespace) -> None:
    _check_options(arguments)
    taken = input_of(arguments.spec, arguments.channels).for_columns(len(arguments.column or ()))
    built = as_built(
        arguments, load_spec(arguments.spec, rate=arguments.rate, channels=taken.channels)
    )
    spec = with_settings(built, arguments.set) if arguments.set else built
    supervisor = Supervisor(arguments, spec)
    design = design_for(arguments.engine, supervisor.spec)
    if not design.detectors:
        raise InputError("--live prints events, and the spec has no detector; add one")
    if spec.input.unit and arguments.scale is None:
        _log.warning(
            "Note: the values are taken as codes; if they are in %s, give --scale %g",
            *(spec.input.unit, spec.input.gain),
        )
    choices = LiveChoices(
        columns=arguments.column or (),
        scale=arguments.scale,
        clip=arguments.clip,
        is_unsigned=spec.input.unsigned,
        bridges=arguments.gaps == "bridge",
    )
    samples = LiveSamples(design, choices)
    unit = in_unit(spec)

    def shown(part: Result) -> Result:
        return replace(part, events=[*samples.outside_gaps(unit.events(part.events))])

    with ExitStack() as stack:
        engine = stack.enter_context(opened_engine(arguments, built, supervisor.spec, design))
        supervisor.attach(engine, needs_trace=False)
        file = stack.enter_context(open(0, "rb", closefd=False))
        rate = arguments.rate or spec.input.rate
        write = event_writer(sys.stdout, supervisor.interface, rate, supervisor.settled)
        sys.stdout.flush()
        for chunk, last in _chunks(samples, arriving_lines(file)):
            write(
                supervisor.add(
                    (chunk, None), engine.push(chunk, last=last), shown, last=last
                ).events
            )
            sys.stdout.flush()
    check_length(design, samples.count)
    supervisor.warn(has_gaps=False)


def _chunks(samples: LiveSamples, blocks: Iterable[list[str]]) -> Iterator[tuple[Floats, bool]]:
    """Yields each with whether it is the last. The samples before a bad line still come."""
    for lines in blocks:
        rows: list[Floats] = []
        try:
            rows += samples.codes(lines)
        except InputError:
            yield np.array(rows), False
            raise
        yield np.array(rows), False
    yield np.array(samples.rest()), True


def _check_options(arguments: Namespace) -> None:
    if arguments.recording != STANDARD_INPUT:
        raise InputError(f"--live reads standard input; give -, and add < {arguments.recording}")
    for option in _NEED_A_WHOLE_RECORDING:
        if getattr(arguments, option):
            flag = f"--{option.replace('_', '-')}"
            raise InputError(
                f"{flag} does not go with --live; leave it out, or run on a saved file"
            )
    if arguments.scale == AUTOMATIC:
        raise InputError("--scale auto needs the whole recording; with --live, give a number")
