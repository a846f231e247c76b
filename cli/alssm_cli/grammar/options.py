"""Kinds of values, and options that several commands take."""

import argparse
import math
from collections.abc import Callable
from pathlib import Path


def _number(kind: str, accepts: Callable[[float], bool]) -> Callable[[str], float]:
    def parse(text: str) -> float:
        try:
            if math.isfinite(value := float(text)) and accepts(value):
                return value
        except ValueError:
            pass
        raise argparse.ArgumentTypeError(f"{text!r} is not {kind}")

    return parse


def whole(text: str) -> int:
    if not text.isdecimal() or len(text) > 9:
        raise argparse.ArgumentTypeError(f"{text!r} is not a whole number of up to 9 digits")
    return int(text)


POSITIVE = _number("a number above 0", lambda value: value > 0)
_NOT_ZERO = _number("a number other than 0, or auto", lambda value: value != 0)
_RATE = _number("a rate above 0 in Hz, kHz, MHz or GHz", lambda value: value > 0)
FINITE = _number("a number", lambda value: True)
ENGINES = "float", "golden", "c", "rtl"
DEFAULT_BOARD = "ulx3s"
ARCHITECTURES = ["pipelined", "folded"]


def rate(text: str) -> float:
    if not text.endswith("Hz"):
        return POSITIVE(text)
    from alssm.compiler.lengths import in_hertz  # it loads pydantic, which --help does not need

    return _RATE(str(in_hertz(text)))


def _scale(text: str) -> float | str:
    return text if text == "auto" else _NOT_ZERO(text)


def _delimiter(text: str) -> str:
    named = {"tab": "\t", "\\t": "\t", "space": " ", "comma": ",", "semicolon": ";"}
    character = named.get(text, text)
    if len(character) != 1 or character.isalnum() or character in '+-."\r\n':
        raise argparse.ArgumentTypeError(f"{text!r} is not tab, space or one mark such as ; or |")
    return character


def add_recording(
    parser: argparse.ArgumentParser, *, optional: bool, as_codes: bool = True
) -> None:
    parser.add_argument(
        "recording",
        type=Path,
        nargs="?" if optional else None,
        metavar="RECORDING",
        help="text, CSV, xlsx, WFDB, EDF, WAV, .npy, .mat, HDF5 and more; - is standard input",
    )
    _add_reading_options(parser)
    if as_codes:
        _add_code_options(parser)
    else:
        parser.add_argument("--rate", type=rate, metavar="HZ", help="the sample rate")
        parser.set_defaults(weights=None, spec=None)


def add_activity(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--activity",
        dest="recording",
        type=Path,
        metavar="RECORDING",
        help="with --liberty: measure the power by simulating the gates on this recording",
    )
    parser.add_argument(
        "--activity-samples",
        type=whole,
        metavar="N",
        help="how many of its samples; default: a minute's, and at most 30,000",
    )
    _add_reading_options(parser)
    _add_code_options(parser)
    add_gaps(parser)


def add_records(parser: argparse.ArgumentParser) -> None:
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
        help="the suffix of the annotation files; default: atr, marks.csv or the signal's name",
    )
    parser.add_argument(
        "--tolerance",
        default="150ms",
        metavar="LENGTH",
        help="how far an event may be from its mark, in samples or as a time; default: %(default)s",
    )
    _add_reading_options(parser)
    _add_code_options(parser)
    add_record_rows(parser)
    add_gaps(parser)
    add_workers(parser)


