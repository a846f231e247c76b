"""What a report shows of a whole recording: rates, labels, episodes, templates and mistakes."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from alssm import Event
from alssm.applications.scoring.ec57 import class_of
from alssm.applications.scoring.marks import Marks, is_wave_point
from alssm.applications.scoring.runs import stretches_of
from alssm.applications.scoring.score import TOLERANCE_MS, matched
from alssm.compiler.rules.detector import DetectorRule, label_of
from alssm.compiler.rules.interface import Interface
from alssm.recordings.samples.codes import CheckedRecording
from alssm_cli.pictures.scene import MARK_COLOURS, Scene, colour

_LABEL_COLOURS = "#555555", "#0072b2", "#d55e00", "#b8a900", "#009e73", "#cc79a7", "#56b4e9"
_MOST_TEMPLATES = 12
_EVENTS_FOR_A_SHAPE = 32
_MOST_MISTAKES = 5000
_MOST_POINTS = 400


def overview_of(
    scene: Scene, codes: CheckedRecording, marks: Marks | None
) -> dict[str, Any] | None:
    """A design with no tracker, labels, templates or episodes has one only beside marks."""
    design = scene.design
    rules = [rule for rule in design.comparing if not is_wave_point(rule.name)]
    has_more = any(r.tracker or r.classifier or r.templates or r.episode for r in design.detectors)
    if not rules or not (has_more or marks):
        return None
    rule = rules[0]
    events = [event for event in scene.all_events if event.detector == rule.name]
    labels = rule.classifier.labels if rule.classifier and rule.classifier.labels else ("",)
    counts = Counter(map(label_of, events))
    return {
        "detector": rule.name,
        "length": len(codes),
        "gaps": np.diff([event.index for event in events], prepend=0).tolist(),
        "kinds": [labels.index(label_of(event)) for event in events],
        "labels": [
            {"name": name, "colour": colour(_LABEL_COLOURS, number), "count": counts[name]}
            for number, name in enumerate(labels)
        ],
        "episodes": _episodes(scene, len(codes)),
        "templates": _templates(scene, codes, rule, events) if rule.templates else [],
        "mistakes": marks and scene.rate and _mistakes(rule, events, marks, scene.rate),
    }


def _episodes(scene: Scene, length: int) -> list[dict[str, Any]]:
    episodes = []
    for number, rule in enumerate(rule for rule in scene.design.detectors if rule.episode):
        events = [event for event in scene.all_events if event.detector == rule.name]
        stretches = stretches_of(events, length).pairs
        episodes.append(
            {"name": rule.name, "colour": colour(MARK_COLOURS, number), "at": stretches}
        )
    return episodes


def _templates(
    scene: Scene, codes: CheckedRecording, rule: DetectorRule, events: Sequence[Event]
) -> list[dict[str, Any]]:
    """The first channel's largest. One that replaces another under the same number is new."""
    suffix = "" if "template" in rule.further_fields else "_0"
    founded: dict[int, int] = {}
    members = defaultdict[int, list[Event]](list)
    for event in events:
        number = getattr(event, f"template{suffix}")
        if getattr(event, f"members{suffix}") == 1 or number not in founded:
            founded[number] = event.index
        members[founded[number]].append(event)
    largest = sorted(members.values(), key=len, reverse=True)[:_MOST_TEMPLATES]
    return [
        {
            "number": getattr(group[0], f"template{suffix}"),
            "count": len(group),
            "first": group[0].index,
            "labels": Counter(filter(None, map(label_of, group))).most_common(),
            **_mean_shape(scene.design, codes, group, scene.unit.gain),
        }
        for group in largest
    ]


def _mean_shape(
    design: Interface, codes: CheckedRecording, events: Sequence[Event], gain: float
) -> dict[str, list[float]]:
    """The mean of the first few events, each less its own median. A core keeps only features."""
    offsets = np.arange(-design.samples_before, design.samples_after + 1)
    near = events[0].index + 4 * _EVENTS_FOR_A_SHAPE * len(offsets)
    indices = np.array(
        [event.index for event in events[:_EVENTS_FOR_A_SHAPE] if event.index < near]
    )
    block = codes.between(max(0, indices[0] + offsets[0]), indices[-1] + offsets[-1] + 1)
    shapes = block.samples[:, 0].take(indices[:, np.newaxis] + offsets - block.start, mode="clip")
    mean = (shapes - np.median(shapes, axis=1, keepdims=True)).mean(axis=0) / gain
    shown = slice(None, None, 1 + len(offsets) // _MOST_POINTS)
    return {"offsets": offsets[shown].tolist(), "shape": [float(f"{v:.4g}") for v in mean[shown]]}


def _mistakes(
    rule: DetectorRule, events: Sequence[Event], marks: Marks, rate: float
) -> dict[str, Any]:
    indices = np.array([event.index for event in events], np.int64)
    marked, symbols = marks.beats(rule.name)
    ours, theirs = matched(indices, marked, TOLERANCE_MS * rate / 1000)
    missed = np.delete(marked, theirs)
    false = np.delete(indices, ours)
    found = [(index, "missed", "") for index in missed[marks.cover(missed)].tolist()]
    found += ((index, "false", "") for index in false[marks.cover(false)].tolist())
    for row, mark in zip(ours, theirs, strict=True):
        label = label_of(events[row])
        wanted = symbols[mark] if marks.detectors else class_of(symbols[mark])
        if label and rule.classifier and wanted in rule.classifier.labels and label != wanted:
            found.append((events[row].index, "mislabelled", f"{wanted} as {label}"))
    counts = Counter(kind for _, kind, _ in found)
    return {"marks": len(marked), "counts": counts, "at": sorted(found[:_MOST_MISTAKES])}
