"""The `delineate` preset beside other software, on lead ii of the LUDB records in a folder."""

import argparse
import warnings
from collections import defaultdict
from functools import cache
from pathlib import Path

import numpy as np
import wfdb

from alssm import GoldenModel, load_spec, make_plan
from alssm.scoring.marks import Marks
from alssm.scoring.score import Score, score_events

RATE, CODES_PER_MILLIVOLT = 500, 1000


@cache
def golden() -> GoldenModel:
    return GoldenModel(make_plan(load_spec("delineate", rate=RATE)))


def delineate(codes: np.ndarray) -> dict[str, list[int]]:
    events, names = golden().run(codes).events, load_spec("delineate", rate=RATE).detectors
    return {name: [event.index for event in events if event.detector == name] for name in names}


def neurokit2(codes: np.ndarray) -> dict[str, list[int]]:
    """Its default method, with wavelets. A record on which it fails has no waves."""
    from neurokit2 import ecg_clean, ecg_delineate, ecg_peaks

    cleaned = ecg_clean(codes / CODES_PER_MILLIVOLT, RATE)
    points = ecg_peaks(cleaned, RATE)[1]
    try:
        points |= ecg_delineate(cleaned, points["ECG_R_Peaks"], RATE)[1]
    except (ValueError, IndexError, ZeroDivisionError) as error:
        print(f"NeuroKit2 fails on a record: {error}")
    return {
        f"{wave}_{part}": [int(n) for n in points.get(f"ECG_{own}_{part.title()}s", []) if n == n]
        for wave, own in (("p", "P"), ("qrs", "R"), ("t", "T"))
        for part in ("onset", "peak", "offset")
    }


def xqrs(codes: np.ndarray) -> dict[str, list[int]]:
    from wfdb.processing import xqrs_detect

    return {"qrs_peak": xqrs_detect(codes / CODES_PER_MILLIVOLT, RATE, verbose=False)}


def sleepecg(codes: np.ndarray) -> dict[str, list[int]]:
    from sleepecg import detect_heartbeats

    return {"qrs_peak": detect_heartbeats(codes / CODES_PER_MILLIVOLT, RATE)}


DETECTORS = {each.__name__: each for each in (delineate, neurokit2, xqrs, sleepecg)}


def described(score: Score) -> str:
    error = f"{score.mean_error:+.1f} ± {score.deviation:.1f}"
    return f"{score.sensitivity:.1%} | {score.predictivity:.1%} | {error}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--detectors", nargs="+", choices=DETECTORS, default=["delineate"])
    arguments = parser.parse_args()
    warnings.simplefilter("ignore")
    for detector in arguments.detectors:
        total, held_out = defaultdict(Score), defaultdict(Score)
        for header in sorted(arguments.folder.glob("*.hea")):
            record = wfdb.rdrecord(header.with_suffix(""), channel_names=["ii"], physical=False)
            marks = Marks.read(header.with_suffix(".ii"), RATE)
            for name, events in DETECTORS[detector](record.d_signal[:, 0]).items():
                total[name] += (score := score_events(events, marks, name, RATE))
                held_out[name] += score if int(header.stem) % 8 == 7 else Score()
        for name in total:
            print(
                f"{detector:10} {name:11}",
                described(total[name]),
                "held out",
                described(held_out[name]),
            )


if __name__ == "__main__":
    main()
