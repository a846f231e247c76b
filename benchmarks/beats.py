"""The `qrs` preset beside other detectors, on the first signal of a folder of MIT-BIH records."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from alssm import GoldenModel, load_spec, make_plan
from alssm.comparison import require_equal
from alssm.scoring.marks import Marks
from alssm.scoring.score import Score, score_events

RATE, CODES_PER_MILLIVOLT, ADC_ZERO = 360, 200, 1024
HELD_OUT = "109", "116", "124", "207", "220"
NOISES = "wander", "hum", "muscle"
CONDITIONS = "clean", *NOISES, "noisy", "half", "double", "inverted", "125", "250", "500", "1000"


def noise(kind: str, count: int, seed: int) -> np.ndarray:
    """In millivolts."""
    times = np.arange(count) / RATE
    if kind == "wander":
        return np.sin(2 * np.pi * 0.3 * times)
    if kind == "hum":
        return 0.2 * np.sin(2 * np.pi * (50, 60)[seed % 2] * times)
    band = signal.butter(2, [20, 150], "bandpass", fs=RATE, output="sos")
    muscle = signal.sosfilt(band, np.random.default_rng(seed).normal(size=count))
    return 0.1 * muscle / muscle.std()


def changed(codes: np.ndarray, condition: str, seed: int) -> tuple[np.ndarray, int]:
    """The codes and their rate."""
    if condition.isdecimal():
        return signal.resample_poly(codes, int(condition), RATE, padtype="line"), int(condition)
    kinds = [kind for kind in NOISES if condition in (kind, "noisy")]
    added = CODES_PER_MILLIVOLT * sum(noise(kind, len(codes), seed) for kind in kinds)
    return codes * {"half": 0.5, "double": 2, "inverted": -1}.get(condition, 1) + added, RATE


@cache
def golden(rate: int) -> GoldenModel:
    return GoldenModel(make_plan(load_spec("qrs", rate=rate)))


def qrs(codes: np.ndarray, rate: int) -> list[int]:
    return [event.index for event in golden(rate).run(codes).events]


def rtl(codes: np.ndarray, rate: int) -> list[int]:
    """It stops unless every LCR and event equals the golden model's."""
    from alssm_sim import RtlEngine

    result = RtlEngine(make_plan(load_spec("qrs", rate=rate))).run(codes)
    require_equal(result, golden(rate).run(codes))
    return [event.index for event in result.events]


def xqrs(codes: np.ndarray, rate: int) -> list[int]:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(codes / CODES_PER_MILLIVOLT, rate, verbose=False)


def sleepecg(codes: np.ndarray, rate: int) -> list[int]:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(codes / CODES_PER_MILLIVOLT, rate)


def neurokit2(codes: np.ndarray, rate: int) -> list[int]:
    from neurokit2 import ecg_clean, ecg_peaks

    return ecg_peaks(ecg_clean(codes / CODES_PER_MILLIVOLT, rate), rate)[1]["ECG_R_Peaks"]


DETECTORS = {each.__name__: each for each in (qrs, rtl, xqrs, sleepecg, neurokit2)}


def scored(detector: str, condition: str, header: Path) -> Score:
    stored = wfdb.rdrecord(header.with_suffix(""), channels=[0], physical=False).d_signal[:, 0]
    codes, rate = changed(stored.astype(float) - ADC_ZERO, condition, int(header.stem))
    marks = Marks.read(header.with_suffix(".atr"), rate)
    return score_events(DETECTORS[detector](np.rint(codes), rate), marks, "beat", rate)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--detectors", nargs="+", choices=DETECTORS, default=["qrs"])
    parser.add_argument("--conditions", nargs="+", choices=CONDITIONS, default=CONDITIONS)
    arguments = parser.parse_args()
    headers = sorted(arguments.folder.glob("*.hea"))
    with ProcessPoolExecutor() as pool:
        for detector in arguments.detectors:
            for condition in arguments.conditions:
                scores = [*pool.map(partial(scored, detector, condition), headers)]
                apart = (s for s, h in zip(scores, headers, strict=True) if h.stem in HELD_OUT)
                total, held_out = sum(scores, Score()), sum(apart, Score())
                print(
                    f"{detector:10} {condition:9} F1 {total.f1:.3%}, {total.missed} missed, "
                    f"{total.false} false, SD {total.deviation:.1f} ms; held out {held_out.f1:.3%}",
                    flush=True,
                )


if __name__ == "__main__":
    main()