def add_workers(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--jobs",
        type=whole,
        metavar="N",
        help="how many processes; default: one for each processor",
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
        "--time", metavar="NAME|N|none", help="the column that gives the rate and shows gaps"
    )
    parser.add_argument("--sheet", metavar="NAME|N", help="the sheet of a workbook")
    parser.add_argument(
        "--decimal", choices=["point", "comma"], help="the decimal mark, if the file leaves it open"
    )
    parser.add_argument(
        "--delimiter",
        type=_delimiter,
        metavar="CHAR|tab|space",
        help="what stands between a table's cells, if the guess is wrong",
    )
    parser.add_argument(
        "--skip-rows", type=whole, default=0, metavar="N", help="ignore a table's first N lines"
    )
    parser.add_argument(
        "--raw",
        metavar="TYPE[,CHANNELS]",
        help="read binary words with no header, such as int16, uint8, float32 or int24be,3",
    )


def add_record_rows(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--records",
        dest="record_layout",
        choices=["rows"],
        help="take each row of a .npy array as a recording of its own",
    )


def add_settings(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change any key of the spec, such as input.weights=1 or beat.threshold=0.5",
    )


def add_gaps(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--gaps",
        choices=["bridge", "refuse"],
        default="bridge",
        help="what to do with lost samples, if the spec takes no weights; default: bridge",
    )


def _add_code_options(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--weights",
        action="append",
        metavar="NAME|N",
        help="the column of the weights, for all channels or once for each",
    )
    add_scale(parser)


def add_scale(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--scale",
        type=_scale,
        metavar="X|auto",
        help="multiply the values by X and round to codes; default: by their unit, or else auto, "
        "unless they are whole",
    )
    parser.add_argument("--clip", action="store_true", help="clip and count values out of range")
    parser.add_argument(
        "--as-stored",
        action="store_true",
        help="correct nothing: no lost sign, no wild value, no pulse that is upside down",
    )


def add_architecture(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("the core's size and speed", "All give the same bits.")
    group.add_argument(
        "--architecture",
        choices=[*ARCHITECTURES, "unpipelined"],
        help="one sample a clock, one shared multiplier, or with --optimise energy the least "
        "switching",
    )
    group.add_argument(
        "--cycles", type=whole, metavar="N", help="the smallest core with at most N cycles a sample"
    )
    group.add_argument(
        "--lanes", type=whole, default=1, metavar="P", help="take 2, 4 or 8 samples a clock"
    )
    group.add_argument(
        "--optimise",
        choices=["speed", "area", "energy"],
        help="what the core is to be best at; its exact sums then keep a flipped bit",
    )
    group.add_argument(
        "--healing", action="store_true", help="recover from flipped bits even with --optimise"
    )


def add_baud(parser: argparse.ArgumentParser, use: str) -> None:
    parser.add_argument(
        "--baud", type=whole, default=1_000_000, metavar="N", help=f"{use}; default: %(default)s"
    )


def add_board(
    parser: argparse.ArgumentParser, use: str, *, required: bool = False, default: str | None = None
) -> None:
    parser.add_argument(
        "--board",
        required=required,
        default=default,
        metavar="NAME",
        help=f"{use}, such as icebreaker, ulx3s, arty_a7_35 or module:Class",
    )


def add_output(parser: argparse.ArgumentParser, default: Path | None = None) -> None:
    parser.add_argument(
        "-o",
        "--output",
        type=Path,
        default=default,
        required=default is None,
        metavar="DIR",
        help="the folder to write to" + (f"; default: {default}" if default else ""),
    )


def add_adjustable(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--adjustable",
        action="store_true",
        help="make a core that can load other specs of a family",
    )
    parser.add_argument(
        "--adjust",
        action="append",
        metavar="KIND|KEY,...",
        help="the same, but only for shapes, fixed, centres, noise, decays, lengths, streams or "
        "settings, or for some keys",
    )


def add_core(parser: argparse.ArgumentParser, *, required: bool) -> None:
    parser.add_argument(
        "--core",
        type=Path,
        required=required,
        metavar="DIR",
        help="the adjustable core to load the spec into",
    )
    parser.add_argument(
        "--stream",
        action="append",
        metavar="N=SPEC",
        help="a spec with other shapes for one stream of an adjustable core; repeat it",
    )
