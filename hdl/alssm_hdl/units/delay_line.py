"""The samples that enter and leave each piece of the window."""

from collections.abc import Sequence
from itertools import pairwise
from typing import Any

from amaranth import Module, Shape, Value, signed

from alssm.outline import summand_width
from alssm.plan.plan import Plan, taps_of
from alssm_hdl.beat_delay import after_beats
from alssm_hdl.pipeline import Unit, pass_flags


def delay_lines(plan: Plan) -> list[tuple[str, int, list[int]]]:
    """Each signal that is delayed, with its width and its taps."""
    lines = []
    for channel in range(plan.channels):
        crossed = taps_of(plan.cross_correlation, channel)
        if plan.weight_bits:
            lines.append((f"weight_{channel}", summand_width(plan, 0), taps_of(plan.gram, channel)))
            lines.append((f"weighted_{channel}", summand_width(plan, 1), crossed))
        else:
            lines.append(
                (f"sample_{channel}", plan.bits, sorted({*crossed, *taps_of(plan.energy)}))
            )
    if plan.weight_bits:
        lines.append(("squared_0", summand_width(plan, 2), taps_of(plan.energy)))
    return [line for line in lines if line[2]]


def tap_fields(signal: str, width: int, taps: Sequence[int]) -> dict[str, Shape]:
    return {f"{signal}_tap_{delay}": signed(width) for delay in taps}


def tap(flow: Any, signal: str, delay: int) -> Value:
    return getattr(flow, f"{signal}_tap_{delay}")


class DelayLine(Unit):
    """tap_d = y[t − d], for each delay d. Long gaps between taps are rings in block RAM.

    A tap is meaningless until d samples of the recording have passed. Nothing is cleared: the
    recursions start afresh when real samples reach them.

    Ports: `i.SIGNAL` in; `o.SIGNAL_tap_d` out.
    Latency: 1.
    """

    def __init__(self, signal: str, width: int, taps: Sequence[int], streams: int = 1) -> None:
        self._signal, self._taps, self._streams = signal, taps, streams
        super().__init__({signal: signed(width)}, tap_fields(signal, width, taps), latency=1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        held = {0: after_beats(m, getattr(self.i, self._signal), self.i.valid, -1, 0)}
        for near, far in pairwise(sorted({0, *self._taps})):
            ages = near * self._streams, far * self._streams
            held[far] = after_beats(m, held[near], self.i.valid, *ages)
        m.d.comb += [tap(self.o, self._signal, delay).eq(held[delay]) for delay in self._taps]
        return m
