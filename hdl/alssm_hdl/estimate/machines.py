"""What the circuit of a machine's program needs."""

from collections import Counter

from alssm.compiler.machines.expressions import COMPARISONS, INDEX_BITS, Expression, field_of
from alssm.compiler.machines.program import Assign
from alssm_hdl.arithmetic.digits import digits
from alssm_hdl.estimate.fabric import Needs
from alssm_hdl.estimate.pipelined import waiting_needs
from alssm_hdl.lib.delays import SHORTEST_RAM
from alssm_hdl.machines.machine_unit import MachineUnit
from alssm_hdl.machines.processor import Processor
from alssm_hdl.machines.rams import ram_depth, record_layout

# The LUTs for each bit of an operator's widest operand. They are fitted to built designs.
_LUTS = {"+": 1, "-": 1, "select": 0.25, "bit_length": 1, "table": 2}
_LUTS |= dict.fromkeys(("min", "max", "abs"), 1.25)
_LUTS |= dict.fromkeys(COMPARISONS, 0.5) | dict.fromkeys(("and", "or"), 0.25)
_LUTS_OF_A_SHIFTER = 1.5
# For each bit of a processor's word, and for each of its ports.
_LUTS_OF_A_PROCESSOR = 22
_LUTS_OF_A_PORT = 4


def machine_needs(unit: MachineUnit) -> Needs:
    program = unit.program
    logic = 0.0
    products = []
    for each in program.expressions:
        operands = [o for o in each.operands if isinstance(o, Expression | int)]
        widths = [min(field_of(operand).width, INDEX_BITS) for operand in operands]
        if each.symbol == "*" and isinstance(operands[1], int):
            logic += each.field.width * (len([*digits(operands[1], ())]) - 1)
        elif each.symbol == "*":
            products.append((widths[0] + 1, widths[1] + 1))
        elif each.symbol in ("<<", ">>") and not isinstance(operands[1], int):
            logic += _LUTS_OF_A_SHIFTER * each.field.width
        elif each.symbol in _LUTS:
            logic += _LUTS[each.symbol] * max(widths)
    # Each further value of a variable takes a selector.
    assigned = Counter(each.variable for each in program.statements if isinstance(each, Assign))
    selectors = sum((count - 1) * each.field.width / 3 for each, count in assigned.items())

    def bits(*owners: str) -> int:
        return sum(sum(each.field.width for each in program.variables(o)) for o in owners)

    kept = bits("state", "steady")
    in_flight = unit.latency * sum(field.width for field in program.emitted.values())
    memories = [
        (record_layout(array, has_slow_clock=False).size, ram_depth(array, unit.streams))
        for array in program.arrays
    ]
    if unit.delay * unit.streams >= SHORTEST_RAM:
        memories.append((bits("past"), -(-unit.delay // unit.lanes) * unit.streams))
    needs = Needs(round(logic), kept + in_flight, tuple(products), tuple(memories))
    needs += Needs(selectors=round(selectors))
    return needs + waiting_needs(unit.streams, kept) if kept else needs


def processor_needs(processor: Processor) -> Needs:
    listing = processor.listing
    outputs = sum(map(len, processor.outputs.values()))
    return Needs(
        logic=_LUTS_OF_A_PROCESSOR * listing.word_bits + outputs // 2,
        flip_flops=outputs + 3 * listing.word_bits,
        products=((listing.word_bits, listing.factor_bits),),
        memories=((listing.word_bits, listing.cells),),
        roms=((sum(listing.fields.values()), len(listing.instructions)),),
        selectors=_LUTS_OF_A_PORT * len(listing.ports),
    )
