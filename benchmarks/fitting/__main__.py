"""Fits the searches of `delineate`, and writes them into the preset and its folds."""

import argparse
from concurrent.futures import ProcessPoolExecutor
from functools import partial
from pathlib import Path

import numpy as np

from alssm.compiler.spec.blends import WHOLE_WEIGHT
from benchmarks.databases import FOLDS, FOLDS_FOLDER, LUDB_LEADS, with_fit
from benchmarks.fitting.leads import MARGIN, WINDOWS, Lead, marked_leads
from benchmarks.fitting.regression import Examples, Regression, Scorer

PRESET = Path(__file__).parents[2] / "reference/alssm/compiler/spec/presets/delineate.toml"

# For each point: its anchor, its range, and how much marks scatter, in milliseconds.
SEARCHES = {
    "qrs_onset": ("qrs_peak", range(-140, 29, 4), 5),
    "qrs_offset": ("qrs_peak", range(12, 213, 4), 5),
    "p_peak": ("qrs_onset", range(-280, -47, 4), 6),
    "p_onset": ("p_peak", range(-112, -11, 4), 6),
    "p_offset": ("p_peak", range(12, 113, 4), 6),
    "t_peak": ("qrs_offset", range(72, 441, 8), 10),
    "t_offset": ("t_peak", range(20, 201, 8), 10),
}
# In the preset, these points take their anchors through an observer.
_OBSERVERS = {"p_peak": "not_fibrillating"}
_PARTS_OF_A_POINT = 18
_FARTHEST_PART = 128
_MODELS = "level", "line", "arch"
# The threshold gives up this share of the marked P waves, in the lead where they are faintest.
_MISSED_P_WAVES = 0.035
# Fibrillation looks much like a faint P wave, so it is mostly a bare baseline that teaches "none".
_WEIGHT_OF_FIBRILLATION = 0.2
_WEIGHT_OF_BARE_BASELINE = 40
# Every beat has its other points, so their threshold is too low to matter.
_NO_THRESHOLD = -4


def possible_parts() -> list[tuple[int, int, int]]:
    """Each as the reach of its window, the degree of its fit, and its offset."""
    parts = []
    for reach, highest_degree in WINDOWS.items():
        offsets = {4 * round(reach * halves / 8) for halves in range(-6, 7)}
        for offset in sorted(each for each in offsets if abs(each) <= _FARTHEST_PART):
            parts += [(reach, degree, offset) for degree in range(highest_degree + 1)]
    return parts


PARTS = possible_parts()


def examples_of(leads: list[Lead], point: str) -> tuple[np.ndarray, np.ndarray]:
    """For each anchor: the logarithms over its range, and the nearest mark or NaN."""
    anchor, offsets, _ = SEARCHES[point]
    logarithms = []
    marks = []
    for lead in leads:
        anchors = lead.found[anchor]
        places = MARGIN + anchors[:, None] + lead.samples(np.array(offsets))
        shifts = lead.samples(np.array([offset for *_, offset in PARTS]))
        columns = [lead.logarithms[p[:2]][places + n] for p, n in zip(PARTS, shifts, strict=True)]
        logarithms.append(np.stack(columns, axis=-1))
        apart = (np.r_[lead.marks[point], np.inf] - anchors[:, None]) * 1000 / lead.rate
        nearest = np.abs(apart - np.mean(offsets)).argmin(axis=1)
        marks.append(apart[np.arange(len(anchors)), nearest])
    nearest = np.concatenate(marks)
    is_inside = (nearest >= offsets[0] - 8) & (nearest <= offsets[-1] + 8)
    return np.concatenate(logarithms), np.where(is_inside, nearest, np.nan)


def fitted_text(leads: list[Lead], left_out: int | None) -> str:
    """The blends and searches, from all leads but those of one fold."""
    leads = [lead for lead in leads if lead.fold != left_out]
    tables = []
    for point, (anchor, span, blur) in SEARCHES.items():
        offsets = np.array(span)
        logarithms, marks = examples_of(leads, point)
        counts = [len(lead.found[anchor]) for lead in leads]
        weights = np.repeat([lead.weight for lead in leads], counts)
        used = np.isfinite(marks)
        kinds = np.repeat([lead.kind for lead in leads], counts)
        if point == "p_peak":
            lacking = np.repeat([lead.lacks_p_waves for lead in leads], counts)
            weights[lacking] *= np.where(
                kinds[lacking] == "drawn", _WEIGHT_OF_BARE_BASELINE, _WEIGHT_OF_FIBRILLATION
            )
            used |= lacking
        examples = Examples(logarithms[used], offsets, marks[used], weights[used], blur)
        widest = PARTS.index((max(WINDOWS), 0, 0))
        scorer = Regression(examples).scorer(widest, _PARTS_OF_A_POINT)

        found = offsets[scorer.best(logarithms, offsets)]
        for lead, of_lead in zip(leads, np.split(found, np.cumsum(counts)), strict=False):
            lead.found[point] = lead.found[anchor] + lead.samples(of_lead)
        threshold = _NO_THRESHOLD
        if point == "p_peak":
            highest = np.where(np.isfinite(marks), scorer.lcr(logarithms).max(axis=1), np.nan)
            lowest = (np.nanquantile(highest[kinds == k], _MISSED_P_WAVES) for k in LUDB_LEADS)
            threshold = round(float(min(lowest)), 3)
        tables.append(_as_toml(point, scorer, threshold))
    return "".join(tables)


def _as_toml(point: str, scorer: Scorer, threshold: float) -> str:
    """An LCR subtracts the test's logarithm, so the parts with negative weights are the test."""
    anchor, offsets, _ = SEARCHES[point]
    lines = []
    for name, sign in ((point, -1), (f"not_{point}", 1)):
        lines += ["", f"[costs.waves.hypotheses.{name}]", "parts = ["]
        for part, weight in sorted(zip(scorer.parts, scorer.weights, strict=True)):
            reach, degree, offset = PARTS[part]
            if (share := round(sign * weight * WHOLE_WEIGHT)) > 1:
                fit = f"{_MODELS[degree]}_{2 * reach}"
                lines.append(
                    f'    {{ hypothesis = "{fit}", at = "{offset} ms", weight = {share} }},'
                )
        lines.append("]")
    lines += [
        "",
        f"[detectors.{point}]",
        'cost = "waves"',
        f'test = "{point}"',
        f'against = "not_{point}"',
        f"threshold = {threshold}",
        f'search.around = "{_OBSERVERS.get(point, anchor)}"',
        f'search.from = "{offsets[0]} ms"',
        f'search.to = "{offsets[-1]} ms"',
        f'search.expected = "{scorer.expected:.0f} ms"',
        f'search.spread = "{scorer.spread:.0f} ms"',
    ]
    return "\n".join(lines) + "\n"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("ludb", type=Path)
    parser.add_argument("qtdb", type=Path)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    leads = marked_leads(options.ludb, options.qtdb)
    with ProcessPoolExecutor(options.jobs) as pool:
        whole, *folds = pool.map(partial(fitted_text, leads), [None, *range(FOLDS)])
    PRESET.write_text(with_fit(PRESET.read_text("utf-8"), whole), "utf-8")
    for fold, text in enumerate(folds):
        (FOLDS_FOLDER / f"delineate_{fold}.toml").write_text(text, "utf-8")


if __name__ == "__main__":
    main()
