"""Beats found in a real ECG that loses samples: with weights, against holding the last value.

The reference is what the same detector finds in the whole recording. All runs are bit-true.
"""

import numpy as np
from numpy.typing import NDArray

from alssm import GoldenModel, make_plan, parse_spec
from alssm.recordings.example import ECG_RATE, example_ecg
from alssm_cli.commands.demo import DEMO_SPEC

SEEDS = range(5)
SAME_BEAT = round(0.05 * ECG_RATE)


def losses(count: int, share: float, run: int, seed: int) -> NDArray[np.bool_]:
    """Which samples are lost, in runs of `run`."""
    lost = np.repeat(np.random.default_rng(seed).random(count // run + 1) < share, run)[:count]
    lost[0] = False
    return lost


def beats(model: GoldenModel, samples: NDArray[np.float64]) -> NDArray[np.int64]:
    return np.array([event.index for event in model.run(samples).events])


def main() -> None:
    text = DEMO_SPEC.read_text("utf-8")
    ecg = example_ecg().astype(float)
    plain = GoldenModel(make_plan(parse_spec(text)))
    weighted = GoldenModel(make_plan(parse_spec(text.replace("[input]", "[input]\nweights = 1"))))
    reference = beats(plain, ecg)
    print(f"{len(reference)} beats in the whole recording; means of {len(SEEDS)} seeds\n")
    print("| Lost | In runs of | Weights: found | extra | Hold: found | extra |")
    print("|---|---|---|---|---|---|")
    for share in (0.1, 0.3):
        for run in (1, 8, 36):
            scores = []
            for seed in SEEDS:
                lost = losses(len(ecg), share, run, seed)
                held = ecg[np.maximum.accumulate(np.where(lost, 0, np.arange(len(ecg))))]
                for found in (beats(weighted, np.where(lost, np.nan, ecg)), beats(plain, held)):
                    near = np.abs(np.subtract.outer(found, reference)) <= SAME_BEAT
                    scores += [near.any(axis=0).sum(), (~near.any(axis=1)).sum()]
            means = " | ".join(f"{mean:.1f}" for mean in np.reshape(scores, (-1, 4)).mean(axis=0))
            print(f"| {share:.0%} | {run} | {means} |", flush=True)


if __name__ == "__main__":
    main()
