"""Their grammar. It imports nothing heavy."""

import argparse
from collections.abc import Callable
from pathlib import Path

from alssm_cli.grammar.options import ENGINES, FINITE, POSITIVE, add_recording, add_scale, whole

_PICTURE = "FILE.png|svg"


Command = Callable[..., argparse.ArgumentParser]


def add_commands(command: Command) -> None:
    for add in (_add_cluster, _add_delay, _add_maps, _add_compression, _add_harmonics):
        add(command)


def _add_cluster(command: Command) -> None:
    cluster = command("cluster", "group the events, and write a spec whose core labels them")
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
        help="of the features' polynomial, if the spec has no features; 2 to 8, default: 6",
    )
    cluster.add_argument(
        "-o",
        "--output",
        type=Path,
        metavar="FILE",
        help="the new spec; default: NAME-clusters.toml",
    )
    cluster.add_argument("--plot", type=Path, metavar=_PICTURE, help="default: beside the spec")


def _add_delay(command: Command) -> None:
    delay = command("delay", "print by how many samples a second channel lags", takes_spec=False)
    add_recording(delay, optional=False, as_codes=False)
    delay.add_argument("--degree", type=whole, required=True, metavar="N", help="1 to 8")
    delay.add_argument(
        "--window",
        type=whole,
        required=True,
        metavar="SAMPLES",
        help="over twice the largest delay",
    )
    _add_features_and_plot(delay)


def _add_maps(command: Command) -> None:
    fronts = command("fronts", "find wavefronts, with their direction and speed", takes_spec=False)
    _add_layout(fronts)
    add_recording(fronts, optional=False, as_codes=False)
    fronts.add_argument(
        "--speeds", type=POSITIVE, nargs=2, metavar=("LOW", "HIGH"), help="in m/s; default: 0.4 2"
    )
    fronts.add_argument(
        "--cost-ratio", type=POSITIVE, metavar="X", help="what a front must dip below; default: 0.1"
    )
    _add_features_and_plot(fronts)

    bank = command("bank", "print a spec that finds one area's wavefronts", takes_spec=False)
    _add_layout(bank)
    bank.add_argument("--rate", type=POSITIVE, required=True, metavar="HZ", help="the sample rate")
    bank.add_argument("--area", metavar="NAME", help="default: the first")
    bank.add_argument(
        "--rotation", type=FINITE, default=0, metavar="DEGREES", help="the catheter's; default: 0"
    )
    bank.add_argument("--speed", type=POSITIVE, default=1, metavar="M/S", help="default: 1")
    bank.add_argument("--directions", type=whole, default=12, metavar="N", help="default: 12")

    isopotentials = command("isopotentials", "print each beat's catheter depth, and map the field")
    add_recording(isopotentials, optional=False)
    isopotentials.add_argument(
        "--spacing", type=POSITIVE, required=True, metavar="MM", help="from one channel to the next"
    )
    isopotentials.add_argument(
        "--span",
        nargs=2,
        required=True,
        metavar=("BEFORE", "AFTER"),
        help="how far a beat reaches around its event, as samples or times such as 250ms",
    )
    isopotentials.add_argument("--detector", metavar="NAME", help="default: the first")
    isopotentials.add_argument("--plot", type=Path, metavar=_PICTURE, help="write the map")


def _add_compression(command: Command) -> None:
    compress = command("compress", "write a recording as a lattice's residual", takes_spec=False)
    add_recording(compress, optional=False, as_codes=False)
    compress.add_argument(
        "-o", "--output", type=Path, required=True, metavar="FILE", help="the compressed file"
    )
    either = compress.add_mutually_exclusive_group()
    either.add_argument(
        "--snr", type=POSITIVE, metavar="DB", help="what each channel keeps, less its mean"
    )
    either.add_argument("--lossless", action="store_true", help="keep every digit; the default")

    decompress = command(
        "decompress", "write a compressed recording as a plain one", takes_spec=False
    )
    decompress.add_argument("file", type=Path, metavar="FILE", help="from alssm compress")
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
        "--rate", type=POSITIVE, metavar="HZ", help="the sample rate, if the file holds none"
    )


def _add_harmonics(command: Command) -> None:
    harmonics = command("harmonics", "print the oscillations that channels share", takes_spec=False)
    add_recording(harmonics, optional=False, as_codes=False)
    harmonics.add_argument(
        "--order",
        type=whole,
        metavar="P",
        help="how many complex exponentials, two for a tone; default: by MDL",
    )
    harmonics.add_argument("--rows", type=whole, metavar="N", help="of the Hankel matrix")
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
    harmonics.add_argument("--detector", metavar="NAME", help="of that spec")
    harmonics.add_argument(
        "--span",
        nargs=2,
        metavar=("FROM", "TO"),
        help="after a beat; default: the detector's harmonics, or 40ms 120ms",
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
