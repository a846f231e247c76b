"""Registers that advance once in a sample, and small arithmetic on them."""

from collections.abc import Mapping
from types import SimpleNamespace
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib import data

from alssm.compiler.rules.tracker import OCTAVE_TABLE, SETTING_FRACTION
from alssm_hdl.lib.pipeline import named
from alssm_hdl.lib.time_slots import TimeSlots


class State:
    """Named registers of which each stream has its own.

    In a lean tracker each is a signal, so that it can have a clock of its own.

    Attributes:
        now: Their values in the present step.
        next: What a step assigns to. A register that it leaves alone keeps its value.
    """

    def __init__(
        self,
        slots: TimeSlots,
        name: str,
        shapes: Mapping[str, Any],
        *,
        reset: Mapping[str, int] | None = None,
        has_slow_clock: bool = False,
    ) -> None:
        self.now: Any
        self.next: Any
        if has_slow_clock:
            signals = {
                field: Signal(
                    shape,
                    name=f"{name}_{field}",
                    init=(reset or {}).get(field, 0),
                    reset_less=reset is None,
                )
                for field, shape in shapes.items()
            }
            self.now = self.next = SimpleNamespace(**signals)
            self._signals = [*signals.values()]
        else:
            layout = data.StructLayout(shapes)
            self.next = Signal(layout, name=name, init=reset, reset_less=reset is None)
            self.now = layout(*slots.recall(self.next.as_value()))
            self._signals = [self.next.as_value()]

    def restart(self) -> list[Any]:
        """The statements that give all their values at reset."""
        return [signal.eq(signal.init) for signal in self._signals]


class Work(State):
    """Values that follow from one another while a candidate is judged, and settle in some steps.

    Attributes:
        domain: That of the statements that assign them. In a lean tracker, they are only wires.
    """

    def __init__(
        self, slots: TimeSlots, name: str, shapes: Mapping[str, Any], *, has_slow_clock: bool
    ) -> None:
        super().__init__(slots, name, shapes, has_slow_clock=has_slow_clock)
        self.domain = "comb" if has_slow_clock else "sync"


def octave_bits(time_bits: int) -> int:
    """The width of the `octaves` of a count."""
    return (time_bits - 1).bit_length() + SETTING_FRACTION


def octaves(m: Module, samples: Value, name: str) -> Value:
    """log₂ of a positive count: the place of its leading one, and a table of the bits after it."""
    whole = Signal(range(len(samples)), name=f"{name}_whole")
    mantissa = Signal(SETTING_FRACTION, name=f"{name}_mantissa")
    padded = Cat(Const(0, SETTING_FRACTION), samples)
    for position, bit in enumerate(samples):
        with m.If(bit):  # the last assignment wins
            m.d.comb += [whole.eq(position), mantissa.eq(padded[position:])]
    fraction = Signal(SETTING_FRACTION, name=f"{name}_fraction")
    with m.Switch(mantissa):
        for bits, logarithm in enumerate(OCTAVE_TABLE):
            with m.Case(bits):
                m.d.comb += fraction.eq(logarithm)
    return named(m, Cat(fraction, whole), name)


def saturated(value: Value, bits: int) -> Value:
    """An unsigned value, or all ones if it needs more bits."""
    return Mux(value[bits:].any(), (1 << bits) - 1, value[:bits])


def at_least_zero(value: Value) -> Value:
    """A signed value, as an unsigned one."""
    return Mux(value[-1], 0, value[:-1])


def larger(first: Value, second: Value) -> Value:
    return Mux(first > second, first, second)


def smaller(first: Value, second: Value) -> Value:
    return Mux(first < second, first, second)


def clipped(value: Value, limit: int) -> Value:
    limited = Mux(value > limit, limit, Mux(value < -limit, -limit, value))
    return limited[: limit.bit_length() + 1].as_signed()
