"""Fits `monitor` without each fold of the patients, and scores it on that fold."""

import argparse
import tempfile
from collections.abc import Mapping, Sequence
from concurrent.futures import Executor, ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path

from alssm.applications.scoring.ec57 import (
    Comparison,
    beat_figures,
    compared,
    gross_matrix,
    gross_tally,
)
from alssm.compiler.spec.reading import spec_text
from benchmarks.databases import FOLDS, Record, records_in
from benchmarks.monitor.alarms import EPISODES, judged, summary
from benchmarks.monitor.disturbed import KINDS, write_disturbed
from benchmarks.monitor.drawn import write_drawn
from benchmarks.monitor.training import Lead, fitted, lessons_of, run_lead

DATABASES = "mitdb", "svdb", "cudb", "vfdb", "cinc2017"
FIBRILLATION = "ventricular_fibrillation"
WITHOUT_TACHYCARDIA = f"{FIBRILLATION}, with marked VT left out"
SHOWN = {
    "mitdb": ["atrial_fibrillation", "ventricular_tachycardia", FIBRILLATION, "no_signal"],
    "svdb": ["atrial_fibrillation", FIBRILLATION, "no_signal"],
    "cudb": [FIBRILLATION],
    "vfdb": [FIBRILLATION, WITHOUT_TACHYCARDIA],
    "cinc2017": ["atrial_fibrillation"],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path, help=f"holds {', '.join(DATABASES)}, cinc2015, nstdb")
    parser.add_argument("--spec", default="monitor")
    parser.add_argument("--engine", default="golden", choices=["golden", "c"])
    parser.add_argument("--output", type=Path, help="write the spec, fitted to all records, here")
    arguments = parser.parse_args()
    text = spec_text(arguments.spec)
    databases = {name: records_in(arguments.folder / name) for name in DATABASES}
    with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor() as pool:
        originals = databases["mitdb"] + databases["svdb"]
        noises = arguments.folder / "nstdb"
        databases["disturbed"] = [*write_disturbed(originals, noises, Path(folder))]
        drawn = {"drawn": [*write_drawn(Path(folder))]}
        lessons = lessons_of(text, arguments.engine, databases | drawn, pool)
        folds = [fitted(text, lessons, fold) for fold in range(FOLDS)]
        whole = fitted(text, lessons, None)
        if arguments.output:
            arguments.output.write_text(whole, encoding="utf-8")
        print_scores(folds, arguments.engine, databases, pool)
        print_alarms(whole, arguments.engine, records_in(arguments.folder / "cinc2015"), pool)


def print_scores(
    folds: Sequence[str], engine: str, databases: Mapping[str, Sequence[Record]], pool: Executor
) -> None:
    for name, records in databases.items():
        leads = [Lead(name, record) for record in sorted(records, key=lambda each: each.fold)]
        texts = [folds[lead.record.fold] for lead in leads]
        every = [*pool.map(_compared, texts, [engine] * len(leads), leads, chunksize=4)]
        if name in ("mitdb", "svdb"):
            figures = beat_figures(gross_matrix(every))
            for label in "vs":
                keys = ("f1", "sensitivity", "predictivity")
                shares = (f"{key} {100 * figures[f'{label}_{key}']:.1f}" for key in keys)
                print(f"{name}, {label.upper()} beats: {', '.join(shares)}")
        for episode in SHOWN.get(name, ()):
            _print_episode(f"{name}, {episode}", every, episode)
        for kind in KINDS if name == "disturbed" else ():
            pairs = zip(leads, every, strict=True)
            of_kind = [each for lead, each in pairs if lead.record.header.stem.endswith(kind)]
            counts = {
                episode: sum(each.episodes[episode].given > 0 for each in of_kind)
                for episode in every[0].episodes
                if episode != WITHOUT_TACHYCARDIA
            }
            print(f"{len(of_kind)} records with {kind}: {counts}")


def _compared(text: str, engine: str, lead: Lead) -> Comparison:
    """Whole records count, and a tachycardia counts against fibrillation."""
    run = run_lead(text, engine, lead)
    table = run.spec.episodes[FIBRILLATION]
    lenient = table.model_copy(update={"marks": (*table.marks, "?(VT")})
    spec = run.spec.model_copy(
        update={"episodes": run.spec.episodes | {WITHOUT_TACHYCARDIA: lenient}}
    )
    events = run.events | {WITHOUT_TACHYCARDIA: run.events[FIBRILLATION]}
    return compared(replace(run, spec=spec, events=events), skipped=0)


def _print_episode(title: str, every: Sequence[Comparison], episode: str) -> None:
    figures = gross_tally(every, episode).figures
    keys = (
        "duration_sensitivity",
        "duration_specificity",
        "episode_sensitivity",
        "episode_predictivity",
    )
    print(f"{title}: {', '.join(f'{key} {100 * figures[key]:.1f}' for key in keys)}")


def print_alarms(text: str, engine: str, records: Sequence[Record], pool: Executor) -> None:
    """No weight is fitted to these records."""
    count = len(records)
    alarms = [*pool.map(judged, [text] * count, [engine] * count, records, chunksize=4)]
    for episode in EPISODES.values():
        print(f"cinc2015, {episode}: {summary(each for each in alarms if each.episode == episode)}")
    print(f"cinc2015: {summary(alarms)}")


if __name__ == "__main__":
    main()
