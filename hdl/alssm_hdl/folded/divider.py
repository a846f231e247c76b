"""The folded machine's divider."""

from amaranth import Cat, Module, Mux, Signal, Value

from alssm_hdl.arithmetic.divider import division_step
from alssm_hdl.folded.machine import Machine
from alssm_hdl.folded.microcode import LIMB_BITS
from alssm_hdl.folded.operations import DIVIDEND_PORT, DIVISOR_PORT, DividerSize
from alssm_hdl.lib.pipeline import registered


def attach_divider(m: Module, machine: Machine, size: DividerSize) -> None:
    """Long division, one bit for each word with `divide`, on registers that the program writes."""
    divisor = Signal(size.divisor, reset_less=True)
    rest = Signal(size.quotient, reset_less=True)
    remainder = Signal(size.divisor, reset_less=True)
    with m.If(machine.word.divide):
        new_rest, new_remainder = division_step(m, "division", rest, remainder, divisor)
        m.d.sync += [rest.eq(new_rest), remainder.eq(new_remainder)]
    machine.load(m, DIVISOR_PORT, divisor)
    machine.load(m, DIVIDEND_PORT, Cat(rest, remainder))

    limbs = []
    for part in (rest, remainder):
        limbs += [part[low : low + LIMB_BITS] for low in range(0, len(part), LIMB_BITS)]
    address: Value = machine.word.address[: (len(limbs) - 1).bit_length()]
    chosen = limbs[0]
    for number, limb in enumerate(limbs[1:], 1):
        chosen = Mux(address == number, limb, chosen)
    m.d.comb += machine.divider.eq(registered(m, chosen, "divider_limb"))
