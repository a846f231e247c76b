"""Time-division multiplexing of several streams through one unit.

Each stream has a time slot, and one step of each is a frame. What all streams share, such as an
index, moves on once in a frame. What each has for itself waits in a delay until its next slot. All
steps of a recording's last frame have `last`.
"""

from collections.abc import Sequence
from functools import cached_property

from amaranth import Cat, Const, EnableInserter, Module, Mux, Signal, Value

from alssm_hdl.lib.component import Circuit
from alssm_hdl.lib.delays import after_steps
from alssm_hdl.lib.pipeline import drive, named


class TimeSlots:
    """Counts the time slots at each `step`. With one stream, it adds no logic.

    Attributes:
        stream: The number of the present one.
        frame_ends: A `step` of the last stream.
    """

    def __init__(self, m: Module, streams: int, step: Value, name: str = "stream") -> None:
        self._m = m
        self.streams = streams
        self._step = step
        self._name = name
        self.stream: Value = Const(0)
        self.frame_ends = step
        if streams > 1:
            self.stream = Signal(range(streams), name=name)
            is_last = Signal(name=f"{name}_is_last")
            self.frame_ends = named(m, step & is_last, f"{name}_ends_a_frame")
            with m.If(step):
                m.d.sync += self.stream.eq(Mux(is_last, 0, self.stream + 1))
                m.d.sync += is_last.eq(self.stream == streams - 2)

    def recall(self, *registers: Signal) -> list[Value]:
        """What the present stream last wrote to some registers, or else their values at reset.

        Call it before they are written, as it makes each keep that value by default.
        """
        if self.streams == 1:
            return [*registers]
        recalled = self._recalled(registers, self.streams - 1)
        values = [
            value if register.reset_less else Mux(self._is_warm, value, register.init)
            for value, register in zip(_parts(recalled, registers), registers, strict=True)
        ]
        with self._m.If(self._step):
            self._m.d.sync += [
                register.eq(value) for register, value in zip(registers, values, strict=True)
            ]
        return values

    def recall_from_zero(
        self, registers: Sequence[Signal], linear: Circuit | None = None
    ) -> list[Value]:
        """The same for registers that every step writes, and that start at zero.

        The values come straight from flip-flops, and so not in the first cycle after a reset. With
        enough streams, they can pass through a `linear` block while they wait.
        """
        if self.streams == 1:
            return [*registers]
        m = self._m
        name = registers[0].name
        steps = self.streams - 2
        waiting = _parts(
            self._recalled(registers, steps - (linear.latency if linear else 0)), registers
        )
        if linear:
            m.submodules[f"{name}_ahead"] = EnableInserter(self._step)(linear)
            drive(m, linear.inputs, waiting)
            waiting = linear.outputs
        ready = Signal(len(Cat(waiting)), name=f"{name}_recalled", reset_less=True)
        with m.If(~self._is_warm & ~self.frame_ends):
            m.d.sync += ready.eq(0)
        with m.Elif(self._step):
            m.d.sync += ready.eq(Cat(waiting))
        return _parts(ready, waiting)

    def _recalled(self, registers: Sequence[Signal], steps: int) -> Value:
        return after_steps(self._m, Cat(registers), self._step, 0, steps, f"{registers[0].name}_")

    @cached_property
    def _is_warm(self) -> Signal:
        """Whether every stream has had a slot since the reset."""
        is_warm = Signal(name=f"{self._name}_is_warm")
        self._m.d.sync += is_warm.eq(is_warm | self.frame_ends)
        return is_warm


def _parts(whole: Value, registers: Sequence[Value]) -> list[Value]:
    parts = []
    for register in registers:
        part = whole[: len(register)]
        whole = whole[len(register) :]
        parts.append(part.as_signed() if register.shape().signed else part)
    return parts
