"""The whole datapath, with the signals between its units."""

from collections.abc import Iterable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from alssm.engine import SoftwareEngine
from alssm.golden.arithmetic import Codes, code_type, logarithm, square, sum_of_products
from alssm.golden.blending import blended, delayed_codes
from alssm.golden.recursion import section_outputs
from alssm.golden.solver import solver_values
from alssm.outline import joint_channels, summand_width
from alssm.plan.plan import Plan, Recursion
from alssm.stretch import Stretch


def numbered(prefix: str, columns: Iterable[Codes]) -> dict[str, Codes]:
    return {f"{prefix}_{number}": column for number, column in enumerate(columns)}


def summands(plan: Plan, stretch: Stretch) -> dict[str, Codes]:
    """What W, ξ and κ sum: each channel's weight and weight · y, and Σ weight · y²."""
    samples: Codes = stretch.samples.astype(code_type(1 << summand_width(plan, 2)), copy=False)
    weighted = stretch.weights * samples if plan.weight_bits else samples
    squares = weighted * samples
    squared = numbered(
        "squared", (squares[:, own.start : own.stop].sum(axis=1) for own in joint_channels(plan))
    )
    narrow = weighted.astype(np.int64, copy=False)
    return numbered("weight", stretch.weights.T) | numbered("weighted", narrow.T) | squared


def datapath_signals(plan: Plan, stretch: Stretch, positions: range) -> dict[str, Codes]:
    """What the detectors take, at some positions whose whole windows lie in the stretch."""
    early = range(positions.start - plan.blend_depth, positions.stop)
    return with_blends(plan, cost_signals(plan, stretch, early))


def with_blends(plan: Plan, signals: dict[str, Codes]) -> dict[str, Codes]:
    """What the detectors take of the costs' signals, which start `blend_depth` samples early."""
    if not (blending := plan.blending):
        return signals
    logarithms = [signals[f"logarithm_{n}"] for n in range(len(plan.costs.hypotheses))]
    sums, count = blended(blending, logarithms), len(blending.logarithms)
    readouts = [
        delayed_codes(blending, signals[f"readout_{n}"], blending.ahead)
        for n in range(len(plan.costs.readouts))
    ]
    return numbered("logarithm", sums[:count]) | numbered("readout", readouts + sums[count:])


def cost_signals(plan: Plan, stretch: Stretch, positions: range) -> dict[str, Codes]:
    """The units' outputs up to the logarithms of the costs, by their names."""
    signals = linear_signals(plan, stretch, positions)
    entries = [signals[f"entry_{number}"] for number in range(len(plan.costs.entries))]
    signals |= costs_and_readouts(plan, entries)
    costs = (signals[f"cost_{number}"] for number in range(len(plan.costs.hypotheses)))
    return signals | numbered("logarithm", [logarithm(plan.logarithm, cost) for cost in costs])


def linear_signals(plan: Plan, stretch: Stretch, positions: range) -> dict[str, Codes]:
    """Those up to the entries."""
    newest = range(positions.start + plan.samples_after, positions.stop + plan.samples_after)
    summed = summands(plan, stretch)

    def sections(recursions: Sequence[Recursion], summand: str) -> list[Codes]:
        return [
            output
            for r in recursions
            for output in section_outputs(
                r, summed[f"{summand}_{r.channel}"], stretch.start, newest
            )
        ]

    signals = (
        numbered("cross_correlation", sections(plan.cross_correlation, "weighted"))
        | numbered("energy", sections(plan.energy, "squared"))
        | numbered("moment", sections(plan.gram, "weight"))
    )
    inputs, shape = [*signals.values()], (len(positions),)
    inputs += [sum_of_products(subtotal, inputs, shape) for subtotal in plan.costs.subtotals]
    entries = (sum_of_products(entry, inputs, shape) for entry in plan.costs.entries)
    return signals | numbered("entry", entries)


def costs_and_readouts(plan: Plan, entries: Sequence[Codes]) -> dict[str, Codes]:
    """Each hypothesis's J + ε as `cost_n`, and each `readout_n`."""
    costs = plan.costs
    if costs.solver:
        values = solver_values(costs.solver, entries)
    else:
        values = [*entries, *(square(s, entries[s.source]) for s in costs.squares)]
    shape = values[0].shape
    sums = (np.maximum(sum_of_products(h.cost, values, shape), h.floor) for h in costs.hypotheses)
    readouts = (values[readout.source].astype(np.int64) for readout in costs.readouts)
    return numbered("cost", sums) | numbered("readout", readouts)


def named_logarithms(plan: Plan, signals: Mapping[str, Codes]) -> dict[str, Codes]:
    return {name: signals[f"logarithm_{n}"] for n, name in enumerate(plan.compared)}


def named_readouts(plan: Plan, signals: Mapping[str, Codes]) -> dict[str, NDArray[np.float64]]:
    """What the readouts among some signals stand for."""
    return {
        name: np.ldexp(signals[f"readout_{n}"], -word.fraction)
        for n, (name, word) in enumerate(plan.readout_words.items())
        if f"readout_{n}" in signals
    }


def named_lcrs(plan: Plan, signals: Mapping[str, Codes]) -> dict[str, NDArray[np.float64]]:
    logarithms, lcrs = named_logarithms(plan, signals), {}
    for rule in plan.detectors:
        against, *tests = (logarithms[name] for name in rule.hypotheses)
        for column, test in zip(rule.columns, tests, strict=True):
            lcrs[column] = np.ldexp(against - test, -plan.lcr_word.fraction)
    return lcrs


class GoldenModel(SoftwareEngine):
    """A plan in integers. Its trace is the hardware's codes, held exactly in doubles."""

    def __init__(self, plan: Plan) -> None:
        super().__init__(plan)
        self._plan = plan

    def _signals(self, stretch: Stretch, positions: range) -> dict[str, NDArray[np.float64]]:
        plan = self._plan
        signals = datapath_signals(plan, stretch, positions)
        return named_readouts(plan, signals) | named_lcrs(plan, signals)
