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
from alssm.compiler.rules.watches import check_room
from alssm.compiler.spec.costs import CostSet
from alssm.compiler.spec.prefilters import reach_of


class PlannedCost(NamedTuple):
    """One cost by itself, which reads the samples at some `offsets`."""

    offsets: range
    segments: tuple[RealisedSegment, ...]
    error: ErrorBudget
    logarithm: LogarithmDesign
    arithmetic: CostArithmetic


def merged(
    by_cost: Mapping[str, PlannedCost], prefilters: Mapping[str, PlannedCost], whole: CostSet
) -> dict[str, Any]:
    """Returns those fields of a plan that the spec does not give as they are."""
    reaches: dict[str | None, tuple[int, int]] = {None: reach_of(None, {}, whole.spike_width)}
    for name, cost in prefilters.items():
        before, after = reaches[whole.prefilters[name].source]
        reaches[name] = before - cost.offsets[0], after + cost.offsets[-1]
    reach = {name: reaches[source] for name, source in whole.sources.items()}
    oldest = min(cost.offsets[0] - reach[name][0] for name, cost in by_cost.items())
    newest = max(cost.offsets[-1] + reach[name][1] for name, cost in by_cost.items())
    oldest = min(oldest, whole.snippet_offsets[0] - whole.part_offsets[0])
    newest = max(newest, whole.snippet_offsets[-1] - whole.part_offsets[-1])
    unused = {name: newest - reach[name][1] - cost.offsets[-1] for name, cost in by_cost.items()}
    leads = {name: whole.lead(name, unused[name]) for name in by_cost}
    whole = whole.leading_by(leads)
    scored = [cost for name, cost in by_cost.items() if whole.costs[name].parts]
    scored = scored or [*by_cost.values()]
    widest = max(scored, key=lambda cost: cost.arithmetic.costs.word.width)
    word = widest.arithmetic.costs.word
    logarithm = widest.logarithm.tables(word.width)
    costs = tuple(
        _among(whole, name, channel, by_cost[name], unused[name], lag=reach[name][1])
        for name, channel in product(by_cost, whole.copies)
    )
    hypotheses = [*chain(*(cost.costs.hypotheses for cost in costs))]
    blending = blending_of(hypotheses, logarithm, whole) if whole.is_blended else None
    sources = tuple(
        (name, _prefilter(whole, name, cost, newest)) for name, cost in prefilters.items()
    )
    before = -oldest - whole.part_offsets[0]
    after = newest + whole.part_offsets[-1]
    watched = whole.watches.offsets
    watches = replace(
        whole.watches, offsets=range(max(watched[0], -before), min(watched[-1], after) + 1)
    )
    check_room(watches)
    arithmetic = Arithmetic(
        costs,
        word,
        logarithm,
        blending,
        whole.spike_width,
        sources,
        watches,
        whole.inverts,
        whole.readout_sums,
    )

    segments = []
    for name, cost in by_cost.items():
        segments += [replace(each, name=qualified(name, each.name)) for each in cost.segments]
    for name, cost in prefilters.items():
        segments += [replace(each, name=f"{name}/{each.name}") for each in cost.segments]
    return emitted(whole, arithmetic, newest) | {
        "samples_before": before,
        "samples_after": after,
        "detectors": whole.detectors,
        "segments": tuple(segments),
        "error": _worst([cost.error for cost in scored]),
        "former_hash_of": partial(former_hash_of, arithmetic),
    }


def _prefilter(
    whole: CostSet, name: str, cost: PlannedCost, newest: int
) -> tuple[CostArithmetic, ...]:
    """Returns a prefilter for each separate channel. It gives its estimate as soon as it can."""
    source = whole.prefilters[name].source
    return tuple(
        replace(
            _moved(cost.arithmetic, name, channel, 0), source=source, lag=newest - cost.offsets[-1]
        )
        for channel in whole.copies
    )


def _moved(arithmetic: CostArithmetic, name: str, channel: int, delay: int) -> CostArithmetic:
    changes: dict[str, Any] = {}
    for kind in RECURSION_KINDS:
        changes[kind] = tuple(
            replace(
                recursion,
                segment=qualified(name, recursion.segment),
                delay=recursion.delay + delay,
                channel=recursion.channel + channel,
            )
            for recursion in getattr(arithmetic, kind)
        )
    return replace(arithmetic, **changes)


def _among(
    whole: CostSet, name: str, channel: int, cost: PlannedCost, unused: int, lag: int
) -> CostArithmetic:
    """Returns a cost on one separate channel, with its names and delays among all costs.

    Its source has a `lag`, and its window leaves some of the newest samples `unused`.
    """
    ahead = whole.ahead(name)
    # What is left of a lead after whole hops is a delay again.
    early = whole.lead(name, unused) * whole.hop - (whole.part_offsets[-1] - ahead)
    moved = _moved(cost.arithmetic, name, channel, unused - early)
    costs = cost.arithmetic.costs
    hypotheses = (
        replace(h, name=whole.of_copy(qualified(name, h.name), channel)) for h in costs.hypotheses
    )
    readouts = (replace(r, name=whole.shared_name(name, r.name, channel)) for r in costs.readouts)
    costs = replace(costs, hypotheses=tuple(hypotheses), readouts=tuple(readouts))
    return replace(moved, costs=costs, source=whole.sources[name], lag=lag + early, ahead=ahead)


def _worst(errors: Sequence[ErrorBudget]) -> ErrorBudget:
    return replace(
        max(errors, key=lambda error: error.arithmetic),
        window=max(error.window for error in errors),
        cut=max(error.cut for error in errors),
        moved_fits=max(error.moved_fits for error in errors),
    )
