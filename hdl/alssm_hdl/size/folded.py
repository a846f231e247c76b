"""What the folded datapath needs."""

from alssm.plan.plan import Plan
from alssm_hdl.folded.microcode import OPERAND_BITS, Program
from alssm_hdl.folded.operations import DIVISOR_PORT
from alssm_hdl.folded.schedule import divider_size
from alssm_hdl.size.fabric import Needs
from alssm_hdl.units.weighting import input_fields

# Measured: the machine's selectors and counters, and the logarithm's tables.
_MACHINE = Needs(logic=220, flip_flops=100, products=((OPERAND_BITS, OPERAND_BITS),))
_TABLES = Needs(logic=110, flip_flops=60)


def folded_needs(plan: Plan, program: Program) -> Needs:
    words = program.rom()
    used = 0
    for word in words:
        used |= word
    read_ports = 1 + any(word.get("second_from_ram") for word in program.words)
    inputs = sum(shape.width for shape in input_fields(plan).values())
    turn_bits = sum(length.bit_length() for length, _ in program.turns)
    needs = _MACHINE + Needs(
        # The ROM's banks have to be selected.
        logic=len(words) // 16 + 2 * turn_bits,
        flip_flops=inputs + turn_bits + sum(readout.word.width for readout in plan.costs.readouts),
        memories=(
            (OPERAND_BITS, program.ring_depth),
            *[(OPERAND_BITS, program.ram_depth)] * read_ports,
        ),
        roms=((used.bit_count(), len(words)),),
    )
    if plan.costs.hypotheses:
        table = plan.logarithm
        held = table.width + len(plan.costs.hypotheses) * table.word.width
        needs += _TABLES + Needs(
            table.width, held, ((max(table.rises).bit_length(), table.step_bits),)
        )
    if DIVISOR_PORT in program.ports:
        size = divider_size(plan)
        needs += Needs(5 * size.divisor + 2 * size.quotient, 2 * size.divisor + size.quotient)
    return needs
