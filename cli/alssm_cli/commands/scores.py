"""`alssm score` and `alssm tune`."""

import json
import logging
from argparse import Namespace
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack
from functools import partial
from itertools import chain, product
from math import isnan
from pathlib import Path

from alssm import FlowError, InputError
from alssm.applications.scoring.ec57 import compare_record
from alssm.applications.scoring.knobs import Knob, chosen_knobs, knobs_of
from alssm.applications.scoring.records import Record
from alssm.applications.scoring.score import Score
from alssm.applications.scoring.trials import Outcome, total_scores, trial
from alssm.applications.scoring.tuning import Tuning
from alssm.compiler.spec.reading import toml_tables
from alssm.system.files import staged_file
from alssm_cli.commands.marked_records import (
    keep_the_records,
    on_each_record,
    spec_and_records,
    tell_notes,
)
from alssm_cli.commands.workers import Workers, WorkersLostError, workers
from alssm_cli.inputs.engines import PlainEngine
from alssm_cli.output.ec57_report import ec57_json, ec57_text
from alssm_cli.output.progress import progress_bar
from alssm_cli.output.tables import printable, table

_log = logging.getLogger(__name__)

# EC57 gives a device so long to learn.
_SKIPPED_SECONDS = 300
_HEADINGS = "marks", "missed", "false", "sens. %", "pos. pred. %", "F1 %"
# The units for timing errors, and how many of each make a millisecond.
_UNITS = {"ms": 1, "µs": 1e3, "ns": 1e6}
_FIGURES = (
    "marks",
    "missed",
    "false",
    "sensitivity",
    "predictivity",
    "f1",
    "mean_error",
    "deviation",
)


def score(arguments: Namespace) -> None:
    text, records = spec_and_records(arguments)
    if arguments.ec57:
        _score_by_ec57(arguments, text, records)
        return
    if arguments.skip is not None:
        raise InputError("--skip is for --ec57; add that, or leave it out")
    if toml_tables(text).get("episodes"):
        _log.warning("Note: --ec57 scores the labels and the episodes too")
    finished: dict[Path, Outcome] = {}
    try:
        with (
            workers(arguments.scheduler, arguments.jobs, len(records)) as pool,
            progress_bar("Scoring") as progress,
        ):
            for record, outcome in _trials(pool, text, arguments.engine, records):
                finished[record.path] = outcome
                progress(len(finished) / len(records))
    except WorkersLostError as error:
        if not finished:
            raise
        _print_scores(arguments, records, finished)
        raise FlowError(
            f"{error}. The figures above are of only {len(finished):,} of {len(records):,} records"
        ) from None
    _print_scores(arguments, records, finished)


def _score_by_ec57(arguments: Namespace, text: str, records: Sequence[Record]) -> None:
    skipped = _SKIPPED_SECONDS if arguments.skip is None else arguments.skip
    if not 0 <= skipped < 1e9:
        raise InputError(f"--skip {skipped:g}: give the seconds to leave out, from 0")
    if arguments.record_layout:
        raise InputError("--ec57 takes one recording in each file; leave out --records")
    work = partial(compare_record, text, PlainEngine(arguments.engine), skipped)
    outcomes = on_each_record(arguments, "Scoring", work, records)
    short = [record for record, each in zip(records, outcomes, strict=True) if not each.seconds]
    if len(short) == len(records):
        raise InputError(
            f"{short[0].path}: it ends within the {skipped:g} s that are left out; give --skip 0"
        )
    if short:
        _log.warning("Note: %d records end within the %g s that are left out", len(short), skipped)
    comparisons = dict(zip((record.path for record in records), outcomes, strict=True))
    print((ec57_json if arguments.json else ec57_text)(comparisons, skipped))


def _print_scores(
    arguments: Namespace, records: Sequence[Record], finished: Mapping[Path, Outcome]
) -> None:
    records = [record for record in records if record.path in finished]
    outcomes = [finished[record.path] for record in records]
    _tell_notes(records, outcomes)
    totals = total_scores(outcomes)
    if arguments.json:
        each = [
            {"record": str(record.path), "signals": o.signals, "scores": _figures(o.scores)}
            for record, o in zip(records, outcomes, strict=True)
        ]
        print(json.dumps({"format": 1, "records": each, "total": _figures(totals)}, indent=2))
        return
    unit = _unit(outcomes)
    rows = []
    for record, outcome in zip(records, outcomes, strict=True):
        source = printable(record.path.stem), printable(", ".join(outcome.signals))
        rows += [(*source, name, *_cells(score, unit)) for name, score in outcome.scores.items()]
    rows += [("total", "", name, *_cells(figures, unit)) for name, figures in totals.items()]
    print(table([("record", "signal", "detector", *_headings(unit)), *rows]))


