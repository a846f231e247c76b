"""One function for each command. Each imports the hardware tools only if it needs them."""

import json
import logging
import sys
import threading
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from alssm import FlowError, GoldenModel, InputError, Plan, Spec, load_spec, make_plan
from alssm.events import in_index_order
from alssm.files import staged_file
from alssm.recordings.reading import Recording, read_recording, stated_rate
from alssm.spec.composite import composite_cost
from alssm.spec.reading import preset_names, preset_text
from alssm.spec.settings import with_settings
from alssm_cli.csv_output import trace_writer, write_events
from alssm_cli.engines import check_engine_options, compared, opened_engine
from alssm_cli.junit import junit_report
from alssm_cli.tables import describe_build, describe_plan, table

_log = logging.getLogger(__name__)


def run(arguments: Namespace) -> None:
    check_engine_options(arguments)
    built, rate = _spec_and_rate(arguments)
    spec = with_settings(built, arguments.set) if arguments.set else built
    design = composite_cost(spec) if arguments.engine == "float" else make_plan(spec)
    samples, weights = _recording(arguments, spec).codes(design, arguments.scale)
    _keep_inputs(arguments, "trace")
    with (
        trace_writer(arguments.trace, design) as write_trace,
        opened_engine(arguments, built, spec, design) as engine,
    ):
        parts = engine.stream(samples, weights)
        if arguments.compare and isinstance(design, Plan):
            parts = compared(
                engine.run(samples, weights), GoldenModel(design).run(samples, weights)
            )
        events = []
        for part in parts:
            write_trace(part)
            events += part.events
    if not design.detectors and arguments.trace is None:
        _log.warning("Note: the spec has no detectors; --trace FILE writes its estimates")
    write_events(sys.stdout, design, in_index_order(events, design.detectors), rate)


def learn(arguments: Namespace) -> None:
    from alssm.learning import Lesson

    lesson = Lesson(
        arguments.spec,
        arguments.name,
        models=arguments.model or (),
        fixed=arguments.fixed,
        rate=arguments.rate or stated_rate(arguments.recording, arguments.column or ()),
    )
    samples, weights = _recording(arguments, lesson.spec).codes(lesson.outline, arguments.scale)
    text = lesson.learned(samples, weights, arguments.at)
    _keep_inputs(arguments, "output")
    if arguments.output is None:
        print(text, end="")
        return
    with staged_file(arguments.output) as path:
        path.write_text(text, encoding="utf-8")


def plan(arguments: Namespace) -> None:
    spec = _spec(arguments.spec, arguments.rate)
    design = make_plan(spec)
    if arguments.json:
        print(design.to_json())
        return
    from alssm_boards.board import find_board
    from alssm_boards.fit import choose, estimate
    from alssm_hdl.architectures import ARCHITECTURES

    board, asked = find_board(arguments.board), arguments.architecture
    estimates = [estimate(design, board, name) for name in ([asked] if asked else ARCHITECTURES)]
    try:
        chosen, reason = choose(design, board, asked, rate=spec.input.rate)
        verdict = f"A build takes the {chosen.architecture} core, {reason}."
    except FlowError as error:
        verdict = f"A build is refused: {error}."
    print(describe_plan(design, estimates, verdict))


def verify(arguments: Namespace) -> None:
    if arguments.upsets is not None and (
        arguments.board or arguments.recording or not arguments.upsets
    ):
        raise InputError("--upsets takes a count from 1, and no --board or recording; change that")
    spec, _ = _spec_and_rate(arguments)
    design, samples, weights = make_plan(spec), None, None
    if arguments.recording:
        samples, weights = _recording(arguments, spec).codes(design, arguments.scale)
    _keep_inputs(arguments, "waveform")
    _keep_inputs(arguments, "junit")
    import alssm_sim

    given, seed = (samples, weights), arguments.seed
    architecture = arguments.architecture or "pipelined"
    with junit_report(arguments.junit, design.name) as passed, _still_working():
        if board := arguments.board:
            count = alssm_sim.verify_netlist(
                design,
                board,
                *given,
                architecture=arguments.architecture,
                rate=spec.input.rate,
                seed=seed,
            )
            passed.append(f"netlist for the {board}")
            subject, extent = passed[0], f"on {count:,} samples through its serial link"
        elif arguments.upsets:
            upsets = alssm_sim.verify_upsets(
                design, arguments.upsets, architecture=architecture, seed=seed
            )
            passed.append("upsets")
            subject, extent = (
                "RTL",
                (
                    f"again within {upsets.longest:,} samples of each of {upsets.flips:,} flips "
                    f"({upsets.visible:,} showed; the data sheet allows {upsets.allowed:,})"
                ),
            )
        else:
            beats = alssm_sim.verify(
                design, *given, architecture=architecture, seed=seed, waveform=arguments.waveform
            )
            passed += beats
            subject = "RTL"
            extent = f"in {len(beats) - 1} unit benches"
            extent += f" and on {beats['core']:,} samples through the core"
    print(f"PASS: the {subject} of {design.name} equals the golden model bit for bit, {extent}")


