"""`alssm run --live` prints each event as soon as it is settled."""

import logging
import sys
from argparse import Namespace
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import cache

from alssm import InputError, Result, Spec, load_spec
from alssm.compiler.spec.costs import cost_set
from alssm.compiler.spec.reading import input_of
from alssm.compiler.spec.settings import input_with_settings, with_settings
from alssm.engines.runtime.checks import check_length
from alssm.recordings.formats.recognition import STANDARD_INPUT
from alssm.recordings.live.pipe import LiveInput, LiveSamples, live_input
from alssm.recordings.samples.scaling import AUTOMATIC
from alssm_cli.commands.supervision import Supervisor
from alssm_cli.inputs.engines import design_to_run, opened_engine
from alssm_cli.inputs.families import family_for
from alssm_cli.inputs.loading import reading_choices, spec_for, treatment_of
from alssm_cli.inputs.retired import as_built
from alssm_cli.output.csv_files import event_writer
from alssm_cli.output.units import in_unit

_log = logging.getLogger(__name__)

# The first rows give the rate only so well.
_RATE_TOLERANCE = 0.02
_NEED_A_WHOLE_RECORDING = (
    "trace",
    "sums",
    "snippets",
    "annotations",
    "report",
    "marks",
    "plot",
    "histogram",
    "compare",
)


def run_live(arguments: Namespace) -> None:
    _check_options(arguments)
    taken = input_of(arguments.spec, arguments.channels).for_columns(len(arguments.column or ()))
    changed = input_with_settings(taken, arguments.set or ())
    with ExitStack() as stack:

        @cache
        def source() -> LiveInput:
            return stack.enter_context(live_input(changed, reading_choices(arguments)))

        # With a rate, the engine is ready and the heading is out before the first sample comes.
        try:
            written = load_spec(arguments.spec, rate=arguments.rate, channels=taken.channels)
        except InputError:
            if arguments.rate or not source().opening.rate:
                raise
            written = spec_for(arguments, source().opening, None, taken.channels)
        _run(arguments, written, source, stack)


def _run(
    arguments: Namespace, written: Spec, source: Callable[[], LiveInput], stack: ExitStack
) -> None:
    family = family_for(arguments)
    built = written if family else as_built(arguments, written)
    spec = with_settings(built, arguments.set) if arguments.set else built
    supervisor = Supervisor(arguments, spec, is_loaded=family is not None)
    design = design_to_run(arguments, family, supervisor.spec)
    if not design.detectors:
        raise InputError("--live prints events, and the spec has no detector; add one")
    engine = stack.enter_context(opened_engine(arguments, built, supervisor.spec, design))
    supervisor.attach(engine, needs_trace=False)
    rate = arguments.rate or spec.input.rate
    write = event_writer(sys.stdout, supervisor.interface, rate, supervisor.settled)
    sys.stdout.flush()

    samples = LiveSamples(source(), design, spec.input, cost_set(spec), treatment_of(arguments))
    stated = source().opening.rate
    if rate and stated and abs(stated / rate - 1) > _RATE_TOLERANCE:
        _log.warning("Note: the input says %g Hz, and is taken at %g Hz; see --rate", stated, rate)
    unit = in_unit(spec)

    def shown(part: Result) -> Result:
        return replace(part, events=[*samples.outside_gaps(unit.events(part.events))])

    for chunk, last in samples.chunks(rate):
        write(supervisor.add(chunk, engine.push(*chunk, last=last), shown, last=last).events)
        sys.stdout.flush()
    check_length(design, samples.count)
    supervisor.warn(has_gaps=False)


def _check_options(arguments: Namespace) -> None:
    if arguments.recording != STANDARD_INPUT:
        raise InputError(f"--live reads standard input; give -, and add < {arguments.recording}")
    for option in _NEED_A_WHOLE_RECORDING:
        if getattr(arguments, option):
            raise InputError(
                f"--{option} does not go with --live; leave it out, or run on a saved file"
            )
    if arguments.record_layout:
        raise InputError("--records does not go with --live; leave it out, or run on a saved file")
    if arguments.scale == AUTOMATIC:
        raise InputError("--scale auto needs the whole recording; with --live, give a number")
