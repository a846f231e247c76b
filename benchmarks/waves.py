"""The `delineate` preset beside other software, on LUDB or the QT database."""

import argparse
import warnings
from collections import defaultdict
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np

from alssm import GoldenModel, make_plan, parse_spec
from alssm.applications.scoring.marks import Marks
from alssm.applications.scoring.score import TOLERANCE_MS, Score, score_events
from alssm.compiler.spec.reading import preset_text
from alssm.compiler.spec.settings import with_settings
from benchmarks.beats import tracker_settings
from benchmarks.databases import FOLDS_FOLDER, LUDB_LEADS, Record, records_in, with_fit

Points = dict[str, list[int]]

_PARTS = "onset", "peak", "offset"
# Stand-ins for a lead that has come off, and for one that is noise of the first lead's range.
SPOILT_LEADS = "dead", "noisy"


@cache
def golden(rate: int, channels: int, fold: int | None) -> GoldenModel:
    """With a fold, all is as it was fitted without that fold's patients."""
    text = preset_text("delineate")
    if fold is not None:
        text = with_fit(text, (FOLDS_FOLDER / f"delineate_{fold}.toml").read_text("utf-8"))
    spec = parse_spec(text, rate=rate, channels=channels)
    return GoldenModel(make_plan(with_settings(spec, tracker_settings("qrs_peak", fold, "qrs_v2"))))


def delineate(codes: np.ndarray, rate: int, fold: int | None = None) -> Points:
    points: Points = {f"{wave}_{part}": [] for wave in ("p", "qrs", "t") for part in _PARTS}
    del points["t_onset"]
    for event in golden(rate, codes.shape[1], fold).run(codes).events:
        points[event.detector].append(event.index)
    return points


def neurokit2(codes: np.ndarray, rate: int) -> Points:
    """Its default method, with wavelets. A record on which it fails has no waves."""
    from neurokit2 import ecg_clean, ecg_delineate, ecg_peaks

    cleaned = ecg_clean(codes[:, 0] / np.ptp(codes[:, 0]), rate)
    points = ecg_peaks(cleaned, rate)[1]
    try:
        points |= ecg_delineate(cleaned, points["ECG_R_Peaks"], rate)[1]
    except (ValueError, IndexError, ZeroDivisionError) as error:
        print(f"NeuroKit2 fails on a record: {error}")
    return {
        f"{wave}_{part}": [
            int(n) for n in points.get(f"ECG_{symbol}_{part.title()}s", []) if n == n
        ]
        for wave, symbol in (("p", "P"), ("qrs", "R"), ("t", "T"))
        for part in _PARTS
    }


def consensus(record: Record, rate: int, point: str) -> Marks:
    """Marks of one point: the median over LUDB's marked leads, where most of them have it."""
    leads = [Marks.read(record.header.with_suffix(f".{lead}"), rate) for lead in LUDB_LEADS]
    every = np.sort(np.concatenate([marks.wanted(point) for marks in leads]))
    groups = np.split(every, 1 + np.flatnonzero(np.diff(every) > TOLERANCE_MS * rate / 1000))
    medians = [round(np.median(group)) for group in groups if len(group) > len(leads) / 2]
    # Brackets around each make it a wave's onset, peak and offset alike.
    symbol = {"p": "p", "qrs": "N", "t": "t"}[point.partition("_")[0]]
    return Marks(np.repeat(np.array(medians, int), 3), ("(", symbol, ")") * len(medians))


def scored(detector: str, options: argparse.Namespace, record: Record) -> dict[str, Score]:
    warnings.simplefilter("ignore")
    stored, rate, names = record.read()
    leads = dict(zip(names, stored.T, strict=True)) | dict(enumerate(stored.T, 1))
    chosen = names if options.leads == ["all"] else options.leads
    first = leads[int(chosen[0]) if chosen[0].isdecimal() else chosen[0]]
    noise = np.random.default_rng(0).normal(0, np.ptp(first) / 4, len(first))
    leads |= dict(zip(SPOILT_LEADS, (0 * first, noise), strict=True))
    codes = np.column_stack([leads[int(name) if name.isdecimal() else name] for name in chosen])
    find = {"folds": partial(delineate, fold=record.fold), "delineate": delineate}
    points = find.get(detector, neurokit2)(np.rint(codes * options.gain), rate)

    annotator = options.annotator or chosen[0]
    scores = {}
    for point, events in points.items():
        if annotator == "consensus":
            marks = consensus(record, rate, point)
        else:
            marks = Marks.read(record.header.with_suffix(f".{annotator}"), rate)
        scores[point] = score_events(events, marks, point, rate)
    return scores


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument(
        "--detectors", nargs="+", choices=["folds", "delineate", "neurokit2"], default=["folds"]
    )
    parser.add_argument(
        "--leads", nargs="+", default=["ii"], help="names, numbers from 1, dead, noisy; or all"
    )
    parser.add_argument("--annotator", help="a suffix, or consensus; default: the first lead")
    parser.add_argument("--gain", type=float, default=1)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    records = sorted(records_in(options.folder), key=lambda record: record.fold)
    with ProcessPoolExecutor(options.jobs) as pool:
        for detector in options.detectors:
            totals: dict[str, Score] = defaultdict(Score)
            for scores in pool.map(partial(scored, detector, options), records, chunksize=7):
                for point, score in scores.items():
                    totals[point] += score
            for point, total in totals.items():
                error = f"{total.mean_error:+5.1f} ± {total.deviation:.1f} ms"
                print(
                    f"{detector:10} {point:11} sensitivity {total.sensitivity:6.1%}, "
                    f"predictivity {total.predictivity:6.1%}, {error}"
                )


if __name__ == "__main__":
    main()
