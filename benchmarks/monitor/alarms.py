"""The bedside alarms of the PhysioNet Challenge 2015, from two leads."""

from collections import Counter
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

import wfdb

from alssm import parse_spec
from alssm.applications.scoring.runs import stretches_of
from alssm.applications.scoring.stretches import Stretches
from alssm.compiler.spec.costs import cost_set
from alssm.recordings.reading import Choices, read_recording
from alssm.recordings.samples.codes import CheckedRecording
from alssm.recordings.samples.preparation import Treatment
from alssm_cli.inputs.engines import PlainEngine
from benchmarks.databases import Record

EPISODES = {
    "Asystole": "pause",
    "Bradycardia": "bradycardia",
    "Tachycardia": "tachycardia",
    "Ventricular_Tachycardia": "ventricular_tachycardia",
    "Ventricular_Flutter_Fib": "ventricular_fibrillation",
}
# A monitor must sound within so many seconds of the cause. Each record ends at its alarm.
_LAST_SECONDS = 10
# The challenge counts a missed true alarm so many times.
_COST_OF_A_MISS = 5


class Alarm(NamedTuple):
    episode: str
    is_true: bool
    sounds: bool


@cache
def _engine(text: str, engine: str, rate: float) -> tuple:
    spec = parse_spec(text, rate=rate, channels=2)
    return spec, *PlainEngine(engine)(spec)


def judged(text: str, engine_name: str, record: Record) -> Alarm:
    """An alarm sounds if the episode of its own kind is open in the last seconds."""
    header = wfdb.rdheader(record.header.with_suffix(""))
    kind, verdict = header.comments[:2]
    spec, engine, interface = _engine(text, engine_name, header.fs)
    events = []
    with read_recording(record.header, spec.input, Choices(columns=["1", "2"])) as recording:
        codes = CheckedRecording(
            recording, interface, spec.input, cost_set(spec), Treatment(bridge=True)
        )
        for given, last in codes.pushes():
            events += engine.push(*given, last=last).events
    length = header.sig_len
    episodes = stretches_of([event for event in events if event.detector == EPISODES[kind]], length)
    ending = Stretches.between(length - round(_LAST_SECONDS * header.fs), length)
    return Alarm(EPISODES[kind], verdict == "True alarm", bool(episodes.touching(ending)))


def summary(alarms: Iterable[Alarm]) -> str:
    counts = Counter((alarm.is_true, alarm.sounds) for alarm in alarms)
    true = counts[True, True] + counts[True, False]
    false = counts[False, True] + counts[False, False]
    right = counts[True, True] + counts[False, False]
    score = right / max(1, right + counts[False, True] + _COST_OF_A_MISS * counts[True, False])
    return (
        f"{counts[True, True]} of {true} true alarms sound, and {counts[False, False]} of {false} "
        f"false ones do not; score {100 * score:.1f}"
    )
