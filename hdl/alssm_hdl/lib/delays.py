"""Delays that count steps, not cycles."""

from collections.abc import Sequence

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from alssm_hdl.lib.pipeline import BLOCK_RAM

SHORTEST_RAM = 8
# In standard cells, a shorter ring saves less than its addresses cost.
SHORTEST_RAM_IN_CELLS = 16
# For a shift register of so many bits, the two or four whose XNOR gives it 2ⁿ − 1 states.
_FEEDBACK = {
    3: (2, 1),
    4: (3, 2),
    5: (4, 2),
    6: (5, 4),
    7: (6, 5),
    8: (7, 5, 4, 3),
    9: (8, 4),
    10: (9, 6),
}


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
    is_scrambled: bool = False,
) -> Value:
    """A value that is `near` steps old, when it is `far` steps old. A long gap is a ring in RAM.

    A step with `clear` gives zero instead. A ring that `is_scrambled` spends RAM to save logic,
    and a flipped bit in its address can stop it for good.
    """
    if far - near >= shortest_ram:
        # A register follows the RAM, whose output settles late in the cycle.
        value = _ring(m, value, step, far - near - 1, prefix, far, is_scrambled)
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


def _ring(
    m: Module, value: Value, step: Value, depth: int, prefix: str, age: int, is_scrambled: bool
) -> Value:
    """`value`, `depth` steps later. The word read is never the one being written."""
    feedback = _FEEDBACK.get(depth.bit_length()) if is_scrambled else None
    words = 1 << depth.bit_length() if feedback else depth
    ram = Memory(shape=value.shape(), depth=words, init=[], attrs=BLOCK_RAM)
    m.submodules[f"{prefix}ring_{age}"] = ram
    write = ram.write_port()
    read = ram.read_port()
    oldest = Signal(range(words), init=1, name=f"{prefix}oldest_{age}")
    newest = Signal(range(words), name=f"{prefix}newest_{age}")
    if feedback:
        # A linear feedback shift register counts with no adder.
        following = Cat(~Cat(oldest[bit] for bit in feedback).xor(), oldest[:-1])
        is_last = oldest == _state_after(depth - 1, feedback)
    else:
        following = oldest + 1
        is_last = oldest >= depth - 1
    with m.If(step):
        m.d.sync += [newest.eq(oldest), oldest.eq(Mux(is_last, 0, following))]
    m.d.comb += [write.addr.eq(newest), write.data.eq(value), write.en.eq(step)]
    m.d.comb += [read.addr.eq(oldest), read.en.eq(step)]
    return read.data


def _state_after(steps: int, feedback: Sequence[int]) -> int:
    """Returns the state of a shift register that starts at 0."""
    state = 0
    for _ in range(steps):
        parity = sum(state >> bit for bit in feedback) & 1
        state = (2 * state + 1 - parity) % (2 << feedback[0])
    return state
