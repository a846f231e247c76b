"""What the costs and the detectors of a spec must keep together."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from alssm.compiler.limits import MOST_WINDOW
from alssm.compiler.rules.flaws import flaw_of_inputs, flaw_of_taps
from alssm.compiler.rules.timing import Timetable
from alssm.compiler.rules.watches import check_room
from alssm.compiler.spec.schema import Spec
from alssm.compiler.spec.sources import templated_features
from alssm.system.errors import InputError

if TYPE_CHECKING:
    from alssm.compiler.spec.costs import CostSet

_MOST_WAITING_ANCHORS = 64


def check_whole(whole: CostSet) -> None:
    check_room(whole.watches)
    _check_names(whole)
    if (span := whole.window_length) > MOST_WINDOW and len(whole.part_offsets) > 1:
        raise InputError(
            f"hypotheses: with their parts, the windows span {span:,} samples, past the limit of "
            f"{MOST_WINDOW:,}; bring each 'at' nearer to 0"
        )
    if span > MOST_WINDOW and len(whole.snippet_offsets) > 1:
        raise InputError(
            f"detectors: with the snippet, the window spans {span:,} samples, past the limit of "
            f"{MOST_WINDOW:,}; bring the snippet nearer to its event"
        )
    if span > MOST_WINDOW and (whole.prefilters or whole.spike_width):
        raise InputError(
            f"costs: one after another, the windows span {span:,} samples, past the limit of "
            f"{MOST_WINDOW:,}; shorten them"
        )
    if problem := flaw_of_taps(whole.detectors) or flaw_of_inputs(whole):
        raise InputError(problem)
    _check_searches(whole)
    _check_sums(whole)


def _check_names(whole: CostSet) -> None:
    """Names that are joined from a user's must stay apart."""
    columns = ["index", *(["stream"] if whole.streams > 1 else []), *whole.trace_columns]
    for column, count in Counter(columns).items():
        if count > 1:
            raise InputError(f"estimates: the trace already has a column {column!r}; rename it")
    readouts = Counter[str]()
    for name, cost in whole.costs.items():
        readouts.update(whole.shared_name(name, readout) for readout in cost.readouts)
    for readout, count in readouts.items():
        if count > 1:
            raise InputError(f"costs: two readouts would be named {readout!r}; rename their cost")


def check_separate(spec: Spec) -> None:
    joint_only = {
        "input.weights": spec.input.weights,
        "features": spec.features.keys() - templated_features(spec),
        "a detector's estimate": any(detector.estimate for detector in spec.detectors.values()),
        "harmonics": any(detector.harmonics for detector in spec.detectors.values()),
    }
    for key, is_used in joint_only.items():
        if is_used:
            raise InputError(
                f"input.separate: several separate channels cannot have {key}; use one channel, "
                "or remove one of the two keys"
            )


def _check_sums(whole: CostSet) -> None:
    """The samples of an event's sums must all be there when the event is settled."""
    summing = [(rule, rule.sums) for rule in whole.detectors if rule.sums]
    for number, (rule, sums) in enumerate(summing):
        key = f"detectors.{rule.name}.{'snippet' if sums.is_snippet else 'harmonics'}"
        newest = whole.samples_after + rule.distance + 1
        if number:
            raise InputError(f"{key}: only one detector can have them; remove one")
        if whole.hop > 1:
            raise InputError(f"{key}: they need a result at every sample; remove input.hop")
        if whole.zero_edges:
            raise InputError(f"{key}: they need whole windows; remove input.edges")
        if sums.first < -whole.samples_before or sums.first + sums.length - 1 > newest:
            raise InputError(
                f"{key}: they must lie within {-whole.samples_before} to {newest} samples, from "
                "the window's start to the end of the wait; shorten them, or raise the distance"
            )


def _check_searches(whole: CostSet) -> None:
    for name, timing in Timetable(whole).searches.items():
        if timing.delay > MOST_WINDOW:
            raise InputError(
                f"detectors.{name}.search: its LCRs would wait {timing.delay:,} samples, past the "
                f"limit of {MOST_WINDOW:,}; shorten the range, or its anchor's distance"
            )
        if timing.most_waiting > _MOST_WAITING_ANCHORS:
            raise InputError(
                f"detectors.{name}.search: {timing.most_waiting:,} events of its anchor could wait "
                f"at once, past the limit of {_MOST_WAITING_ANCHORS}; raise the distance of the "
                "detector that the searches start from, or shorten the ranges"
            )
