"""Blends of the logarithms of the costs."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from amaranth import Cat, Module, Value

from alssm.plan.plan import Blending, Plan
from alssm_hdl.arithmetic.block import Dataflow
from alssm_hdl.arithmetic.sums import add_sums
from alssm_hdl.pipeline import Unit, delayed, drive, fields, pass_flags
from alssm_hdl.units.comparator import compared_fields, result_fields
from alssm_hdl.units.delay_line import DelayLine, tap

# Logarithms are narrow, so two adders fit in a cycle.
_PACE = 2


def blender_lines(plan: Plan, blending: Blending) -> dict[tuple[int, ...], list[int]]:
    """For each set of delays, the signals that share a line: the pools, and then the readouts."""
    delays: list[set[int]] = [set() for _ in blending.pools]
    for blend in blending.sums:
        for pool, delay in blend.taps:
            delays[pool].add(delay)
    delays += [{blending.ahead} for _ in plan.costs.readouts]
    lines = defaultdict(list)
    for signal, own in enumerate(delays):
        lines[tuple(sorted(own))].append(signal)
    return dict(lines)


class BlendUnit(Unit):
    """blend = Σ weight · (mean over the channels of ½ ln(J + ε)), each part after its own delay.

    The costs run ahead of the index, so the readouts are delayed to meet it.

    Ports: a datapath's `i.logarithm_n` and `i.readout_n` in; the comparators' `o.logarithm_n` and
    `o.readout_n` out, of which the last are the trackers' measures.
    Latency: that of the means, 1 for the delay lines if there are any, and that of the sums.
    """

    def __init__(self, plan: Plan, blending: Blending) -> None:
        self._plan, self._blending = plan, blending
        inputs, count = result_fields(plan), len(plan.costs.hypotheses)
        self._pooling = Dataflow([shape.width for shape in inputs.values()])
        totals = add_sums(self._pooling, "totals", [pool.total for pool in blending.pools], _PACE)
        means = [pool.mean.renumbered([n]) for pool, n in zip(blending.pools, totals, strict=True)]
        self._pooled = [*add_sums(self._pooling, "means", means, _PACE), *range(count, len(inputs))]
        self._until_lines = self._pooling.ready(self._pooled)

        self._taps = [*dict.fromkeys(place for blend in blending.sums for place in blend.taps)]
        self._taps += [(n, blending.ahead) for n in range(len(blending.pools), len(self._pooled))]
        widths = self._pooling.widths_of(self._pooled)
        self._summing = Dataflow([widths[signal] for signal, _ in self._taps])
        places = {place: number for number, place in enumerate(self._taps)}
        operations = [b.total.renumbered([places[t] for t in b.taps]) for b in blending.sums]
        sums = add_sums(self._summing, "blends", operations, _PACE)
        readouts = range(len(self._taps) - len(plan.costs.readouts), len(self._taps))
        compared = len(blending.logarithms)
        self._results = [*sums[:compared], *readouts, *sums[compared:]]

        latency = self._until_lines + bool(blending.depth) + self._summing.ready(self._results)
        super().__init__(inputs, compared_fields(plan), latency)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        pooled = self._pooling.build(m, fields(self.i), self._pooled)
        if self._blending.depth:
            tapped = self._through_delay_lines(m, pooled)
        else:
            tapped = [pooled[signal] for signal, _ in self._taps]
        drive(m, fields(self.o), self._summing.build(m, tapped, self._results))
        return m

    def _through_delay_lines(self, m: Module, pooled: Sequence[Value]) -> list[Value]:
        step, tapped = delayed(m, self.i.valid, self._until_lines, reset=True), {}
        lines = blender_lines(self._plan, self._blending)
        for number, (delays, signals) in enumerate(lines.items()):
            packed = Cat(pooled[signal] for signal in signals)
            line = DelayLine("pools", len(packed), delays, self._plan.streams)
            m.submodules[f"line_{number}"] = line
            m.d.comb += [line.i.valid.eq(step), line.i.pools.eq(packed)]
            for delay in delays:
                rest = tap(line.o, "pools", delay)
                for signal in signals:
                    width = len(pooled[signal])
                    tapped[signal, delay] = rest[:width].as_signed()
                    rest = rest[width:]
        return [tapped[place] for place in self._taps]
