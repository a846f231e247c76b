"""The short commands. Each imports the hardware tools only if it needs them."""

import json
import logging
from argparse import Namespace

from alssm import FlowError, InputError, make_plan
from alssm.files import staged_file
from alssm.spec.json_schema import spec_schema
from alssm.spec.reading import preset_names, preset_text
from alssm_cli.inputs import (
    checked_codes,
    keep_inputs,
    opened_recording,
    recording_and_spec,
    spec_at_rate,
)
from alssm_cli.junit import junit_report
from alssm_cli.progress import still_working
from alssm_cli.retired import as_it_fits
from alssm_cli.tables import describe_build, explain_plan, table

_log = logging.getLogger(__name__)


def learn(arguments: Namespace) -> None:
    from alssm.learning import Lesson

    keep_inputs(arguments, "output")
    with opened_recording(arguments) as recording:
        lesson = Lesson(
            arguments.spec,
            arguments.name,
            models=arguments.model or (),
            fixed=arguments.fixed,
            cost=arguments.cost,
            rate=recording.rate,
        )
        codes = checked_codes(arguments, recording, lesson.spec, lesson.outline, is_complete=False)
        text = lesson.learned(*codes.given(codes.between(0, len(codes))), arguments.at)
    if arguments.output is None:
        print(text, end="")
        return
    with staged_file(arguments.output) as path:
        path.write_text(text, encoding="utf-8")


def plan(arguments: Namespace) -> None:
    spec = spec_at_rate(arguments)
    design = make_plan(spec)
    if arguments.json:
        print(design.to_json())
    else:
        print(explain_plan(design, arguments.board, arguments.architecture, spec.input.rate))


def verify(arguments: Namespace) -> None:
    if arguments.upsets is not None and (
        arguments.board or arguments.recording or not arguments.upsets
    ):
        raise InputError("--upsets takes a count from 1, and no --board or recording; change that")
    keep_inputs(arguments, "waveform", "junit")
    samples = weights = None
    if arguments.recording:
        with recording_and_spec(arguments) as (recording, spec):
            design = make_plan(spec)
            codes = checked_codes(arguments, recording, spec, design)
            samples, weights = codes.given(codes.between(0, len(codes)))
    else:
        design = make_plan(spec := spec_at_rate(arguments))
    import alssm_sim

    given, seed = (samples, weights), arguments.seed
    architecture = arguments.architecture
    with junit_report(arguments.junit, design.name) as passed, still_working():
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
            subject = "RTL"
            extent = f"again within {upsets.longest:,} samples of each of {upsets.flips:,} flips "
            extent += f"({upsets.visible:,} showed; the data sheet allows {upsets.allowed:,})"
        else:
            beats = alssm_sim.verify(
                design, *given, architecture=architecture, seed=seed, waveform=arguments.waveform
            )
            passed += beats
            subject = "RTL"
            extent = f"in {len(beats) - 1} {'further' if design.lattice else 'unit'} benches"
            extent += f" and on {beats['core']:,} samples through the core"
    print(f"PASS: the {subject} of {design.name} equals the golden model bit for bit, {extent}")


def build(arguments: Namespace) -> None:
    spec = as_it_fits(arguments, spec_at_rate(arguments))
    design = make_plan(spec)
    import alssm_boards

    with still_working():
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
    spec = as_it_fits(arguments, spec_at_rate(arguments))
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
    spec = spec_at_rate(arguments)
    import alssm_hdl

    paths = alssm_hdl.export(
        spec,
        arguments.output,
        architecture=arguments.architecture,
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
    if arguments.schema:
        print(json.dumps(spec_schema(), indent=2))
        return
    if arguments.name is not None:
        print(preset_text(arguments.name), end="")
        return
    summaries = {name: preset_text(name).splitlines()[0] for name in preset_names()}
    print(table([(name, summary.removeprefix("# ")) for name, summary in summaries.items()]))


def demo(arguments: Namespace) -> None:
    from alssm_cli.demo import run_demo

    with still_working():
        print(run_demo(arguments.output))
