"""`alssm cluster`."""

import csv
import logging
import sys
from argparse import Namespace
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from alssm import InputError, make_plan
from alssm.applications.features.clustering import Grouping, SampleGrouping
from alssm.engines.runtime.engine import joined
from alssm.recordings.recording import Recording
from alssm.system.files import staged_file
from alssm_cli.analysis.beats import events_of, results_of, windows_at
from alssm_cli.inputs.loading import checked_codes, keep_inputs, opened_recording
from alssm_cli.output.csv_files import event_writer
from alssm_cli.output.tables import table
from alssm_cli.output.units import in_unit
from alssm_cli.pictures.clusters import Group, clusters_figure, sample_clusters_figure
from alssm_cli.pictures.saving import Drawing, optional_picture

_log = logging.getLogger(__name__)

_MOST_DRAWN = 60
_MOST_DRAWN_SAMPLES = 3000
# The features of all samples are held in memory.
_MOST_SAMPLES = 2_000_000


@dataclass(frozen=True)
class _Outcome:
    """The new spec's `text`, its picture, what prints its labels, and the size of each group."""

    text: str
    drawing: Drawing
    print_labels: Callable[[], object]
    sizes: dict[str, str]


def cluster(arguments: Namespace) -> None:
    arguments.output = arguments.output or Path(f"{Path(arguments.spec).stem}-clusters.toml")
    group = _group_samples if arguments.every_sample else _group_events
    with staged_file(arguments.output) as spec_file:
        arguments.plot = arguments.plot or arguments.output.with_suffix(".png")
        keep_inputs(arguments, "output", "plot")
        with optional_picture(arguments.plot) as draw, opened_recording(arguments) as recording:
            outcome = group(arguments, recording)
            spec_file.write_text(outcome.text, encoding="utf-8")
            draw(outcome.drawing)
    outcome.print_labels()
    _log.info("%s", table([*outcome.sizes.items()]))
    _log.info("Wrote %s and %s", arguments.output, arguments.plot)


def _group_events(arguments: Namespace, recording: Recording) -> _Outcome:
    grouping = Grouping(
        arguments.spec, detector=arguments.detector, degree=arguments.degree, rate=recording.rate
    )
    plan = make_plan(grouping.spec)
    codes = checked_codes(arguments, recording, grouping.spec, plan)
    text, labelling = grouping.grouped(events_of(plan, codes), arguments.k)

    # The labels are those that the new core gives.
    plan = make_plan(labelling)
    events = events_of(plan, codes)
    (rule,) = (rule for rule in plan.detectors if rule.name == grouping.detector)
    found = [event for event in events if event.detector == rule.name]
    groups = []
    for name, centre in labelling.features[grouping.table].centres.items():
        indices = [event.index - rule.shift * plan.hop for event in found if event.cluster == name]
        drawn = indices[:: max(1, -(-len(indices) // _MOST_DRAWN))]
        shape = grouping.space.signals(centre, grouping.offsets)
        groups.append(Group(name, len(indices), windows_at(codes, drawn, grouping.offsets), shape))
    rate = recording.rate or labelling.input.rate
    return _Outcome(
        text,
        lambda: clusters_figure(groups, grouping.offsets, rate),
        lambda: event_writer(sys.stdout, plan, rate)(in_unit(labelling).events(events)),
        {group.name: f"{group.size:,} events" for group in groups},
    )


def _group_samples(arguments: Namespace, recording: Recording) -> _Outcome:
    if recording.length > _MOST_SAMPLES:
        raise InputError(
            f"{recording.name}: its {recording.length:,} samples are past the limit of "
            f"{_MOST_SAMPLES:,}; find the groups in a part, and run the new spec on the whole"
        )
    grouping = SampleGrouping(arguments.spec, rate=recording.rate)
    plan = make_plan(grouping.spec)
    codes = checked_codes(arguments, recording, grouping.spec, plan)
    unlabelled = joined([*results_of(plan, codes)])
    features = grouping.features_in(unlabelled)
    text, labelling = grouping.grouped(features, arguments.k)

    result = joined([*results_of(make_plan(labelling), codes)])
    labels = result.trace[f"{grouping.table}.cluster"].astype(np.int64)
    names = [*labelling.features[grouping.table].centres]
    # The two plans may cut an endless window differently, and so start at different samples.
    index = np.intersect1d(result.index, unlabelled.index)[:_MOST_DRAWN_SAMPLES]
    samples = windows_at(codes, index.tolist(), range(1))[:, 0]
    shown = features[unlabelled.index.searchsorted(index)], labels[result.index.searchsorted(index)]
    rows = zip(result.index.tolist(), (names[label] for label in labels), strict=True)
    return _Outcome(
        text,
        lambda: sample_clusters_figure(samples, index, *shown, names),
        lambda: csv.writer(sys.stdout, lineterminator="\n").writerows(
            [("index", "cluster"), *rows]
        ),
        {name: f"{np.sum(labels == number):,} samples" for number, name in enumerate(names)},
    )
