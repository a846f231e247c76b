"""The report of `alssm score --ec57`, as text and as JSON."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from math import isnan
from pathlib import Path

from alssm.applications.scoring.ec57 import (
    CLASSES,
    Comparison,
    Figures,
    Matrix,
    averaged,
    beat_figures,
    gross_matrix,
    gross_tally,
)
from alssm_cli.output.tables import printable, table

_BEAT_HEADINGS = (
    "QRS Se",
    "QRS +P",
    "V Se",
    "V +P",
    "V FPR",
    "V F1",
    "S Se",
    "S +P",
    "S FPR",
    "S F1",
)
_EPISODE_HEADINGS = "E Se", "E +P", "D Se", "D +P", "D Sp"
_KEY = (
    "All figures are percentages. Se is the sensitivity, +P the positive predictivity, Sp the\n"
    "specificity and FPR the false positive rate. E counts episodes, and D their duration. Gross\n"
    "figures pool all records, and average ones count each record alike."
)


def ec57_text(comparisons: Mapping[Path, Comparison], skipped: float) -> str:
    every = [*comparisons.values()]
    names = [printable(path.stem) for path in comparisons]
    hours = sum(each.seconds for each in every) / 3600
    records = f"{len(every):,} records" if len(every) > 1 else "1 record"
    parts = [f"{records}, {hours:.2f} hours after the first {skipped:g} s of each"]
    if matrix := gross_matrix(every):
        rows = [(marked, *(matrix[marked, given] for given in CLASSES)) for marked in CLASSES]
        title = (
            "Beats: the marks' classes in the rows, and the events' in the columns; O is no beat"
        )
        parts.append(f"{title}\n{table([('', *map(str.lower, CLASSES)), *rows], '  ')}")
        figures = [beat_figures(each.matrix) for each in every]
        cells = [(name, *_percentages(each)) for name, each in zip(names, figures, strict=True)]
        cells.append(("gross", *_percentages(beat_figures(matrix))))
        cells.append(("average", *_percentages(averaged(figures))))
        parts.append(table([("record", *_BEAT_HEADINGS), *cells], "  "))
    parts += (_episode_table(episode, names, every) for episode in every[0].episodes)
    return "\n\n".join([*parts, _KEY])


def _episode_table(episode: str, names: Sequence[str], every: Sequence[Comparison]) -> str:
    tallies = dict(enumerate(each.episodes[episode] for each in every))
    shown = [(names[n], tally) for n, tally in tallies.items() if tally.marked or tally.given]
    if not shown:
        return f"{episode}: none is marked, and none is given"
    rows: list[Sequence[object]] = [("record", "marked", "given", *_EPISODE_HEADINGS)]
    for name, tally in [*shown, ("gross", gross_tally(every, episode))]:
        rows.append((name, tally.marked, tally.given, *_percentages(tally.figures)))
    average = averaged([tally.figures for tally in tallies.values()])
    rows.append(("average", "", "", *_percentages(average)))
    return f"{episode}, in the records that have any\n{table(rows, '  ')}"


def _percentages(figures: Figures) -> list[str]:
    return ["-" if isnan(share) else f"{100 * share:.2f}" for share in figures.values()]


def ec57_json(comparisons: Mapping[Path, Comparison], skipped: float) -> str:
    every = [*comparisons.values()]
    episodes = every[0].episodes
    pooled = {name: gross_tally(every, name) for name in episodes}
    gross = Comparison(gross_matrix(every), pooled, sum(each.seconds for each in every), [], [])
    average = {
        "beats": _defined(averaged([beat_figures(each.matrix) for each in every])),
        "episodes": {
            name: _defined(averaged([each.episodes[name].figures for each in every]))
            for name in episodes
        },
    }
    records = [{"record": str(path), **_tables(each)} for path, each in comparisons.items()]
    report = {"format": 1, "skipped_seconds": skipped, "records": records}
    return json.dumps(report | {"gross": _tables(gross), "average": average}, indent=2)


def _tables(comparison: Comparison) -> dict[str, object]:
    tallies = comparison.episodes.items()
    return {
        "seconds": comparison.seconds,
        "matrix": {marked: _row(comparison.matrix, marked) for marked in CLASSES},
        "beats": _defined(beat_figures(comparison.matrix)),
        "episodes": {name: asdict(tally) | _defined(tally.figures) for name, tally in tallies},
    }


def _row(matrix: Matrix, marked: str) -> dict[str, int]:
    return {given: matrix[marked, given] for given in CLASSES}


def _defined(figures: Figures) -> dict[str, float | None]:
    return {key: None if isnan(share) else share for key, share in figures.items()}
