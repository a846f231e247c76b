"""How soon after the marks a preset's events are settled, with its F1 on the same records."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from alssm import GoldenModel, load_spec, make_plan
from alssm.applications.scoring.marks import Marks
from alssm.applications.scoring.score import TOLERANCE_MS, Score, matched, score_events
from benchmarks.beats import within
from benchmarks.databases import Record, marked_records

_GOAL_MS = 60


def delays_of(preset: str, column: int, record: Record) -> tuple[Score, np.ndarray]:
    """Returns the score, and the ms from each found beat's mark until it is settled."""
    codes, rate, _ = record.read([column - 1])
    plan = make_plan(load_spec(preset, rate=rate))
    model = GoldenModel(plan)
    model.settled = {}
    events = model.run(within(plan.bits, codes)).events
    indices = np.array([event.index for event in events], int)
    settled = np.array([model.settled[event.detector, 0, event.index] for event in events], int)
    marks = Marks.read(record.header.with_suffix(".atr"), rate)
    beats = marks.wanted("beat")
    ours, theirs = matched(indices, beats, TOLERANCE_MS * rate / 1000)
    return score_events(indices, marks, "beat", rate), (settled[ours] - beats[theirs]) * 1000 / rate


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--presets", nargs="+", default=["qrs_fast"])
    parser.add_argument("--column", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    records = marked_records(options.folder)
    with ProcessPoolExecutor(options.jobs) as pool:
        for preset in options.presets:
            scores, parts = zip(
                *pool.map(partial(delays_of, preset, options.column), records), strict=True
            )
            total = sum(scores, Score())
            delays = np.concatenate(parts)
            median, most = np.percentile(delays, [50, 99])
            print(
                f"{preset:9} F1 {total.f1:.3%}, {total.missed} missed, {total.false} false; "
                f"settled after {median:.0f} ms, 99% within {most:.0f} ms, "
                f"{np.mean(delays <= _GOAL_MS):.2%} within {_GOAL_MS} ms"
            )


if __name__ == "__main__":
    main()
