"""Fits the settings of the tracker of `qrs` by CMA-ES: without each fold, and then on all.

It rewrites them in the preset and in `benchmarks/folds/qrs.toml`.
"""

import argparse
import re
from collections.abc import Sequence
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from importlib import resources
from itertools import chain
from pathlib import Path

import cma
import numpy as np

from alssm.compiler.stages.heights import SETTING_FRACTION, setting_code
from alssm.compiler.stages.tracker.rule import MEMORY_LEVELS
from benchmarks.beats import plan
from benchmarks.databases import FOLDS, FOLDS_FOLDER, Record
from benchmarks.tracker.cases import all_leads, cases_of
from benchmarks.tracker.loss import Loss
from benchmarks.tracker.replay import Candidates, candidates_of

# Each setting's start, and the size of its first steps.
START = {
    "share": (0.6, 0.03),
    "depth": (1.9, 0.1),
    "least_depth": (0.2, 0.05),
    "early": (0.6, 0.08),
    "noise_margin": (0.0, 0.05),
    "mask": (0.05, 0.05),
    "mask_slope": (0.9, 0.08),
    "rival_margin": (0.14, 0.05),
    "rhythm_margin": (0.4, 0.08),
    "most_rise": (0.25, 0.05),
    "likeness": (0.4, 0.05),
    "sure": (1.5, 0.15),
    "stranger_margin": (0.7, 0.1),
    "stranger_depth": (0.85, 0.1),
    "pause_depth": (0.6, 0.1),
    "witness_margin": (0.5, 0.1),
}
# No record beats 300 times a minute. There, less would lose beats that differ a little in height.
LEAST = {"least_depth": 0.19, "rival_margin": 0.13}
_POPULATION = 12


def _candidates(noises: Path, lead: tuple[Record, int]) -> list[Candidates]:
    return [candidates_of(case, plan(case.rate, 1, None)) for case in cases_of(*lead, noises)]


def _codes(values: np.ndarray) -> dict[str, int]:
    pairs = zip(START, values, strict=True)
    codes = {name: setting_code(max(value, LEAST.get(name, 0))) for name, value in pairs}
    return codes | {"share": min(codes["share"], 1 << SETTING_FRACTION)}


def fitted(cases: Sequence[Candidates], generations: int, left_out: int | None) -> dict[str, float]:
    loss = Loss([case for case in cases if case.fold != left_out])
    starts, steps = zip(*START.values(), strict=True)
    options = {"seed": 1, "verbose": -9, "popsize": _POPULATION, "CMA_stds": steps}
    search = cma.CMAEvolutionStrategy(starts, 1, options)
    for _ in range(generations):
        trials = search.ask()
        search.tell(trials, [loss(_codes(trial)) for trial in trials])
    codes = _codes(search.result.xfavorite)
    print(f"without fold {left_out}: loss {loss(codes):.4f}", flush=True)
    return {name: round(code / (1 << SETTING_FRACTION), 2) for name, code in codes.items()}


def _write(
    by_fold: Sequence[dict[str, float]], on_all: dict[str, float], folder: Path | None
) -> None:
    lines = ["# The tracker of qrs, as fitted without the patients of folds 0, 1, 2 and 3."]
    for name in START:
        key = f'"memory.{name}"' if name in MEMORY_LEVELS else name
        lines.append(f"{key} = {[settings[name] for settings in by_fold]}")
    preset = Path(str(resources.files("alssm.compiler.spec") / "presets" / "qrs.toml"))
    text = preset.read_text("utf-8")
    for name, value in on_all.items():
        text = re.sub(rf"(?m)^{name} = .*", f"{name} = {value}", text)
    (folder / "qrs.toml" if folder else preset).write_text(text, "utf-8")
    (folder / "folds.toml" if folder else FOLDS_FOLDER / "qrs.toml").write_text(
        "\n".join(lines) + "\n", "utf-8"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("databases", type=Path, help="the folder that holds mitdb and the others")
    parser.add_argument("--noise", type=Path, required=True, help="the folder of the noise records")
    parser.add_argument("--generations", type=int, default=50)
    parser.add_argument("--output", type=Path, help="a folder for both files, in place of theirs")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    with ProcessPoolExecutor(options.jobs) as pool:
        leads = all_leads(options.databases)
        cases = [*chain(*pool.map(partial(_candidates, options.noise), leads))]
        fit = partial(fitted, cases, options.generations)
        *by_fold, on_all = pool.map(fit, [*range(FOLDS), None])
    _write(by_fold, on_all, options.output)


if __name__ == "__main__":
    main()
