"""The command line's grammar. It imports nothing heavy, so that `--help` answers at once."""

import argparse
from importlib import metadata
from pathlib import Path
from typing import NoReturn

from alssm_cli.grammar.analysis import add_commands
from alssm_cli.grammar.catalogue import COMMANDS, overview
from alssm_cli.grammar.options import (
    ARCHITECTURES,
    DEFAULT_BOARD,
    ENGINES,
    POSITIVE,
    add_activity,
    add_adjustable,
    add_architecture,
    add_baud,
    add_board,
    add_core,
    add_gaps,
    add_output,
    add_record_rows,
    add_recording,
    add_records,
    add_settings,
    add_workers,
    rate,
    whole,
)

_PURPOSE = "Find shapes in signals with windowed state space filters, and make them hardware."


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"alssm: error: {message}; see {self.prog} --help\n")


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="alssm",
        usage="alssm [--version] COMMAND ...",
        description=f"{_PURPOSE}\n\n{overview()}",
        epilog="alssm COMMAND --help gives a command's options, and an example.",
        formatter_class=argparse.RawDescriptionHelpFormatter,
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=metadata.version("alssm-hdl"))
    commands = parser.add_subparsers(
        dest="command", required=True, metavar="COMMAND", prog="alssm", help=argparse.SUPPRESS
    )

    def command(name: str, *, takes_spec: bool = True) -> argparse.ArgumentParser:
        summary, example = COMMANDS[name]
        sub = commands.add_parser(
            name,
            description=f"{summary[0].upper()}{summary[1:]}.",
            epilog=f"example:\n  alssm {example}",
            formatter_class=argparse.RawDescriptionHelpFormatter,
            allow_abbrev=False,
        )
        if takes_spec:
            sub.add_argument("spec", metavar="SPEC", help="a TOML file, or a preset's name")
            sub.add_argument("--rate", type=rate, metavar="HZ", help="the sample rate")
            add_settings(sub)
        if name in ("run", "plan", "verify", "build", "simulate", "export"):
            add_architecture(sub)
            sub.add_argument(
                "--channels",
                type=whole,
                metavar="N",
                help="the channels of a spec that takes any number",
            )
        if name in ("plan", "build", "simulate", "export"):
            add_adjustable(sub)
        if name in ("run", "plan", "settings"):
            add_core(sub, required=name == "settings")
        return sub

    run = command("run")
    add_recording(run, optional=False)
    add_record_rows(run)
    add_gaps(run)
    run.add_argument(
        "--engine",
        choices=[*ENGINES, "board"],
        help="what computes the results; default: golden, or for a long recording c",
    )
    run.add_argument(
        "--trace", type=Path, metavar="FILE", help="write every LCR and estimate here, as CSV"
    )
    run.add_argument(
        "--sums",
        type=Path,
        metavar="FILE",
        help="write the sums of each block or event here, as CSV",
    )
    run.add_argument(
        "--snippets",
        type=Path,
        metavar="FILE",
        help="write the samples around each event here, as CSV",
    )
    run.add_argument(
        "--report", type=Path, metavar="FILE.html", help="write a page to explore the run in"
    )
    run.add_argument("--plot", type=Path, metavar="FILE.png|svg", help="write a still picture")
    run.add_argument(
        "--histogram", type=Path, metavar="FILE.png|svg", help="draw one of each measurement"
    )
    run.add_argument(
        "--bins", type=whole, metavar="N", help="the bins of --histogram; default: by the events"
    )
    run.add_argument(
        "--span",
        nargs=2,
        metavar=("FROM", "TO"),
        help="what --report and --plot show, as indices or times such as 1.5s",
    )
    run.add_argument(
        "--marks",
        type=Path,
        metavar="FILE",
        help="an annotation file or a table, against which --report shows each mistake",
    )
    run.add_argument(
        "--annotations", type=Path, metavar="FILE", help="write the events as WFDB annotations"
    )
    run.add_argument(
        "--live", action="store_true", help="with - as the recording: print each event at once"
    )
    run.add_argument("--port", help="with --engine board: the board's serial port")
    add_baud(run, "with --engine board: the baud rate of the bitstream")
    run.add_argument(
        "--compare", action="store_true", help="compare every bit of c, rtl or board with golden"
    )
    run.add_argument(
        "--latency",
        action="store_true",
        help="add the column settled: the sample whose arrival settles each event in a core",
    )

    learn = command("learn")
    add_recording(learn, optional=False)
    add_record_rows(learn)
    learn.add_argument(
        "--at",
        action="append",
        metavar="TIME",
        help="an event, as an index or a time such as 1.5s, or with --records as ROW:TIME; repeat "
        "it to average. Without it, the decay, the pedestal and the threshold are fitted",
    )
    learn.add_argument("--name", help="with --at: the hypothesis to write")
    learn.add_argument(
        "--samples", action="store_true", help="write the template as a new model of samples"
    )
    learn.add_argument(
        "--model",
        action="append",
        metavar="NAME",
        help="a model of the template; default: those that the null hypothesis lacks",
    )
    learn.add_argument("--cost", metavar="NAME", help="the cost that it belongs to, of several")
    learn.add_argument("--fixed", action="store_true", help="fix its amplitude too")
    learn.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the copy here")

    score = command("score")
    add_records(score)
    score.add_argument(
        "--engine", choices=ENGINES, default="golden", help="what finds the events; default: golden"
    )
    score.add_argument("--json", action="store_true", help="print the figures as JSON")

    score.add_argument(
        "--ec57",
        action="store_true",
        help="give the report of ANSI/AAMI EC57, with the classes of beats and the episodes",
    )
    score.add_argument(
        "--skip",
        type=float,
        metavar="SECONDS",
        help="how much of each record's start --ec57 leaves out; default: 300",
    )

    fit = command("fit")
    add_records(fit)
    fit.add_argument(
        "--engine",
        choices=["float", "golden", "c"],
        default="golden",
        help="what gives the inputs; default: golden",
    )
    fit.add_argument(
        "--only",
        action="append",
        default=[],
        metavar="NAME",
        help="fit only this sign, or with `labels` the labels; default: all that have marks",
    )
    fit.add_argument(
        "--emphasis",
        action="append",
        default=[],
        metavar="NAME=FACTOR",
        help="count the events of a label or a sign so many times, to miss fewer of them",
    )
    fit.add_argument(
        "--folds",
        type=whole,
        default=4,
        metavar="N",
        help="those of the cross-validation; default: 4",
    )
    fit.add_argument(
        "--patient",
        metavar="PATTERN",
        help="a regular expression for the part of a record's name that names its patient; "
        "default: the whole name",
    )
    fit.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the copy here")

    tune = command("tune")
    add_records(tune)
    tune.add_argument(
        "--engine",
        choices=["float", "golden", "c"],
        default="float",
        help="what runs the trials; default: float",
    )
    tune.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY",
        help="only the settings with this in their key, such as threshold; default: all",
    )
    tune.add_argument(
        "--trials", type=whole, default=100, metavar="N", help="the most specs to try; default: 100"
    )
    tune.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the copy here")

    add_commands(command)

    plan = command("plan")
    plan.add_argument("--json", action="store_true", help="print the plan itself")
    plan.add_argument(
        "--graph",
        type=Path,
        metavar="FILE",
        help="write the dataflow graph: as text (.txt), for Graphviz (.dot), or drawn (.svg, .png)",
    )
    plan.add_argument(
        "--plot",
        type=Path,
        metavar="FILE.png|svg",
        help="draw the window, the shapes and each estimate's frequency response",
    )
    add_board(plan, "the board to estimate the size for", default=DEFAULT_BOARD)

    settings = command("settings")
    settings.add_argument(
        "--channels", type=whole, metavar="N", help="the channels of a spec that takes any number"
    )
    settings.add_argument(
        "--format",
        choices=["csv", "c"],
        default="csv",
        help="c gives a table for firmware; default: csv",
    )

    verify = command("verify")
    add_recording(verify, optional=True)
    add_board(verify, "check the netlist for this board instead")
    verify.add_argument(
        "--upsets", type=whole, metavar="N", help="flip N bits of state instead, and see it heal"
    )
    verify.add_argument(
        "--faults",
        type=whole,
        metavar="N",
        help="if SPEC is the folder of an export: plant N faults, and list those that survive",
    )
    verify.add_argument(
        "--seed", type=whole, default=0, help="the seed of the stalls and the noise"
    )
    verify.add_argument(
        "--waveform",
        type=Path,
        metavar="FILE",
        help="where a mismatch is saved; default: NAME-mismatch.vcd",
    )
    verify.add_argument("--junit", type=Path, metavar="FILE", help="write the outcome as JUnit XML")

    build = command("build")
    add_board(build, "the board to build for", required=True)
    add_output(build)
    build.add_argument(
        "--core-only", action="store_true", help="route the bare core, for its figures"
    )
    build.add_argument(
        "--clock",
        type=POSITIVE,
        metavar="MHZ",
        help="one of the board's clocks; with --core-only, any clock to meet",
    )
    build.add_argument("--seed", type=whole, default=1, help="the seed of the placer")
    add_baud(build, "the baud rate of the serial link")
    build.add_argument("--program", action="store_true", help="load the bitstream into the board")

    sweep = command("sweep")
    add_output(sweep)
    sweep.add_argument(
        "--bits",
        type=whole,
        nargs="+",
        metavar="N",
        help="widths of the input; default: the spec's",
    )
    sweep.add_argument(
        "--accuracy",
        type=POSITIVE,
        nargs="+",
        metavar="LCR",
        help="bounds on the LCR's error; default: the spec's",
    )
    sweep.add_argument(
        "--architecture",
        choices=ARCHITECTURES,
        nargs="+",
        help="the cores to build; default: all that suit the spec",
    )
    sweep.add_argument(
        "--board",
        nargs="+",
        default=[DEFAULT_BOARD],
        metavar="NAME",
        help=f"the boards to build for; default: {DEFAULT_BOARD}",
    )
    sweep.add_argument(
        "--seed",
        type=whole,
        nargs="+",
        default=[1],
        metavar="N",
        help="seeds of the placer; default: 1",
    )
    sweep.add_argument("--core-only", action="store_true", help="route the bare core")
    add_workers(sweep)

    simulate = command("simulate")
    add_board(simulate, "the board to simulate", required=True)

    export = command("export")
    add_output(export)
    export.add_argument("--trace-stream", action="store_true", help="add a stream of every LCR")
    export.add_argument("--registers", action="store_true", help="add an APB port for the settings")
    export.add_argument(
        "--bus",
        choices=["apb", "axi4-lite", "wishbone", "spi"],
        help="add this port for the settings, with a queue of events and an interrupt; spi takes "
        "samples too",
    )
    export.add_argument(
        "--queue-depth", type=whole, metavar="N", help="with --bus: its events; default: 32"
    )
    export.add_argument(
        "--scan",
        action="store_true",
        help="add an input that opens every clock gate, and make no memory of latches",
    )
    export.add_argument(
        "--tiny-tapeout",
        action="store_true",
        help="also write a project for that shuttle, around the core with --bus spi",
    )
    export.add_argument(
        "--free-running",
        action="store_true",
        help="take every sample, and drop whole events if the reader stalls; adds a timestamp, a "
        "veto, counts of lost events and of dead time, and trigger pins",
    )
    export.add_argument(
        "--timestamp-bits", type=whole, metavar="N", help="with --free-running; default: 64"
    )
    export.add_argument(
        "--target",
        choices=["fpga", "asic"],
        help="the kind of chip; asic gets no initial values;"
        " default: fpga, unless --liberty or --optimise energy",
    )
    export.add_argument(
        "--liberty",
        type=Path,
        action="append",
        metavar="FILE",
        help="also map it to these standard cells, as asic; repeat it for further files and macros",
    )
    export.add_argument("--name", help="the name of the module and the files; default: the spec's")
    export.add_argument(
        "--bar",
        action="append",
        default=[],
        metavar="CELL",
        help="with --liberty: leave this cell out too; * stands for any text",
    )
    export.add_argument(
        "--voting",
        action=argparse.BooleanOptionalAction,
        help="keep flags and counters three times, so that a flipped bit there has no effect; "
        "default: yes, unless --optimise energy without --healing",
    )
    export.add_argument(
        "--reset",
        choices=["sync", "async-low", "synchronised"],
        help="the kind of reset; synchronised is async-low, and may be released at any time; "
        "default: sync, or with --bus spi synchronised",
    )
    add_activity(export)

    layout = command("layout", takes_spec=False)
    layout.add_argument(
        "export", type=Path, metavar="DIR", help="the folder of an export for an ASIC"
    )
    layout.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="DIR",
        help="the folder to write to; default: layout, inside the export",
    )

    presets = command("presets", takes_spec=False)
    either = presets.add_mutually_exclusive_group()
    either.add_argument("name", nargs="?", metavar="NAME", help="the preset to print")
    either.add_argument("--schema", action="store_true", help="print a JSON Schema of specs")

    demo = command("demo", takes_spec=False)
    add_output(demo, default=Path("alssm-demo"))
    return parser
