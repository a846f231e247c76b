"""`alssm fit`."""

import logging
import re
from argparse import Namespace
from collections.abc import Collection, Iterable, Sequence
from contextlib import ExitStack, suppress
from functools import partial
from itertools import chain
from math import isnan

from alssm import InputError
from alssm.applications.classifying.decisions import Decision, decisions_of
from alssm.applications.classifying.examples import Examples, lesson_of_record, showing_inputs
from alssm.applications.scoring.records import Record
from alssm.compiler.spec.reading import spec_of, toml_tables
from alssm.system.errors import require_known, shortened
from alssm.system.files import staged_file
from alssm_cli.commands.marked_records import keep_the_records, on_each_record, spec_and_records
from alssm_cli.inputs.engines import PlainEngine
from alssm_cli.output.tables import table

_log = logging.getLogger(__name__)

_HEADINGS = "detector", "label or sign", "events", "sens. %", "pos. pred. %", "F1 %"
_MOST_EMPHASIS = 1000


def fit(arguments: Namespace) -> None:
    text, records = spec_and_records(arguments)
    decisions = _chosen_decisions(arguments, text)
    emphasis = _emphasis(arguments.emphasis, [*chain(*(each.outcomes for each in decisions))])
    folds = _folds(records, arguments.patient, arguments.folds)
    keep_the_records(arguments, records)
    with ExitStack() as stack:
        output = arguments.output and stack.enter_context(staged_file(arguments.output))
        work = partial(lesson_of_record, showing_inputs(text), PlainEngine(arguments.engine))
        lessons = on_each_record(arguments, "Running", work, records)
        rows: list[Sequence[object]] = []
        for decision in decisions:
            examples = [lesson.examples[decision.detector] for lesson in lessons]
            text = decision.written_into(text, decision.fitted(examples, emphasis))
            by_fold = [[examples[number] for number in fold] for fold in folds]
            rows += _cross_validation(decision, by_fold, emphasis)
        if output:
            output.write_text(text, encoding="utf-8")
    if rows:
        title = f"Cross-validation in {len(folds)} folds of patients, event by event:"
        _log.info("%s\n%s", title, table([_HEADINGS, *rows]))
    if not output:
        print(text, end="")


def _chosen_decisions(arguments: Namespace, text: str) -> list[Decision]:
    if not (decisions := decisions_of(spec_of(toml_tables(text), rate=None))):
        raise InputError(f"{arguments.spec}: it has no classifier with 'marks'; add one")
    require_known("decision", arguments.only, [each.name for each in decisions], "--only")
    return [each for each in decisions if each.name in (arguments.only or [each.name])]


def _emphasis(options: Iterable[str], outcomes: Collection[str]) -> dict[str, float]:
    factors = {}
    for option in options:
        name, _, factor = option.partition("=")
        require_known("label or sign", [name], [*filter(None, outcomes)], "--emphasis")
        factors[name] = 0.0
        with suppress(ValueError):
            factors[name] = float(factor)
        if not 1 / _MOST_EMPHASIS <= factors[name] <= _MOST_EMPHASIS:
            raise InputError(
                f"--emphasis {shortened(option)}: write NAME=FACTOR, with a factor from "
                f"{1 / _MOST_EMPHASIS} to {_MOST_EMPHASIS}"
            )
    return factors


def _folds(records: Sequence[Record], pattern: str | None, count: int) -> list[list[int]]:
    """Returns the numbers of each fold's records. Patients are dealt to the folds in turn."""
    if count < 2:
        raise InputError(
            f"--folds {count}: one fold is tried with the others' weights; give 2 or more"
        )
    try:
        found = [re.search(pattern or ".*", record.path.stem) for record in records]
    except re.error as error:
        raise InputError(f"--patient: it is no regular expression ({error}); correct it") from None
    patients = []
    for record, name in zip(records, found, strict=True):
        if not name:
            raise InputError(f"--patient: it matches nothing in {record.path.stem}; widen it")
        patients.append((record.path.parent, name[0]))
    order = [*dict.fromkeys(patients)]
    folds: list[list[int]] = [[] for _ in order[:count]]
    for number, patient in enumerate(patients):
        folds[order.index(patient) % count].append(number)
    return folds


def _cross_validation(
    decision: Decision, folds: Sequence[Sequence[Examples]], emphasis: dict[str, float]
) -> list[Sequence[object]]:
    try:
        tallies = decision.cross_validated(folds, emphasis)
    except InputError:
        _log.warning(
            "Warning: %r of %r cannot be cross-validated, as the marks of one outcome lie in only "
            "one fold; its weights may fail on other patients, so add records",
            decision.name,
            decision.detector,
        )
        return []
    rows: list[Sequence[object]] = []
    for outcome, score in tallies.items():
        shares = score.sensitivity, score.predictivity, score.f1
        cells = ("-" if isnan(share) else f"{100 * share:.2f}" for share in shares)
        rows.append((decision.detector, outcome, score.marks, *cells))
    return rows
