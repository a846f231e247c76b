"""The command line's grammar. It imports nothing heavy, so that `--help` answers at once."""

import argparse
import math
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import NoReturn


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        self.exit(2, f"alssm: error: {message}; see {self.prog} --help\n")


def _number(kind: str, accepts: Callable[[float], bool]) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if math.isfinite(value := float(text)) and accepts(value):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{text!r} is not {kind}")

    return parse


def _whole(text: str) -> int:
    if not text.isdecimal() or len(text) > 9:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of up to 9 digits")
    return int(text)


_POSITIVE = _number("a number above 0", lambda value: value > 0)
_NOT_ZERO = _number("a number other than 0, or auto", lambda value: value != 0)
DEFAULT_BOARD = "ulx3s"
_ARCHITECTURES = ["pipelined", "folded"]


def _scale(text: str) -> float | str:
    return text if text == "auto" else _NOT_ZERO(text)


def make_parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="alssm",
        description="Windowed state space filters, from a short spec to verified hardware.",
        allow_abbrev=False,
    )
    parser.add_argument("--version", action="version", version=metadata.version("alssm-hdl"))
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")

    def command(name: str, summary: str, *, takes_spec: bool = True) -> argparse.ArgumentParser:
        sub = commands.add_parser(name, help=summary, description=summary, allow_abbrev=False)
        if takes_spec:
            sub.add_argument("spec", metavar="SPEC", help="a TOML file, or a preset's name")
            sub.add_argument("--rate", type=_POSITIVE, metavar="HZ", help="the sample rate")
        if takes_spec and name not in ("learn", "score", "tune", "sweep"):
            sub.add_argument(
                "--architecture",
                choices=_ARCHITECTURES,
                help="one sample per clock, or one shared multiplier; both give the same bits",
            )
        return sub

    run = command("run", "find a recording's events, and print them as CSV")
    _add_recording(run, optional=False)
    run.add_argument(
        "--engine",
        choices=["float", "golden", "rtl", "board"],
        default="golden",
        help="default: golden",
    )
    run.add_argument(
        "--trace", type=Path, metavar="FILE", help="write every LCR and estimate here, as CSV"
    )
    run.add_argument(
        "--report", type=Path, metavar="FILE.html", help="write a page to explore the run in"
    )
    run.add_argument("--plot", type=Path, metavar="FILE.png|svg", help="write a still picture")
    run.add_argument(
        "--span",
        nargs=2,
        metavar=("FROM", "TO"),
        help="what --report and --plot show, as indices or times such as 1.5s",
    )
    run.add_argument(
        "--annotations", type=Path, metavar="FILE", help="write the events as WFDB annotations"
    )
    run.add_argument("--port", help="with --engine board: the board's serial port")
    run.add_argument(
        "--compare", action="store_true", help="hold every bit of rtl or board against golden"
    )
    run.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="DETECTOR.KEY=VALUE",
        help="change a threshold, a distance or a gate; a board needs no new bitstream for it",
    )

    learn = command("learn", "fit a template at marked beats, and print the spec with it")
    _add_recording(learn, optional=False)
    learn.add_argument(
        "--at",
        action="append",
        required=True,
        metavar="TIME",
        help="a beat, as an index or a time such as 1.5s; repeat it to average",
    )
    learn.add_argument("--name", required=True, help="the hypothesis to write")
    learn.add_argument(
        "--model",
        action="append",
        metavar="NAME",
        help="a model of the template; default: those that the null hypothesis lacks",
    )
    learn.add_argument("--cost", metavar="NAME", help="the cost that it belongs to, of several")
    learn.add_argument("--fixed", action="store_true", help="fix its amplitude too")
    learn.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the copy here")

    score = command("score", "hold the events against WFDB annotations")
    _add_records(score)
    score.add_argument(
        "--engine", choices=["float", "golden", "rtl"], default="golden", help="default: golden"
    )
    score.add_argument("--json", action="store_true", help="print the figures as JSON")

    tune = command("tune", "search for the settings that score best, and print the spec with them")
    _add_records(tune)
    tune.add_argument(
        "--vary",
        action="append",
        default=[],
        metavar="KEY",
        help="only the settings with this in their key, such as threshold; default: all",
    )
    tune.add_argument("--trials", type=_whole, default=100, metavar="N", help="default: 100")
    tune.add_argument("-o", "--output", type=Path, metavar="FILE", help="write the copy here")

    plan = command("plan", "explain the fixed-point design and its error bound")
    plan.add_argument("--json", action="store_true", help="print the plan itself")
    _add_board(plan, "to estimate the size for", default=DEFAULT_BOARD)

    verify = command("verify", "check the RTL against the golden model, with cocotb on Verilator")
    _add_recording(verify, optional=True)
    _add_board(verify, "check its synthesised netlist instead")
    verify.add_argument(
        "--upsets", type=_whole, metavar="N", help="flip N bits of state instead, and see it heal"
    )
    verify.add_argument("--seed", type=_whole, default=0, help="for the stalls and the noise")
    verify.add_argument(
        "--waveform", type=Path, metavar="FILE", help="for a mismatch; default: NAME-mismatch.vcd"
    )
    verify.add_argument("--junit", type=Path, metavar="FILE", help="write the outcome as JUnit XML")

    build = command("build", "make a bitstream and a report of its size and speed")
    _add_board(build, "to build for", required=True)
    _add_output(build)
    build.add_argument(
        "--core-only", action="store_true", help="route the bare core, for its figures"
    )
    build.add_argument(
        "--clock", type=_POSITIVE, metavar="MHZ", help="with --core-only: the clock to meet"
    )
    build.add_argument("--seed", type=_whole, default=1, help="for the placer")
    build.add_argument("--program", action="store_true", help="load the bitstream into the board")

    sweep = command("sweep", "build over a grid of settings, for a table and a plot")
    _add_output(sweep)
    sweep.add_argument("--bits", type=_whole, nargs="+", metavar="N", help="default: the spec's")
    sweep.add_argument(
        "--accuracy", type=_POSITIVE, nargs="+", metavar="LCR", help="default: the spec's"
    )
    sweep.add_argument(
        "--architecture",
        choices=_ARCHITECTURES,
        nargs="+",
        default=_ARCHITECTURES,
        help="default: both",
    )
    sweep.add_argument(
        "--board",
        nargs="+",
        default=[DEFAULT_BOARD],
        metavar="NAME",
        help=f"default: {DEFAULT_BOARD}",
    )
    sweep.add_argument(
        "--seed", type=_whole, nargs="+", default=[1], metavar="N", help="default: 1"
    )
    sweep.add_argument("--core-only", action="store_true", help="route the bare core")
    _add_workers(sweep)

    simulate = command("simulate", "run a simulated board, and print the name of its serial port")
    _add_board(simulate, "to simulate", required=True)

    export = command("export", "write the core as Verilog")
    _add_output(export)
    export.add_argument("--trace-stream", action="store_true", help="add a stream of every LCR")
    export.add_argument("--registers", action="store_true", help="add an APB port for the settings")
    export.add_argument(
        "--target", choices=["fpga", "asic"], help="asic has no initial values; default: fpga"
    )
    export.add_argument(
        "--liberty", type=Path, metavar="FILE", help="also map it to these standard cells, as asic"
    )
    export.add_argument(
        "--no-voting",
        dest="voting",
        action="store_false",
        help="keep flags and counters once, not three times: smaller, but a flip there may last",
    )
    export.add_argument(
        "--reset", choices=["sync", "async-low"], default="sync", help="default: sync"
    )

    presets = command("presets", "list the presets, or print one as TOML", takes_spec=False)
    either = presets.add_mutually_exclusive_group()
    either.add_argument("name", nargs="?", metavar="NAME")
    either.add_argument("--schema", action="store_true", help="print a JSON Schema of specs")

    demo = command("demo", "run the whole flow on a real ECG", takes_spec=False)
    _add_output(demo, default=Path("alssm-demo"))
    return parser


