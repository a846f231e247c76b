"""The picks of `arrival` beside ObsPy's, on rows at 100 Hz whose P wave is at the sample 3000."""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from itertools import product

import numpy as np

from alssm.compiler.spec.reading import preset_text
from benchmarks.instruments.running import events_by_record

RATE = 100
P_WAVE = 3000
FOLDS = 4
# The high-pass in samples, the short window in samples, the threshold, and the adaptive share.
OUR_GRID = [*product((6, 8, 12, 20), (80, 140, 200), (0.4, 0.52, 0.65), (1.2, 1.7))]
# The high-pass in Hz, the short and long windows in samples, and the ratios for on and off.
PEER_GRID = [*product((1, 3, 6, 10), (30, 80, 140), (1000, 2000), (3, 4, 6), (0.5, 1))]
# How much a pick within 0.5 s, one within 0.1 s and a false one count when a fold chooses.
_WORTH = 1, 0.5, -0.4


def main(rows: np.ndarray, engine: str) -> None:
    _tell("arrival, as it is", _scores(_our_picks(rows, "--engine", engine)))
    _cross_validate("arrival", lambda point: _our_picks(rows, *_settings(*point)), OUR_GRID)
    _cross_validate("ObsPy", lambda point: [_peer_picks(row, *point) for row in rows], PEER_GRID)


def _our_picks(rows: np.ndarray, *options: str) -> list[list[int]]:
    records = events_by_record(preset_text("arrival"), rows, "--rate", str(RATE), *options)
    return [[int(e["index"]) for e in each if e["detector"] == "pick"] for each in records]


def _settings(high_pass: int, short: int, threshold: float, share: float) -> list[str]:
    return [
        f"--set=costs.high_pass.segments.recent.from={1 - high_pass}",
        f"--set=costs.coarse.segments.short.to={short - 1}",
        f"--set=costs.coarse.segments.long.weight={short / 2000}",
        f"--set=onset.threshold={threshold}",
        f"--set=onset.adaptive.share={share}",
    ]


def _peer_picks(
    row: np.ndarray, corner: float, short: int, long: int, on: float, off: float
) -> list[int]:
    """A recursive STA/LTA finds each onset, and the least AIC around it is the pick."""
    from obspy.signal.filter import highpass
    from obspy.signal.trigger import aic_simple, recursive_sta_lta, trigger_onset

    motion = highpass(row - float(row[0]), corner, RATE, corners=2)
    picks = []
    for onset, _ in trigger_onset(recursive_sta_lta(motion, short, long), on, off):
        start = max(0, onset - 2 * RATE)
        criterion = aic_simple(motion[start : onset + RATE // 2])
        picks.append(start + 6 + int(np.nanargmin(criterion[5:-5])))
    return picks


def _scores(picks: Sequence[Sequence[int]]) -> np.ndarray:
    """For each record: whether a pick is within 0.5 s and 0.1 s, and how many others it has."""
    scores = []
    for found in picks:
        errors = np.abs(np.array(found) - P_WAVE) / RATE
        is_near = (errors <= 0.5).any()
        scores.append((is_near, (errors <= 0.1).any(), len(found) - is_near))
    return np.array(scores, int)


def _cross_validate(name: str, picks_at: Callable, grid: Sequence[tuple]) -> None:
    with ThreadPoolExecutor(2) as pool:
        scores = np.array([*map(_scores, pool.map(picks_at, grid))])
    folds = np.arange(scores.shape[1]) % FOLDS
    unseen = []
    for fold in range(FOLDS):
        best = (scores[:, folds != fold].sum(axis=1) @ _WORTH).argmax()
        unseen.append(scores[best, folds == fold])
    _tell(f"{name}, best on all", scores[(scores.sum(axis=1) @ _WORTH).argmax()])
    _tell(f"{name}, cross-validated", np.concatenate(unseen))


def _tell(name: str, scores: np.ndarray) -> None:
    near, exact, false = scores.sum(axis=0)
    print(f"{name:25} {near} within 0.5 s, {exact} within 0.1 s, {false} false, of {len(scores)}")
