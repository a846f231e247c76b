"""What the commands share that take a spec and some marked records."""

import logging
from argparse import Namespace
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Protocol, TypeVar

from alssm import InputError
from alssm.applications.scoring.records import Record, record_paths
from alssm.compiler.lengths import parse_length
from alssm.compiler.spec.reading import input_of, plain_toml, spec_text, toml_tables
from alssm.system.errors import require_one_stream
from alssm_cli.commands.workers import workers
from alssm_cli.inputs.loading import keep_files, reading_choices, treatment_of
from alssm_cli.output.progress import progress_bar

_log = logging.getLogger(__name__)


class Remarked(Protocol):
    """What has come of one record."""

    @property
    def notes(self) -> Sequence[str]: ...

    @property
    def warnings(self) -> Sequence[str]: ...


_Outcome = TypeVar("_Outcome", bound=Remarked)


def spec_and_records(arguments: Namespace) -> tuple[str, list[Record]]:
    """Returns the spec as TOML."""
    require_one_stream(input_of(arguments.spec).streams, arguments.command)
    text = plain_toml(spec_text(arguments.spec))
    if not toml_tables(text).get("detectors"):
        raise InputError(f"{arguments.spec}: it has no detector to score; add [detectors.NAME]")
    choices = reading_choices(arguments, first_signals=True)
    how = arguments.annotator, arguments.rate, treatment_of(arguments)
    tolerance = parse_length(arguments.tolerance, "--tolerance")
    given = [path.absolute() if arguments.scheduler else path for path in arguments.records]
    return text, [Record(path, choices, *how, tolerance) for path in record_paths(given)]


def keep_the_records(arguments: Namespace, records: Iterable[Record]) -> None:
    """Refuses an output that would replace the spec, or any file of a record."""
    beside = []
    for record in records:
        beside += [path for path in record.path.parent.glob("*") if path.stem == record.path.stem]
    keep_files(arguments, [arguments.spec, *(p for p in beside if p.suffix != ".toml")], ["output"])


def on_each_record(
    arguments: Namespace, title: str, work: Callable[[Record], _Outcome], records: Sequence[Record]
) -> list[_Outcome]:
    """Shares the work out, and tells its notes."""
    finished = {}
    with (
        workers(arguments.scheduler, arguments.jobs, len(records)) as pool,
        progress_bar(title) as progress,
    ):
        for record, outcome in pool.share(work, records):
            finished[record.path] = outcome
            progress(len(finished) / len(records))
    outcomes = [finished[record.path] for record in records]
    tell_notes(records, outcomes)
    return outcomes


def tell_notes(records: Iterable[Record], outcomes: Iterable[Remarked]) -> None:
    """A warning that holds for several records is given once."""
    warned = defaultdict(list)
    for record, outcome in zip(records, outcomes, strict=True):
        for note in outcome.notes:
            _log.warning("Note: %s: %s", record.path, note)
        for warning in outcome.warnings:
            warned[warning].append(record.path)
    for warning, (first, *others) in warned.items():
        more = f" and {len(others)} more" if others else ""
        _log.warning("Warning: %s%s: %s", first, more, warning)
