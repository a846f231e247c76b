"""Several costs as one plan, in which they share the input and its delay line."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain, product
from typing import Any, NamedTuple

from alssm.compiler.plan.emitting.arithmetic import RECURSION_KINDS, Arithmetic, CostArithmetic
from alssm.compiler.plan.emitting.emitter import emitted
from alssm.compiler.plan.former.former_hash import former_hash_of
from alssm.compiler.plan.parts import ErrorBudget, RealisedSegment
from alssm.compiler.planner.blending import blending_of
from alssm.compiler.planner.logarithm import LogarithmDesign
from alssm.compiler.rules.detector import qualified
from alssm.compiler.spec.costs import CostSet


class PlannedCost(NamedTuple):
    """One cost by itself, which reads the samples at some `offsets`."""

    offsets: range
    segments: tuple[RealisedSegment, ...]
    error: ErrorBudget
    logarithm: LogarithmDesign
    arithmetic: CostArithmetic


def merged(by_cost: Mapping[str, PlannedCost], whole: CostSet) -> dict[str, Any]:
    """Returns those fields of a plan that the spec does not give as they are."""
    oldest = min(cost.offsets[0] for cost in by_cost.values())
    newest = max(cost.offsets[-1] for cost in by_cost.values())
    scored = [cost for name, cost in by_cost.items() if whole.costs[name].detectors]
    scored = scored or [*by_cost.values()]
    widest = max(scored, key=lambda cost: cost.arithmetic.costs.word.width)
    word = widest.arithmetic.costs.word
    logarithm = widest.logarithm.tables(word.width)
    costs = tuple(
        _among(whole, name, channel, by_cost[name], newest)
        for name, channel in product(by_cost, whole.copies)
    )
    hypotheses = [*chain(*(cost.costs.hypotheses for cost in costs))]
    blending = blending_of(hypotheses, logarithm, whole) if whole.is_blended else None
    arithmetic = Arithmetic(costs, word, logarithm, blending)

    segments = []
    for name, cost in by_cost.items():
        segments += [replace(each, name=qualified(name, each.name)) for each in cost.segments]
    return emitted(whole, arithmetic, newest) | {
        "samples_before": -oldest - whole.part_offsets[0],
        "samples_after": newest + whole.part_offsets[-1],
        "segments": tuple(segments),
        "error": _worst([cost.error for cost in scored]),
        "former_hash_of": partial(former_hash_of, arithmetic),
    }


def _among(
    whole: CostSet, name: str, channel: int, cost: PlannedCost, newest: int
) -> CostArithmetic:
    """Returns a cost on one separate channel, with its names and delays among all costs."""
    changes: dict[str, Any] = {}
    for kind in RECURSION_KINDS:
        changes[kind] = tuple(
            replace(
                recursion,
                segment=qualified(name, recursion.segment),
                delay=recursion.delay + newest - cost.offsets[-1],
                channel=recursion.channel + channel,
            )
            for recursion in getattr(cost.arithmetic, kind)
        )
    costs = cost.arithmetic.costs
    hypotheses = (
        replace(h, name=whole.of_copy(qualified(name, h.name), channel)) for h in costs.hypotheses
    )
    readouts = (replace(r, name=whole.shared_name(name, r.name, channel)) for r in costs.readouts)
    changes["costs"] = replace(costs, hypotheses=tuple(hypotheses), readouts=tuple(readouts))
    return replace(cost.arithmetic, **changes)


def _worst(errors: Sequence[ErrorBudget]) -> ErrorBudget:
    return replace(
        max(errors, key=lambda error: error.arithmetic),
        window=max(error.window for error in errors),
        cut=max(error.cut for error in errors),
        moved_fits=max(error.moved_fits for error in errors),
    )
