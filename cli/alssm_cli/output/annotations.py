"""Events as a WFDB annotation file."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from alssm import Event, Spec
from alssm.applications.scoring.marks import BEAT_SYMBOLS, FLUTTER, RHYTHM_CHANGE, sure_and_unsure
from alssm.compiler.rules.detector import DetectorRule, label_of
from alssm.compiler.stages.episode import START
from alssm.recordings.formats.wfdb_annotations import write_annotation_file
from alssm.recordings.table.context import Annotation

_NUMBERS = 128
_NORMAL_RHYTHM = "(N"


def write_annotations(
    path: Path,
    events: Sequence[Event],
    spec: Spec,
    rules: Sequence[DetectorRule],
    rate: float | None,
) -> None:
    """A beat's symbol is its label if that is one of PhysioNet's, and else `N`.

    Each has its detector's number and its names. An episode's start and end are comments, and
    changes of the rhythm too if it has `marks`.
    """
    numbers = {rule.name: number % _NUMBERS for number, rule in enumerate(rules)}
    notes = []
    for event in events:
        label = label_of(event)
        is_episode = event.detector in spec.episodes
        symbol = label if label in BEAT_SYMBOLS else "N"
        names = event.detector, event.hypothesis, "" if label == symbol else label
        text = ".".join(filter(None, names))
        note = Annotation(event.index, text, channel=event.stream, number=numbers[event.detector])
        notes.append(note if is_episode else replace(note, symbol=symbol))
    for stream in range(spec.input.streams):
        notes += _rhythms([event for event in events if event.stream == stream], spec, stream)
    write_annotation_file(path, notes, rate)


def _rhythms(events: Sequence[Event], spec: Spec, stream: int) -> Iterator[Annotation]:
    """A file has one rhythm at a time. Of the open episodes, the first in the spec names it."""
    marks = {name: sure_and_unsure(table.marks)[0] for name, table in spec.episodes.items()}
    rhythms = {name: [each for each in marks[name] if each.startswith("(")] for name in marks}
    is_open = {name: False for name in rhythms if rhythms[name]}
    changes = {0: _NORMAL_RHYTHM} if is_open else {}
    for event in (event for event in events if event.detector in marks):
        starts = label_of(event) == START
        if FLUTTER in marks[event.detector]:
            yield Annotation(event.index, "", symbol="[" if starts else "]", channel=stream)
        if event.detector in is_open:
            is_open[event.detector] = starts
            names = (rhythms[name][0] for name in is_open if is_open[name])
            changes[event.index] = next(names, _NORMAL_RHYTHM)
    last = None
    for index, rhythm in changes.items():
        if rhythm != last:
            yield Annotation(index, rhythm, symbol=RHYTHM_CHANGE, channel=stream)
        last = rhythm
