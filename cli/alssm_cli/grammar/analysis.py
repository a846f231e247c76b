"""Their grammar. It imports nothing heavy."""

import argparse
from collections.abc import Callable
from pathlib import Path

from alssm_cli.grammar.options import (
    ENGINES,
    FINITE,
    POSITIVE,
    add_recording,
    add_scale,
    rate,
    whole,
)

_PICTURE = "FILE.png|svg"


Command = Callable[..., argparse.ArgumentParser]


def add_commands(command: Command) -> None:
    for add in (_add_cluster, _add_delay, _add_maps, _add_compression, _add_harmonics):
        add(command)


def _add_cluster(command: Command) -> None:
    cluster = command("cluster")
    add_recording(cluster, optional=False)
    cluster.add_argument("-k", type=whole, required=True, metavar="N", help="how many groups")
    either = cluster.add_mutually_exclusive_group()
    either.add_argument(
        "--detector", metavar="NAME", help="whose events; default: one with features, or the first"
    )
    either.add_argument(
        "--every-sample", action="store_true", help="group the features of all samples instead"
    )
    cluster.add_argument(
        "--degree",
        type=whole,
        choices=range(2, 9),
        default=6,
        metavar="N",
        help="the degree of the features, if the spec has none; 2 to 8, default: 6",
    )
    cluster.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the new spec; default: NAME-clusters.toml",
    )
    cluster.add_argument(
        "--plot", type=Path, metavar=_PICTURE, help="the picture; default: beside the spec"
    )


def _add_delay(command: Command) -> None:
    delay = command("delay", takes_spec=False)
    add_recording(delay, optional=False, as_codes=False)
    delay.add_argument(
        "--degree",
        type=whole,
        required=True,
        metavar="N",
        help="the degree of the local polynomials, 1 to 8",
    )
    delay.add_argument(
        "--window",
        type=whole,
        required=True,
        metavar="SAMPLES",
        help="their length, over twice the largest delay",
    )
    _add_features_and_plot(delay)


def _add_maps(command: Command) -> None:
    fronts = command("fronts", takes_spec=False)
    _add_layout(fronts)
    add_recording(fronts, optional=False, as_codes=False)
    fronts.add_argument(
        "--speeds",
        type=POSITIVE,
        nargs=2,
        metavar=("LOW", "HIGH"),
        help="the range of speeds in m/s; default: 0.4 2",
    )
    fronts.add_argument(
        "--cost-ratio",
        type=POSITIVE,
        metavar="X",
        help="the share of the signal that a front may leave unexplained; default: 0.1",
    )
    _add_features_and_plot(fronts)

    bank = command("bank", takes_spec=False)
    _add_layout(bank)
    bank.add_argument("--rate", type=rate, required=True, metavar="HZ", help="the sample rate")
    bank.add_argument("--area", metavar="NAME", help="the area of the layout; default: the first")
    bank.add_argument(
        "--rotation",
        type=FINITE,
        default=0,
        metavar="DEGREES",
        help="the catheter's rotation; default: 0",
    )
    bank.add_argument(
        "--speed", type=POSITIVE, default=1, metavar="M/S", help="the fronts' speed; default: 1"
    )
    bank.add_argument(
        "--directions",
        type=whole,
        default=12,
        metavar="N",
        help="how many directions compete; default: 12",
    )

    isopotentials = command("isopotentials")
    add_recording(isopotentials, optional=False)
    isopotentials.add_argument(
        "--spacing",
        type=POSITIVE,
        required=True,
        metavar="MM",
        help="the distance from one channel to the next",
    )
    isopotentials.add_argument(
        "--span",
        nargs=2,
        required=True,
        metavar=("BEFORE", "AFTER"),
        help="how far a beat reaches around its event, as samples or times such as 250ms",
    )
    isopotentials.add_argument(
        "--detector", metavar="NAME", help="the one that finds the beats; default: the first"
    )
    isopotentials.add_argument("--plot", type=Path, metavar=_PICTURE, help="write the map")


def _add_compression(command: Command) -> None:
    compress = command("compress", takes_spec=False)
    add_recording(compress, optional=False, as_codes=False)
    compress.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help="the compressed file"
    )
    either = compress.add_mutually_exclusive_group()
    either.add_argument(
        "--snr",
        type=POSITIVE,
        metavar="DB",
        help="the signal-to-noise ratio that each channel keeps, less its mean",
    )
    either.add_argument("--lossless", action="store_true", help="keep every digit; the default")

    decompress = command("decompress", takes_spec=False)
    decompress.add_argument("file", type=Path, metavar="FILE", help="a file from alssm compress")
    decompress.add_argument(
        "-o",
        "--output",
        type=Path,
        required=True,
        metavar="FILE",
        help="its suffix names the format: .csv, .npy, .hea (WFDB) or .edf",
    )
    decompress.add_argument("--times", action="store_true", help="add a column of seconds")
    decompress.add_argument(
        "--rate", type=rate, metavar="HZ", help="the sample rate, if the file holds none"
    )


def _add_harmonics(command: Command) -> None:
    harmonics = command("harmonics", takes_spec=False)
    add_recording(harmonics, optional=False, as_codes=False)
    harmonics.add_argument(
        "--order",
        type=whole,
        metavar="P",
        help="how many complex exponentials, two for a tone; default: by MDL",
    )
    harmonics.add_argument("--rows", type=whole, metavar="N", help="the rows of the Hankel matrix")
    for flag, summary in (
        ("--forward-backward", "more exact, for signals that are not damped"),
        ("--total-least-squares", "solve for the poles by total least squares"),
        ("--detrend", "take each channel's line off first; --after always does"),
    ):
        harmonics.add_argument(flag, action="store_true", help=summary)
    harmonics.add_argument(
        "--after",
        dest="spec",
        metavar="SPEC",
        help="search after each beat that this finds in the first channels, and plot a histogram",
    )
    harmonics.add_argument("--detector", metavar="NAME", help="the detector of that spec")
    harmonics.add_argument(
        "--span",
        nargs=2,
        metavar=("FROM", "TO"),
        help="what to search after a beat; default: the detector's harmonics, or 40ms 120ms",
    )
    harmonics.add_argument(
        "--plot", type=Path, metavar=_PICTURE, help="the histogram; default: SPEC-harmonics.png"
    )
    add_scale(harmonics)


def _add_layout(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "layout", type=Path, metavar="LAYOUT", help="the electrodes, as a TOML file"
    )


def _add_features_and_plot(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--engine",
        choices=ENGINES,
        default="golden",
        help="what gives the local polynomials; default: golden",
    )
    parser.add_argument("--plot", type=Path, metavar=_PICTURE, help="write a picture")
