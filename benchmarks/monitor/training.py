"""What each of the preset's decisions is fitted to."""

from collections.abc import Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from alssm.applications.classifying.decisions import decisions_of
from alssm.applications.classifying.examples import LABELS, Lesson, lesson_of, showing_inputs
from alssm.applications.scoring import records
from alssm.applications.scoring.marks import FLUTTER, Marks
from alssm.applications.scoring.runs import Run, run_record
from alssm.compiler.spec.reading import spec_of, toml_tables
from alssm.recordings.reading import Choices
from alssm_cli.inputs.engines import PlainEngine
from benchmarks.databases import Record

# How much a record of each database counts in each decision.
SHARES = {
    LABELS: {"mitdb": 1.5, "svdb": 1, "vfdb": 0.2, "cudb": 0.1, "disturbed": 0.3},
    "irregular": {"mitdb": 5, "svdb": 1, "vfdb": 1, "cinc2017": 1},
    "fibrillation": {
        "mitdb": 1,
        "svdb": 1,
        "vfdb": 2,
        "cudb": 2,
        "cinc2017": 0.3,
        "disturbed": 0.5,
    },
    "noise": {"mitdb": 1, "svdb": 1, "vfdb": 3, "cudb": 3, "cinc2017": 0.3, "disturbed": 1},
}
EMPHASIS = {"fibrillation": 3.5, "noise": 1.5, "irregular": 1.9, "S": 1.2, "Q": 0.3}
_SHARE_OF_DRAWN = 0.25
_SHARE_OF_A_SECOND_LEAD = 0.5
_HAVE_A_SECOND_LEAD = "mitdb", "svdb", "vfdb"
# The marks of cudb lack the tachycardia that leads into most fibrillations.
_UNSURE_SECONDS = 10


class Lead(NamedTuple):
    """One signal of a record, counted from 1."""

    database: str
    record: Record
    column: int = 1


def run_lead(text: str, engine: str, lead: Lead) -> Run:
    choices = Choices(columns=[str(lead.column)], first_signals=True)
    return run_record(text, PlainEngine(engine), records.Record(lead.record.header, choices))


def lessons_of(
    text: str, engine: str, databases: Mapping[str, Sequence[Record]], pool: Executor
) -> dict[Lead, Lesson]:
    leads = []
    for name, members in databases.items():
        columns = (1, 2) if name in _HAVE_A_SECOND_LEAD else (1,)
        for record in members:
            leads += (Lead(name, record, column) for column in columns[: record.signals])
    work = partial(_lesson, showing_inputs(text), engine)
    return dict(zip(leads, pool.map(work, leads, chunksize=4), strict=True))


def fitted(text: str, lessons: Mapping[Lead, Lesson], without_fold: int | None) -> str:
    """Returns the preset with the weights that all other folds give."""
    for decision in decisions_of(spec_of(toml_tables(text), rate=None)):
        examples = []
        for lead, lesson in lessons.items():
            share = (SHARES[decision.name] | {"drawn": _SHARE_OF_DRAWN}).get(lead.database, 0)
            if share and lead.record.fold != without_fold:
                share *= _SHARE_OF_A_SECOND_LEAD if lead.column > 1 else 1
                examples.append(replace(lesson.examples[decision.detector], weight=share))
        text = decision.written_into(text, decision.fitted(examples, EMPHASIS))
    return text


def _lesson(text: str, engine: str, lead: Lead) -> Lesson:
    run = run_lead(text, engine, lead)
    return lesson_of(replace(run, marks=_mended(lead.database, run)))


def _mended(database: str, run: Run) -> Marks:
    """Returns the marks without those that would mislead a fit."""
    marks = run.marks
    if database in ("vfdb", "cinc2017"):
        # Beats can often be told in what these call noise.
        renamed = ((index, name.replace("(NOISE", "(NOISY")) for index, name in marks.rhythms)
        return replace(marks, rhythms=tuple(renamed))
    if database != "cudb":
        return marks
    # Every beat of cudb is marked as normal.
    stretches = marks.stretches([FLUTTER], run.length).pairs
    rhythms: list[tuple[int, str]] = []
    for start, stop in stretches:
        earliest = rhythms[-1][0] if rhythms else 0
        lead_in = max(earliest, start - round(_UNSURE_SECONDS * run.rate))
        rhythms += (lead_in, "(VT"), (start, "(VF"), (stop, "(N")
    return Marks(np.zeros(0, np.int64), (), rhythms=tuple(rhythms))