def tune(arguments: Namespace) -> None:
    first, records = spec_and_records(arguments)
    knobs = chosen_knobs(knobs_of(first), arguments.vary)
    keep_the_records(arguments, records)
    with ExitStack() as stack:
        output = arguments.output and stack.enter_context(staged_file(arguments.output))
        pool = stack.enter_context(workers(arguments.scheduler, arguments.jobs, len(records)))

        def totals(text: str, engine: str) -> dict[str, Score]:
            return total_scores(_outcomes(pool, text, engine, records))

        tuning = Tuning(first, knobs, arguments.engine, totals)
        outcomes = _outcomes(pool, first, tuning.exact_engine, records)
        _tell_notes(records, outcomes)
        before = total_scores(outcomes)
        lost = None
        try:
            with progress_bar("Tuning") as progress:
                for done in tuning.trials(arguments.trials):
                    progress(done / arguments.trials)
            after = tuning.confirm(before)
        except WorkersLostError as error:
            if tuning.best == first:
                raise
            lost = error
        best = tuning.best
        if best == first:
            _log.warning("Note: no better settings were found; more --trials may find some")
        if output:
            output.write_text(best, encoding="utf-8")
    if not lost:
        _tell_changes(knobs, (first, best), {"before": before, "after": after}, _unit(outcomes))
    if not output:
        print(best, end="")
    if lost:
        raise FlowError(f"{lost}. The best spec so far is written, and tune can go on from it")


def _trials(
    pool: Workers, text: str, engine: str, records: Sequence[Record]
) -> Iterator[tuple[Record, Outcome]]:
    return pool.share(partial(trial, text, PlainEngine(engine)), records)


def _outcomes(pool: Workers, text: str, engine: str, records: Sequence[Record]) -> list[Outcome]:
    outcomes = {record.path: outcome for record, outcome in _trials(pool, text, engine, records)}
    return [outcomes[record.path] for record in records]


def _tell_notes(records: Iterable[Record], outcomes: Sequence[Outcome]) -> None:
    if unscored := outcomes[0].unscored:
        _log.warning(
            "Note: the marks are of beats, so what lies beside a beat is not scored: %s",
            ", ".join(unscored),
        )
    tell_notes(records, outcomes)


def _tell_changes(
    knobs: Sequence[Knob],
    texts: Sequence[str],
    totals: Mapping[str, Mapping[str, Score]],
    unit: str,
) -> None:
    old, new = (dict(chain(*(knob.values(text).items() for knob in knobs))) for text in texts)
    if changes := [(key, old[key], "→", new[key]) for key in old if old[key] != new[key]]:
        _log.info("%s\n", table(changes))
    rows = [
        (when, name, *_cells(totals[when][name], unit))
        for name, when in product(totals["before"], totals)
    ]
    _log.info("%s", table([("", "detector", *_headings(unit)), *rows]))


def _unit(outcomes: Sequence[Outcome]) -> str:
    """The largest in which the tolerance is at least 1."""
    tolerance = max(outcome.tolerance_ms for outcome in outcomes)
    return next((unit for unit, count in _UNITS.items() if tolerance * count >= 1), "ns")


def _headings(unit: str) -> list[str]:
    return [*_HEADINGS, f"error {unit}", f"SD {unit}"]


def _cells(score: Score, unit: str) -> list[str]:
    shares = (f"{100 * share:.2f}" for share in (score.sensitivity, score.predictivity, score.f1))
    cells = [
        score.marks,
        score.missed,
        score.false,
        *shares,
        f"{score.mean_error * _UNITS[unit]:+.1f}",
        f"{score.deviation * _UNITS[unit]:.1f}",
    ]
    return ["-" if "nan" in str(cell) else str(cell) for cell in cells]


def _figures(scores: Mapping[str, Score]) -> dict[str, dict[str, float | None]]:
    return {
        name: {key: None if isnan(value := getattr(score, key)) else value for key in _FIGURES}
        for name, score in scores.items()
    }
