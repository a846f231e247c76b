"""Delays that count steps, not cycles."""

from amaranth import Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from alssm_hdl.lib.pipeline import BLOCK_RAM

SHORTEST_RAM = 8
# In standard cells, a shorter ring saves less than its addresses cost.
SHORTEST_RAM_IN_CELLS = 32


def after_steps(
    m: Module,
    value: Value,
    step: Value,
    near: int,
    far: int,
    prefix: str = "",
    *,
    shortest_ram: int = SHORTEST_RAM,
    clear: Value | None = None,
) -> Value:
    """A value that is `near` steps old, when it is `far` steps old. A long gap is a ring in RAM.

    A step with `clear` gives zero instead.
    """
    if far - near >= shortest_ram:
        # A register follows the RAM, whose output settles late in the cycle.
        value = _ring(m, value, step, far - near - 1, prefix, far)
        near = far - 1
    for age in range(near + 1, far + 1):
        register = Signal(value.shape(), name=f"{prefix}delayed_{age}", reset_less=True)
        with m.If(step):
            m.d.sync += register.eq(value)
        if clear is not None and age == far:
            with m.If(step & clear):
                m.d.sync += register.eq(0)
        value = register
    return value


def _ring(m: Module, value: Value, step: Value, depth: int, prefix: str, age: int) -> Value:
    """`value`, `depth` steps later. The word read is never the one being written."""
    ram = Memory(shape=value.shape(), depth=depth, init=[], attrs=BLOCK_RAM)
    m.submodules[f"{prefix}ring_{age}"] = ram
    write = ram.write_port()
    read = ram.read_port()
    oldest = Signal(range(depth), init=1, name=f"{prefix}oldest_{age}")
    newest = Signal(range(depth), name=f"{prefix}newest_{age}")
    with m.If(step):
        m.d.sync += [newest.eq(oldest), oldest.eq(Mux(oldest >= depth - 1, 0, oldest + 1))]
    m.d.comb += [write.addr.eq(newest), write.data.eq(value), write.en.eq(step)]
    m.d.comb += [read.addr.eq(oldest), read.en.eq(step)]
    return read.data
