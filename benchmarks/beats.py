"""The presets for beats beside other detectors, on a folder of WFDB records with `.atr` files."""

import argparse
import tomllib
import warnings
import zlib
from concurrent.futures import ProcessPoolExecutor
from functools import cache, partial
from pathlib import Path

import numpy as np
import wfdb
from scipy import signal

from alssm import CEngine, GoldenModel, Plan, Spec, load_spec, make_plan
from alssm.applications.scoring.marks import Marks
from alssm.applications.scoring.score import Score, score_events
from alssm.compiler.spec.settings import with_settings
from alssm.engines.runtime.comparison import require_equal
from alssm.maths.fixed_point import code_range
from benchmarks.databases import FOLDS_FOLDER, Record, marked_records

CONDITIONS = "recorded, gain:X, rate:HZ, or a noise record and its SNR in dB, as in em:6"


def recorded_noise(record: Path, rate: int, count: int, seed: int) -> np.ndarray:
    """From a place that the seed picks, with a power of 1 about the mean of each second."""
    stored = wfdb.rdrecord(record)
    noise = signal.resample_poly(stored.p_signal[:, 0], rate, round(stored.fs))
    power = noise[: len(noise) // rate * rate].reshape(-1, rate).var(axis=1).mean()
    return np.resize(np.roll(noise - noise.mean(), -seed), count) / np.sqrt(power)


def beat_height(codes: np.ndarray, beats: np.ndarray, rate: int) -> float:
    """The median range within 50 ms of the first 300 beats."""
    reach = rate // 20
    return np.median([np.ptp(codes[max(0, n - reach) : n + reach + 1]) for n in beats[:300]])


def changed(
    codes: np.ndarray, rate: int, condition: str, record: Record, noises: Path | None
) -> tuple[np.ndarray, int]:
    """The codes and their rate. The signal's power is its beats' height squared over 8."""
    kind, _, value = condition.partition(":")
    if kind == "recorded":
        return codes, rate
    if kind == "gain":
        # Only a signal without its offset has room for a gain of 16.
        return (codes - np.median(codes, axis=0)) * float(value), rate
    if kind == "rate":
        return signal.resample_poly(codes * 1.0, int(value), rate, padtype="line"), int(value)
    if noises is None:
        raise SystemExit(f"{condition} needs --noise FOLDER; a condition is {CONDITIONS}")
    beats = Marks.read(record.header.with_suffix(".atr"), rate).wanted("beat")
    noisy = []
    for column, lead in enumerate(codes.T):
        seed = zlib.crc32(f"{record.header.stem} {column}".encode())
        level = beat_height(lead, beats, rate) / np.sqrt(8) * 10 ** (-float(value) / 20)
        noisy.append(lead + level * recorded_noise(noises / kind, rate, len(lead), seed))
    # Some records fill 16 bits, and leave no room for noise.
    table = np.column_stack(noisy)
    return table * min(1, code_range(16)[1] / np.abs(table).max()), rate


def tracker_settings(detector: str, fold: int | None, preset: str = "qrs") -> list[str]:
    """Those that were fitted without the patients of a fold, as for `--set`."""
    if fold is None:
        return []
    fitted = tomllib.loads((FOLDS_FOLDER / f"{preset}.toml").read_text("utf-8"))
    return [f"{detector}.tracker.{key}={values[fold]}" for key, values in fitted.items()]


@cache
def plan(rate: int, channels: int, fold: int | None, preset: str = "qrs") -> Plan:
    spec = load_spec(preset, rate=rate, channels=channels)
    return make_plan(with_settings(spec, tracker_settings("beat", fold, preset)))


def lite_spec(rate: int, fold: int | None, changes: tuple[str, ...] = ()) -> Spec:
    """It has the levels of `qrs_v2`, but with no residual it cannot tell a clear beat."""
    levels = [each for each in tracker_settings("beat", fold, "qrs_v2") if "clear_lcr" not in each]
    return with_settings(load_spec("qrs_lite", rate=rate), [*levels, *changes])


@cache
def lite_plan(rate: int, fold: int | None, changes: tuple[str, ...] = ()) -> Plan:
    return make_plan(lite_spec(rate, fold, changes))


def within(bits: int, codes: np.ndarray) -> np.ndarray:
    """Halved until they fit, as a converter with a lower gain would give them."""
    lowest, highest = code_range(bits)
    while codes.min() < lowest or codes.max() > highest:
        codes = codes // 2
    return codes


def qrs_lite(codes: np.ndarray, rate: int, fold: int | None = None) -> list[int]:
    design = lite_plan(rate, fold)
    return [event.index for event in GoldenModel(design).run(within(design.bits, codes)).events]


def qrs(codes: np.ndarray, rate: int, fold: int | None = None, preset: str = "qrs") -> list[int]:
    model = CEngine(plan(rate, codes.shape[1], fold, preset), trace=False)
    return [event.index for event in model.run(codes.clip(*code_range(16))).events]


def rtl(codes: np.ndarray, rate: int) -> list[int]:
    """It stops unless every LCR and event equals the golden model's."""
    from alssm_sim import RtlEngine

    design = plan(rate, codes.shape[1], None)
    result = RtlEngine(design).run(codes)
    require_equal(result, GoldenModel(design).run(codes))
    return [event.index for event in result.events]


def _near_millivolts(codes: np.ndarray) -> np.ndarray:
    """The first lead, at the size that the other detectors expect."""
    lead = codes[:, 0] - np.median(codes[:, 0])
    return lead / np.percentile(np.abs(lead), 99.5)


def xqrs(codes: np.ndarray, rate: int) -> list[int]:
    from wfdb.processing import xqrs_detect

    return xqrs_detect(_near_millivolts(codes), rate, verbose=False)


def sleepecg(codes: np.ndarray, rate: int) -> list[int]:
    from sleepecg import detect_heartbeats

    return detect_heartbeats(_near_millivolts(codes), rate)


def neurokit2(codes: np.ndarray, rate: int) -> list[int]:
    from neurokit2 import ecg_clean, ecg_peaks

    return ecg_peaks(ecg_clean(_near_millivolts(codes), rate), rate)[1]["ECG_R_Peaks"]


def unsw(codes: np.ndarray, rate: int) -> list[int]:
    """The detector of Khamis et al., which has its own filters."""
    from neurokit2 import ecg_findpeaks

    return ecg_findpeaks(_near_millivolts(codes), rate, method="khamis2016")["ECG_R_Peaks"]


_PEERS = xqrs, sleepecg, neurokit2, unsw
DETECTORS = {each.__name__: each for each in (qrs, qrs_lite, rtl, *_PEERS)}
CROSS_VALIDATED = {"folds": qrs, "lite_folds": qrs_lite}


def scored(detector: str, condition: str, options: argparse.Namespace, record: Record) -> Score:
    warnings.simplefilter("ignore")
    codes, rate, _ = record.read([column - 1 for column in options.columns])
    codes, rate = changed(codes, rate, condition, record, options.noise)
    find = DETECTORS.get(detector) or partial(CROSS_VALIDATED[detector], fold=record.fold)
    marks = Marks.read(record.header.with_suffix(".atr"), rate)
    return score_events(find(np.rint(codes), rate), marks, "beat", rate)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--columns", nargs="+", type=int, default=[1])
    parser.add_argument(
        "--detectors", nargs="+", choices=[*DETECTORS, *CROSS_VALIDATED], default=["folds"]
    )
    parser.add_argument("--conditions", nargs="+", default=["recorded"], help=CONDITIONS)
    parser.add_argument("--noise", type=Path, help="the Noise Stress Test Database's folder")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    records = marked_records(options.folder)
    with ProcessPoolExecutor(options.jobs) as pool:
        for detector in options.detectors:
            for condition in options.conditions:
                scores = pool.map(partial(scored, detector, condition, options), records)
                total = sum(scores, Score())
                print(
                    f"{detector:10} {condition:10} F1 {total.f1:.3%}, {total.missed} missed, "
                    f"{total.false} false, of {total.marks}; SD {total.deviation:.1f} ms",
                    flush=True,
                )


if __name__ == "__main__":
    main()
