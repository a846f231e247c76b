"""`alssm run`: a recording goes through an engine in chunks, and all outputs follow at its end."""

import logging
import sys
from argparse import Namespace
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from alssm import CEngine, Event, GoldenModel, Plan, Result
from alssm.compiler.rules.detector import in_index_order
from alssm.compiler.spec.settings import with_settings
from alssm.engines.runtime.comparison import Comparison
from alssm.engines.runtime.engine import Engine
from alssm.recordings.samples.codes import CheckedRecording, Given
from alssm.system.files import staged_file
from alssm_cli.commands.live import run_live
from alssm_cli.commands.supervision import Supervisor
from alssm_cli.inputs.engines import check_engine_options, design_for, needs_trace, opened_engine
from alssm_cli.inputs.loading import checked_codes, keep_inputs, recording_and_spec
from alssm_cli.inputs.retired import as_built
from alssm_cli.output.annotations import write_annotations
from alssm_cli.output.csv_files import event_writer, sums_writer, trace_writer
from alssm_cli.output.progress import progress_bar
from alssm_cli.output.units import in_unit
from alssm_cli.pictures import Pictures, check_picture_options

_log = logging.getLogger(__name__)

_OUTPUTS = "trace", "sums", "annotations", "report", "plot"
_CHUNKS_AHEAD = 2


def run(arguments: Namespace) -> None:
    check_engine_options(arguments)
    if arguments.live:
        run_live(arguments)
        return
    check_picture_options(arguments)
    keep_inputs(arguments, *_OUTPUTS)
    with ExitStack() as stack:
        files: dict[str, Path] = {
            option: stack.enter_context(staged_file(path))
            for option in _OUTPUTS
            if (path := getattr(arguments, option))
        }
        recording, built = stack.enter_context(recording_and_spec(arguments))
        built = as_built(arguments, built)
        spec = with_settings(built, arguments.set) if arguments.set else built
        supervisor = Supervisor(arguments, spec)
        design = design_for(arguments.engine, supervisor.spec)
        rate = recording.rate or spec.input.rate
        pictures = Pictures(arguments, spec, design, recording.length, rate)
        codes = checked_codes(arguments, recording, spec, design)

        events: list[Event] = []
        samples = recording.length * design.input_columns
        unit = in_unit(spec)

        def shown(part: Result) -> Result:
            return unit.result(codes.gaps.without_events(part) if codes.gaps else part)

        with (
            trace_writer(files.get("trace"), design) as write_trace,
            sums_writer(files.get("sums"), design) as write_sums,
            opened_engine(arguments, built, supervisor.spec, design, samples) as engine,
            progress_bar("Running") as progress,
        ):
            golden = GoldenModel(design) if arguments.compare and isinstance(design, Plan) else None
            supervisor.attach(engine, needs_trace=needs_trace(arguments))
            for given, last, result in _results(engine, golden, codes, progress):
                part = supervisor.add(given, result, shown, last=last)
                if arguments.trace:
                    write_trace(codes.gaps.blanked(part) if codes.gaps else part)
                write_sums(part)
                pictures.take(part)
                events += part.events
        events = in_index_order(events, design.detectors)
        if arguments.annotations:
            write_annotations(files["annotations"], events, design.detectors, rate)
        pictures.write(files.get("report"), files.get("plot"), codes, events)
    if not design.detectors and not files:
        _log.warning("Note: the spec has no detectors; --trace FILE writes its estimates")
    if len(codes.troubles) < len(recording.labels):
        supervisor.warn(has_gaps=bool(codes.gaps))
    event_writer(sys.stdout, supervisor.interface, rate, supervisor.settled)(events)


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
