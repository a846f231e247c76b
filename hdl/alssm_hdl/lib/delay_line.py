"""The tapped delay line."""

from collections.abc import Mapping, Sequence
from itertools import pairwise, product
from typing import Any

from amaranth import Cat, Module, Shape, Signal, Value

from alssm_hdl.lib.delays import SHORTEST_RAM, SHORTEST_RAM_IN_CELLS, after_steps
from alssm_hdl.lib.pipeline import Unit, pass_flags
from alssm_hdl.lib.style import Style
from alssm_hdl.lib.time_slots import TimeSlots


class DelayLine(Unit):
    """tap_d = y[t − d], for each delay d and each of some signals y.

    Long gaps between taps are rings in block RAM, which the signals share. A tap is meaningless
    until d samples of the recording have passed, since recursions start afresh when real samples
    reach them. For accumulators the line `is_cleared`, and such a tap is zero.

    Ports: `i.SIGNAL` in; `o.SIGNAL_tap_d` out, tap after tap.
    Latency: 1.
    """

    def __init__(
        self,
        signals: Mapping[str, Shape],
        taps: Sequence[int],
        style: Style,
        *,
        is_cleared: bool = False,
    ) -> None:
        self._is_cleared = is_cleared
        self._is_scrambled = style.uses_blocks and not style.heals
        self._taps = taps
        self._streams = style.streams
        self._shortest_ram = SHORTEST_RAM_IN_CELLS if style.is_unpipelined else SHORTEST_RAM
        outputs = {f"{name}_tap_{delay}": signals[name] for delay, name in product(taps, signals)}
        super().__init__(signals, outputs, latency=1)

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        pass_flags(m, self.i, self.o, self.latency)
        held = {0: after_steps(m, Cat(self.inputs), self.i.valid, -1, 0)}
        ages = sorted({0, *self._taps})
        are_empty = self._are_empty(m, ages[1:]) if self._is_cleared else {}
        for near, far in pairwise(ages):
            steps = near * self._streams, far * self._streams
            held[far] = after_steps(
                m,
                held[near],
                self.i.valid,
                *steps,
                shortest_ram=self._shortest_ram,
                clear=are_empty.get(far),
                is_scrambled=self._is_scrambled,
            )
        m.d.comb += Cat(self.outputs).eq(Cat(held[delay] for delay in self._taps))
        return m

    def _are_empty(self, m: Module, ages: Sequence[int]) -> dict[int, Value]:
        """Returns, for each age, whether the recording has no sample that old in the next step."""
        if not ages:
            return {}
        # It may wrap, as each flag keeps its state.
        count = Signal(range(max(2, ages[-1])), name="samples_so_far")
        flags = {age: Signal(init=1, name=f"tap_{age}_is_empty") for age in ages}
        with m.If(TimeSlots(m, self._streams, self.i.valid).frame_ends):
            m.d.sync += count.eq(count + 1)
            for age, is_empty in flags.items():
                with m.If(count == age - 1):
                    m.d.sync += is_empty.eq(0)
            with m.If(self.i.last):
                m.d.sync += [count.eq(0), *(is_empty.eq(1) for is_empty in flags.values())]
        return {**flags}
