"""A machine's array in a RAM."""

from collections.abc import Mapping

from amaranth import Cat, Module, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory

from alssm.compiler.machines.machine import Array
from alssm_hdl.lib.delays import after_steps
from alssm_hdl.lib.pipeline import BLOCK_RAM, SINGLE_PORT, delayed
from alssm_hdl.lib.time_slots import TimeSlots
from alssm_hdl.machines.operators import shape_of


def record_layout(array: Array, *, has_slow_clock: bool) -> data.StructLayout:
    """On a slow clock, each bit counts, and so the RAM has only the low bits of an index."""
    shapes = {}
    for name, field in array.fields.items():
        if field.index_bits and has_slow_clock:
            shapes[name] = min(array.oldest.bit_length(), field.index_bits)
        elif field.needs_storage:
            shapes[name] = shape_of(field)
    return data.StructLayout(shapes)


def ram_depth(array: Array, streams: int) -> int:
    return array.places if streams == 1 else streams << (array.places - 1).bit_length()


class ArrayRam:
    """The records of all streams. A record is known a step after its place.

    With a `recent_index`, the clock is slow. One port then serves, which reads between two steps,
    and only when the record may have changed.

    Attributes:
        read_place: The place that is read. `moves` is set in a step that changes it.
        record: The fields of the record there.
    """

    def __init__(
        self, m: Module, array: Array, slots: TimeSlots, step: Value, recent_index: Value | None
    ) -> None:
        has_slow_clock = recent_index is not None
        layout = record_layout(array, has_slow_clock=has_slow_clock)
        attributes = BLOCK_RAM | ({SINGLE_PORT: 1} if has_slow_clock else {})
        depth = ram_depth(array, slots.streams)
        m.submodules[array.name] = ram = Memory(
            shape=layout.size, depth=depth, init=[], attrs=attributes
        )
        self._m = m
        self._layout = layout
        self._stream = slots.stream
        self._write = ram.write_port()
        self.read_place = Signal(range(array.places), name=f"{array.name}_read_place")
        self.moves = Signal(name=f"{array.name}_moves")
        read = ram.read_port()
        m.d.comb += read.addr.eq(Cat(self.read_place, slots.stream))
        if has_slow_clock:
            m.d.comb += read.en.eq(delayed(m, self._write.en | self.moves, 1, reset=True))
        else:
            m.d.comb += read.en.eq(step)
        stored = layout(after_steps(m, read.data, step, 0, slots.streams - 1, f"{array.name}_"))
        self.record: dict[str, Value] = {name: stored[name] for name in layout.members}
        for name, field in array.fields.items():
            if field.index_bits and recent_index is not None:
                low_bits = stored[name]
                has_wrapped = low_bits > recent_index[: len(low_bits)]
                self.record[name] = Cat(low_bits, recent_index[len(low_bits) :] - has_wrapped)

    def write(self, enable: Value, place: Value, values: Mapping[str, Value]) -> None:
        m = self._m
        address = Signal.like(self.read_place, name="write_place")
        record = Signal(self._layout, name="written")
        m.d.comb += address.eq(place)
        m.d.comb += [record[name].eq(value) for name, value in values.items()]
        m.d.comb += self._write.addr.eq(Cat(address, self._stream))
        m.d.comb += [self._write.data.eq(record), self._write.en.eq(enable)]
