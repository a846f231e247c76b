"""Compression ratio against error on the first leads of MIT-BIH records, and beside FLAC.

A ratio counts every byte against 11 bits a sample. Errors are against the signal less its mean.
"""

import argparse
import io
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import numpy as np
import soundfile
import wfdb
from matplotlib.figure import Figure
from numpy.typing import NDArray

from alssm.applications.scoring.marks import Marks
from alssm.lattices import compress, decompress, error_db, fit_beat
from alssm_cli.pictures.saving import save_picture

BITS = 11
RATIOS_IN_DB = 10, 15, 20, 25, 30, 35
AR_ORDER = 8
MA_ORDERS = (8, 16, 32, 48, 64, 96, 128, 160)
# A beat starts this long before its mark, so that the model's exact part covers the QRS complex.
LEAD_SECONDS = 0.06
MODELLED_SECONDS = 120

Samples = NDArray[np.int64]
Point = tuple[float, float]


def residual_coded(samples: Samples, snr: float | None) -> Point:
    """The ratio, and the dB that the file gives back."""
    file = compress(samples, snr=snr, labels=["MLII"], rate=360)
    mean = samples.mean()
    kept = -error_db(samples - mean, decompress(file).samples[:, 0] - mean)
    return BITS * len(samples) / (8 * len(file)), kept


def beat_modelled(samples: Samples, starts: Samples, ma_order: int) -> Point:
    """The same for the paper's model, to its advantage: each of its numbers counts as 11 bits but
    is not rounded. They are the coefficients, the gain, the delay, the level and the length."""
    rebuilt = []
    numbers = 0
    for beat in np.split(samples, starts):
        level = np.median(beat)
        model = fit_beat(beat - level, min(AR_ORDER, len(beat) - 1), ma_order)
        rebuilt.append(level + model.impulse_response(len(beat)))
        numbers += len(model.ar) + len(model.ma) + 4
    mean = samples.mean()
    return len(samples) / numbers, -error_db(samples - mean, np.concatenate(rebuilt) - mean)


def flac_ratio(samples: Samples) -> float:
    file = io.BytesIO()
    soundfile.write(file, samples.astype(np.int16), 360, format="FLAC", compression_level=1)
    return BITS * len(samples) / (8 * len(file.getvalue()))


def measured(path: Path) -> dict[str, Point]:
    record = wfdb.rdrecord(path, channels=[0], physical=False)
    samples = record.d_signal[:, 0] - record.baseline[0]
    beats = Marks.read(path.with_suffix(".atr"), record.fs).wanted("beat")
    starts = beats - round(LEAD_SECONDS * record.fs)
    opening = samples[: round(MODELLED_SECONDS * record.fs)]
    starts = starts[(starts > 4 * AR_ORDER) & (starts < len(opening) - 4 * AR_ORDER)]
    return {
        **{f"residual at {snr} dB": residual_coded(samples, snr) for snr in RATIOS_IN_DB},
        **{f"beat model of order {n}": beat_modelled(opening, starts, n) for n in MA_ORDERS},
        "lossless": residual_coded(samples, None),
        "FLAC": (flac_ratio(samples), np.inf),
    }


def figure_of(points: dict[str, NDArray[np.float64]]) -> Figure:
    figure = Figure(figsize=(7, 4), layout="constrained")
    panel = figure.subplots()
    for kind, label in (("residual", "alssm compress"), ("beat", "the truncated beat model")):
        of_kind = np.array([point for name, point in points.items() if name.startswith(kind)])
        (line,) = panel.semilogy(*np.median(of_kind, axis=1).T[::-1], "o-", label=label)
        panel.semilogy(
            of_kind[..., 1], of_kind[..., 0], color=line.get_color(), alpha=0.15, linewidth=0.8
        )
    panel.axhline(
        5, color="0.3", linestyle=":", label="the paper's 5:1, at an error it does not state"
    )
    panel.set_yticks(ticks := [2, 5, 10, 20, 50, 100], map(str, ticks))
    panel.set(xlabel="signal over error, dB", ylabel="compression ratio", xlim=(0, 36))
    panel.legend()
    return figure


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--plot", type=Path)
    arguments = parser.parse_args()
    paths = [path.with_suffix("") for path in sorted(arguments.folder.glob("*.hea"))]
    with ProcessPoolExecutor() as pool:
        records = [*pool.map(measured, paths)]
    points = {name: np.array([record[name] for record in records]) for name in records[0]}
    print(f"{len(records)} records; ratio: median, least, most; dB: median, least")
    lead = points["lossless"][:, 0] / points["FLAC"][:, 0]
    print(f"lossless over FLAC: median {np.median(lead):.3f}, least {lead.min():.3f}")
    for name, point in points.items():
        ratios, kept = point.T
        figures = np.median(ratios), ratios.min(), ratios.max(), np.median(kept), kept.min()
        print(name, *(f"{figure:.2f}" for figure in figures), sep=", ")
    if arguments.plot:
        save_picture(arguments.plot, lambda: figure_of(points))


if __name__ == "__main__":
    main()
