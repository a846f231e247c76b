"""The engine that computes a spec as written."""

from itertools import product

import numpy as np
from numpy.typing import ArrayLike, NDArray

from alssm.compiler.rules.detector import DetectorRule
from alssm.compiler.spec.blends import WHOLE_WEIGHT, Blend
from alssm.compiler.spec.composite import composite_cost
from alssm.compiler.spec.costs import alone, cost_set, naming_the_cost
from alssm.compiler.spec.prefilters import require_plain_input
from alssm.compiler.spec.schema import Spec
from alssm.engines.detection.winners import Signals
from alssm.engines.floating.cost import Arrays, FloatCost, WindowSums
from alssm.engines.floating.fits import Fits, fits_of
from alssm.engines.floating.prefilters import FloatPrefilters, opposite
from alssm.engines.floating.watches import watch_readouts
from alssm.engines.runtime.block import Block
from alssm.engines.runtime.engine import Result
from alssm.engines.runtime.software import SoftwareEngine
from alssm.maths.lattice import LatticeFilter
from alssm.system.errors import InputError


class FloatEngine(SoftwareEngine):
    """The spec as written. Samples must lie in the input's range, but need not be whole.

    A window of constant weight can reach any distance ahead, so with one, all results come at the
    recording's end.
    """

    needs_whole_codes = False

    def __init__(self, spec: Spec) -> None:
        self._spec = spec
        self._whole = whole = cost_set(spec)
        self._costs = {name: FloatCost(cost) for name, cost in whole.costs.items()}
        self._prefilters = FloatPrefilters(whole)
        super().__init__(whole)
        self._waiting = Block.weightless(0, whole.input_columns)

    def window_sums(
        self, samples: ArrayLike, weights: ArrayLike | None = None, *, cost: str = ""
    ) -> WindowSums:
        """Returns W, ξ and κ of one stream, at every index that has a result for one cost.

        Args:
            samples: A whole recording in codes, with a column for each channel.
            weights: Their weights, if the spec takes some.
            cost: The name of a table under `costs`. By default it is the cost at the top.

        Raises:
            InputError: If the cost is not used or has a source, or the channels are separate.
        """
        self._check_cost(cost)
        return self._costs[cost].window_sums(self._upright(samples), weights)

    def fits(self, samples: ArrayLike, weights: ArrayLike | None = None, *, cost: str = "") -> Fits:
        """Returns the state x and the cost J of every hypothesis but blends, at the same indices.

        It takes the arguments of `window_sums`, and raises the same errors.
        """
        self._check_cost(cost)
        with naming_the_cost(cost):
            resolved = composite_cost(alone(self._spec, cost or None), keeps_all_hypotheses=True)
        return fits_of(resolved, self._upright(samples), weights)

    def _upright(self, samples: ArrayLike) -> ArrayLike:
        return opposite(samples, self._whole.bits) if self._whole.inverts else samples

    def _check_cost(self, cost: str) -> None:
        if cost not in self._costs:
            raise InputError(f"cost: {cost!r} is not used; name one of {[*self._costs]}")
        if self._whole.separate:
            raise InputError("separate channels have no joint sums; use a spec for one channel")
        require_plain_input(self._spec, cost)

    def _advance(self, chunk: Block, last: bool) -> Result:
        if any(cost.stretches for cost in self._costs.values()):
            chunk = self._waiting + chunk
            chunk, self._waiting = (chunk, chunk[:0]) if last else (chunk[:0], chunk)
        return super()._advance(chunk, last)

    def _start_recording(self) -> None:
        super()._start_recording()
        whole = self._whole
        self._histories = [Block.weightless(0, whole.channels)] * whole.streams
        self._lattice = LatticeFilter(whole.lattice.coefficients if whole.lattice else ())

    def _signals(self, stream: int, block: Block, positions: range) -> Signals:
        if rule := self._whole.lattice:
            run = self._lattice.synthesised if rule.is_synthesis else self._lattice.analysed
            return Signals({}, {rule.column: run(block.samples[:, 0])})
        # The last two windows of samples are all that a cost depends on.
        depth = 2 * (self._whole.window_length + len(self._whole.prefilters))
        known = self._histories[stream] + block
        self._histories[stream] = known[-depth:]
        return self._fitted(known, positions) if positions else Signals.empty()

    def _fitted(self, block: Block, positions: range) -> Signals:
        whole = self._whole
        offsets = whole.part_offsets
        leads = dict.fromkeys(self._costs, 0) | {
            r.cost: r.lead * whole.hop for r in whole.comparing
        }
        channels = [*map(self._prefilters.signals, block.apart(len(whole.copies)))]
        costs: dict[tuple[str, int], Arrays] = {}
        fitted: Arrays = {}
        signals = Signals({}, {})

        def at(values: NDArray[np.float64], offset: int) -> NDArray[np.float64]:
            return values[offset - offsets[0] :][
                : positions.stop - positions.start : positions.step
            ]

        def logarithm(blend: Blend, lead: int) -> NDArray[np.float64]:
            total = np.zeros(len(positions))
            floor = self._costs[blend.cost].floor
            for part, channel in product(blend.parts, blend.channels):
                cost = at(costs[blend.cost, channel][part.hypothesis], part.offset + lead)
                total += part.weight / WHOLE_WEIGHT * np.log(cost / floor)
            return 0.5 * total / len(blend.channels)

        def lcrs(rule: DetectorRule, lead: int) -> Arrays:
            if rule.takes_estimates:
                pairs = zip(rule.columns, rule.tests, strict=True)
                return {column: at(fitted[test], lead) for column, test in pairs}
            against, *tests = (logarithm(whole.compared[name], lead) for name in rule.hypotheses)
            return dict(zip(rule.columns, (against - test for test in tests), strict=True))

        for (name, cost), copy in product(self._costs.items(), whole.copies):
            stop = positions.stop + whole.ahead(name) + leads[name]
            source = channels[copy][whole.sources[name]]
            costs[name, copy], readouts = cost.signals(
                source, range(positions.start + offsets[0], stop)
            )
            for readout, values in readouts.items():
                shared = whole.shared_name(name, readout, copy)
                fitted[shared] = values
                signals.readouts[shared] = at(values, leads[name])
        for name, terms in whole.readout_sums.items():
            lead = leads[whole.cost_of[terms[0].readout]]
            addends = [each.factor * at(fitted[each.readout], each.offset + lead) for each in terms]
            signals.readouts[name] = np.sum(addends, axis=0)
        for name, blend in whole.measured.items():
            signals.readouts[name] = logarithm(blend, leads[blend.cost])
        signals.readouts.update(watch_readouts(whole.watches, block, positions))
        for labelling in whole.labellings:
            closeness = [signals.readouts[name] for name in labelling.closeness]
            signals.readouts[labelling.column] = np.argmax(closeness, axis=0).astype(float)
        for rule in whole.comparing:
            signals.lcrs.update(lcrs(rule, leads[rule.cost]))
            if rule.lead:
                signals.readouts.update(lcrs(rule, 0))
        return signals
