"""The `pulse` preset beside NeuroKit2, against the beats that `qrs` finds in the same record."""

import argparse
import warnings
from pathlib import Path

import numpy as np

from alssm import GoldenModel, Input, load_spec, make_plan
from alssm.applications.scoring.marks import Marks
from alssm.applications.scoring.score import Score, score_events
from alssm.recordings.reading import Choices, read_recording

_USUAL_HEIGHT = 2000


def centred_column(path: Path, column: str) -> tuple[np.ndarray, float]:
    """Its values about their median, with lost ones bridged, and its rate."""
    with read_recording(path, Input(bits=16), Choices([column])) as recording:
        values = np.concatenate([part.values[:, 0] for part in recording.parts()])
    (present,) = np.nonzero(np.isfinite(values))
    values = np.interp(np.arange(len(values)), present, values[present])
    return values - np.median(values), recording.rate


def times_by(preset: str, values: np.ndarray, rate: float, height: float) -> np.ndarray:
    """Of the first detector's events, in seconds, with most of the signal so many codes high."""
    plan = make_plan(load_spec(preset, rate=rate))
    codes = np.rint(values * height / np.ptp(np.percentile(values, [1, 99])))
    events = GoldenModel(plan).run(codes.clip(-(2**15), 2**15 - 1)).events
    return np.array([e.index for e in events if e.detector == plan.detectors[0].name]) / rate


def neurokit2(values: np.ndarray, rate: float) -> np.ndarray:
    from neurokit2 import ppg_clean, ppg_findpeaks

    return ppg_findpeaks(ppg_clean(values, round(rate)), round(rate))["PPG_Peaks"] / rate


def scored(pulses: np.ndarray, beats: np.ndarray, duration: float) -> Score:
    """A pulse is due at the delay after each beat that suits the detector best."""

    def with_delay(delay: int) -> Score:
        due = np.rint(1000 * beats + delay).astype(int)
        due = due[due < 1000 * duration]
        judged = np.rint(1000 * pulses[pulses > beats[0]])
        return score_events(judged, Marks(due, ("N",) * len(due)), "beat", 1000)

    return max(map(with_delay, range(0, 700, 20)), key=lambda score: score.f1)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("record", type=Path)
    parser.add_argument("ecg", help="the ECG's column")
    parser.add_argument("pulse", help="that of the pressure or the PPG")
    parser.add_argument("--heights", nargs="+", type=float, default=[30, _USUAL_HEIGHT, 16_000])
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    beats = times_by("qrs", *centred_column(options.record, options.ecg), _USUAL_HEIGHT)
    values, rate = centred_column(options.record, options.pulse)
    found = {f"pulse, {h:g} codes": times_by("pulse", values, rate, h) for h in options.heights}
    for name, pulses in (found | {"neurokit2": neurokit2(values, rate)}).items():
        score = scored(pulses, beats, len(values) / rate)
        counts = f"{score.missed} missed, {score.false} false, of {score.marks}"
        print(f"{name:20} F1 {score.f1:.2%}, {counts}")


if __name__ == "__main__":
    main()