def _add_recording(parser: argparse.ArgumentParser, *, optional: bool) -> None:
    parser.add_argument(
        "recording",
        type=Path,
        nargs="?" if optional else None,
        metavar="RECORDING",
        help="text, CSV, xlsx, WFDB, EDF, BDF, WAV or .npy; - is standard input",
    )
    _add_reading_options(parser)


def _add_records(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "records",
        type=Path,
        nargs="+",
        metavar="RECORD",
        help="a recording with an annotation file beside it, or a folder of WFDB records",
    )
    parser.add_argument(
        "--annotator",
        metavar="SUFFIX",
        help="of the annotation files; default: atr, or else the signal's name",
    )
    _add_reading_options(parser)
    _add_workers(parser)


def _add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs", type=_whole, metavar="N", help="how many processes; default: one for each core"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster instead")


def _add_reading_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--column",
        action="append",
        metavar="NAME|N",
        help="the column to read, once for each channel; N counts from 1",
    )
    parser.add_argument(
        "--weights",
        action="append",
        metavar="NAME|N",
        help="the column of the weights, for all channels or once for each",
    )
    parser.add_argument(
        "--time", metavar="NAME|N|none", help="the column that gives the rate and shows gaps"
    )
    parser.add_argument(
        "--scale",
        type=_scale,
        metavar="X|auto",
        help="multiply the values by X and round to codes; default: auto, unless they are whole",
    )
    parser.add_argument("--clip", action="store_true", help="clip and count values out of range")
    parser.add_argument("--sheet", metavar="NAME|N", help="the sheet of a workbook")
    parser.add_argument(
        "--decimal", choices=["point", "comma"], help="the decimal mark, if the file leaves it open"
    )


def _add_board(
    parser: argparse.ArgumentParser, use: str, *, required: bool = False, default: str | None = None
) -> None:
    parser.add_argument(
        "--board",
        required=required,
        default=default,
        metavar="NAME",
        help=f"a board, such as icebreaker, tang_nano_9k or ulx3s: {use}",
    )


def _add_output(parser: argparse.ArgumentParser, default: Path | None = None) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=default,
        required=default is None,
        metavar="DIR",
        help="the folder to write to" + (f"; default: {default}" if default else ""),
    )
