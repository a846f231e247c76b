"""`alssm run`: a recording goes through an engine in chunks, and all outputs follow at its end."""

import io
import logging
import sys
from argparse import Namespace
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from alssm import CEngine, Event, GoldenModel, InputError, Plan, Result
from alssm.compiler.rules.detector import in_index_order
from alssm.compiler.spec.settings import with_settings
from alssm.engines.runtime.comparison import Comparison
from alssm.engines.runtime.engine import Engine, shifted
from alssm.recordings.samples.codes import CheckedRecording, Given
from alssm.system.files import staged_file
from alssm_cli.commands.live import run_live
from alssm_cli.commands.supervision import Supervisor
from alssm_cli.inputs.engines import check_engine_options, design_to_run, needs_trace, opened_engine
from alssm_cli.inputs.families import family_for
from alssm_cli.inputs.loading import checked_codes, keep_inputs, recording_and_spec
from alssm_cli.inputs.retired import as_built
from alssm_cli.output.annotations import write_annotations
from alssm_cli.output.csv_files import event_writer, sums_writer, trace_writer
from alssm_cli.output.progress import progress_bar
from alssm_cli.output.units import in_unit
from alssm_cli.pictures import Pictures, check_picture_options

_log = logging.getLogger(__name__)

_OUTPUTS = "trace", "sums", "snippets", "annotations", "report", "plot", "histogram"
_OF_ONE_RECORDING = "annotations", "report", "plot"
_CHUNKS_AHEAD = 2


def run(arguments: Namespace) -> None:
    check_engine_options(arguments)
    if arguments.live:
        run_live(arguments)
        return
    check_picture_options(arguments)
    has_records = _has_records(arguments)
    keep_inputs(arguments, *_OUTPUTS)
    table = io.StringIO()
    with ExitStack() as stack:
        files: dict[str, Path] = {
            option: stack.enter_context(staged_file(path))
            for option in _OUTPUTS
            if (path := getattr(arguments, option))
        }
        recording, built = stack.enter_context(recording_and_spec(arguments))
        family = family_for(arguments)
        built = built if family else as_built(arguments, built)
        spec = with_settings(built, arguments.set) if arguments.set else built
        supervisor = Supervisor(arguments, spec, is_loaded=family is not None)
        design = design_to_run(arguments, family, supervisor.spec)
        rate = recording.rate or spec.input.rate
        pictures = Pictures(arguments, spec, design, recording.length, rate)
        codes = checked_codes(arguments, recording, spec, design)
        write_events = event_writer(
            table, supervisor.interface, rate, supervisor.settled, has_records=has_records
        )
        events: list[Event] = []
        samples = recording.length * design.input_columns
        unit = in_unit(spec)
        record = record_start = 0

        def shown(part: Result) -> Result:
            """Gaps and warnings count the samples of all records through."""
            part = shifted(part, record * codes.record_length)
            return unit.result(codes.gaps.without_events(part) if codes.gaps else part)

        with (
            trace_writer(files.get("trace"), design, has_records=has_records) as write_trace,
            sums_writer(files, design, has_records=has_records) as write_sums,
            opened_engine(arguments, built, supervisor.spec, design, samples) as engine,
            progress_bar("Running") as progress,
        ):
            golden = GoldenModel(design) if arguments.compare and isinstance(design, Plan) else None
            supervisor.attach(engine, needs_trace=needs_trace(arguments))
            for given, last, result in _results(engine, golden, codes, progress):
                part = supervisor.add(given, result, shown, last=last)
                pictures.take(part)
                if arguments.trace and codes.gaps:
                    part = codes.gaps.blanked(part)
                part = shifted(part, -record * codes.record_length)
                write_trace(part, record)
                write_sums(part, record)
                events += part.events
                if last:
                    events[record_start:] = in_index_order(events[record_start:], design.detectors)
                    write_events(events[record_start:], record)
                    record += 1
                    record_start = len(events)
        if arguments.annotations:
            write_annotations(files["annotations"], events, spec, design.detectors, rate)
        pictures.write(files, codes, events)
    if not design.detectors and not files:
        _log.warning("Note: the spec has no detectors; --trace FILE writes its estimates")
    if len(codes.troubles) < len(recording.labels):
        supervisor.warn(has_gaps=bool(codes.gaps) or has_records)
    sys.stdout.write(table.getvalue())


def _has_records(arguments: Namespace) -> bool:
    for option in _OF_ONE_RECORDING if arguments.record_layout else ():
        if getattr(arguments, option):
            raise InputError(
                f"--{option} is for one recording; leave out --records, and choose a row with "
                "--column"
            )
    return bool(arguments.record_layout)


def _results(
    engine: Engine,
    golden: GoldenModel | None,
    codes: CheckedRecording,
    progress: Callable[[float], object],
) -> Iterator[tuple[Given, bool, Result]]:
    comparison = Comparison()
    for given, last, part in _pushed(engine, codes.pushes(progress)):
        if golden:
            comparison.add(part, golden.push(*given, last=last), last=last)
        yield given, last, part
    if golden:
        _log.info("Equal to the golden model, bit for bit, at %s indices", f"{comparison.rows:,}")


def _pushed(
    engine: Engine, pushes: Iterable[tuple[Given, bool]]
) -> Iterator[tuple[Given, bool, Result]]:
    """The C engine needs no interpreter, so it works on a chunk while the next one is read."""
    if not isinstance(engine, CEngine):
        yield from ((given, last, engine.push(*given, last=last)) for given, last in pushes)
        return
    waiting = deque[tuple[Given, bool, Future[Result]]]()
    with ThreadPoolExecutor(1) as thread:
        for given, last in pushes:
            waiting.append((given, last, thread.submit(engine.push, *given, last=last)))
            while len(waiting) > (0 if last else _CHUNKS_AHEAD):
                taken, is_last, result = waiting.popleft()
                yield taken, is_last, result.result()