def build(arguments: Namespace) -> None:
    spec = _spec(arguments.spec, arguments.rate)
    design = make_plan(spec)
    import alssm_boards

    with _still_working():
        report = alssm_boards.build(
            design,
            arguments.board,
            arguments.output,
            architecture=arguments.architecture,
            rate=spec.input.rate,
            program=arguments.program,
            core_only=arguments.core_only,
            clock_mhz=arguments.clock,
            seed=arguments.seed,
        )
    print(table(describe_build(report, arguments.output)))


def simulate(arguments: Namespace) -> None:
    spec = _spec(arguments.spec, arguments.rate)
    design = make_plan(spec)
    from alssm_sim import SimulatedBoard

    with SimulatedBoard(
        design, arguments.board, architecture=arguments.architecture, rate=spec.input.rate
    ) as board:
        print(board.port, flush=True)
        _log.info("The %s core listens on that port, until Ctrl-C", board.architecture)
        try:
            board.wait()
        except KeyboardInterrupt:
            return
    raise FlowError("the simulated board has stopped; start it again")


def export(arguments: Namespace) -> None:
    spec = _spec(arguments.spec, arguments.rate)
    import alssm_hdl

    paths = alssm_hdl.export(
        spec,
        arguments.output,
        architecture=arguments.architecture or "pipelined",
        target=arguments.target,
        reset=arguments.reset,
        trace=arguments.trace_stream,
        registers=arguments.registers,
        voting=arguments.voting,
        liberty=arguments.liberty,
    )
    print(*paths, sep="\n")
    if arguments.liberty:
        from alssm_hdl.bundle.standard_cells import CellReport

        description = json.loads((arguments.output / f"{spec.name}.json").read_text("utf-8"))
        print(f"\n{table(CellReport(**description['standard_cells']).rows())}")


def presets(arguments: Namespace) -> None:
    if arguments.name is not None:
        print(preset_text(arguments.name), end="")
        return
    summaries = {name: preset_text(name).splitlines()[0] for name in preset_names()}
    print(table([(name, summary.removeprefix("# ")) for name, summary in summaries.items()]))


def demo(arguments: Namespace) -> None:
    from alssm_cli.demo import run_demo

    with _still_working():
        print(run_demo(arguments.output))


def _spec(source: str, rate: float | None) -> Spec:
    spec = load_spec(source, rate=rate)
    if rate not in (None, spec.input.rate):
        _log.warning(
            "Note: the spec is for %g Hz, and its lengths stay so; %g Hz sets only event times",
            spec.input.rate,
            rate,
        )
    return spec


def _spec_and_rate(arguments: Namespace) -> tuple[Spec, float | None]:
    """The rate is that of the option, or else of the recording, or else of the spec."""
    rate = arguments.rate
    if rate is None and arguments.recording:
        rate = stated_rate(arguments.recording, arguments.column or ())
    spec = _spec(arguments.spec, rate)
    return spec, rate or spec.input.rate


def _recording(arguments: Namespace, spec: Spec) -> Recording:
    return read_recording(
        arguments.recording,
        channels=spec.input.channels,
        columns=arguments.column or (),
        weights=arguments.weights or (),
        time=arguments.time,
    )


def _keep_inputs(arguments: Namespace, option: str) -> None:
    output = getattr(arguments, option)
    if output is None or not output.is_file():
        return
    for source in filter(None, (arguments.recording, arguments.spec)):
        if Path(source).exists() and output.samefile(source):
            raise InputError(f"--{option} would overwrite the input {source}; give another file")


@contextmanager
def _still_working(seconds: float = 30) -> Iterator[None]:
    """Show signs of life while a tool runs for minutes without a word."""
    done = threading.Event()

    def report() -> None:
        elapsed = 0.0
        while not done.wait(seconds):
            elapsed += seconds
            _log.info("  still working (%d:%02d)", *divmod(elapsed, 60))

    threading.Thread(target=report, daemon=True).start()
    try:
        yield
    finally:
        done.set()
