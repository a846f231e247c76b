"""What the folded datapath needs."""

from alssm.compiler.graph.adjustable import Coefficient
from alssm.compiler.graph.graph import BLENDS, Graph
from alssm.compiler.graph.nonlinear import Logarithm
from alssm.compiler.graph.stateful import FilterByLattice
from alssm_hdl.estimate.fabric import Needs
from alssm_hdl.estimate.pipelined import pipelined_needs
from alssm_hdl.folded.datapath import serial_blends, serial_part
from alssm_hdl.folded.microcode import LIMB_BITS, OPERAND_BITS
from alssm_hdl.folded.operations import DIVISOR_PORT
from alssm_hdl.folded.schedule import divider_size, schedule
from alssm_hdl.pipelined.styles import FOLDED_BLENDS

# Measured: the machine's selectors and counters, the logarithm's tables, and a lattice's counters.
_MACHINE = Needs(logic=130, selectors=140, flip_flops=20, products=((OPERAND_BITS, OPERAND_BITS),))
_TABLES = Needs(logic=110, flip_flops=60)
_LATTICE = Needs(logic=40, flip_flops=40)


def folded_needs(graph: Graph, *, heals: bool) -> Needs:
    """The needs of a `FoldedDatapath`."""
    if lattices := graph.operations(FilterByLattice):
        return _lattice_needs(*lattices)
    blends = Needs()
    if many := serial_blends(graph):
        blends = _serial_needs(many, heals)
    elif BLENDS in graph.units:
        blends = pipelined_needs(graph.units[BLENDS], FOLDED_BLENDS)
    return _serial_needs(serial_part(graph), heals) + blends


def _lattice_needs(lattice: FilterByLattice) -> Needs:
    width = lattice.word.width
    order = len(lattice.coefficients)
    stages = Needs(
        7 * width + 8 * order, 6 * width, products=((width, lattice.coefficient_word.width),)
    )
    return _LATTICE + stages + Needs(memories=((width, order + 1),))


def _serial_needs(graph: Graph, heals: bool) -> Needs:
    program = schedule(graph, heals=heals)
    words = program.words
    read_ports = 1 + any(word.get("second_from_ram") for word in program.words)
    inputs = sum(value.width for value in graph.inputs)
    outputs = sum(value.width for value in (*graph.outputs.values(), *graph.sources[:1]))
    swap_bits = sum(length.bit_length() for length, _ in {*program.swaps})
    needs = _MACHINE + Needs(
        # The ROM's banks have to be selected.
        logic=len(words) // 16 + 2 * swap_bits + max(0, inputs - OPERAND_BITS),
        flip_flops=inputs + swap_bits + outputs,
        memories=(
            (OPERAND_BITS, program.ring_depth),
            *[(OPERAND_BITS, program.ram_depth)] * read_ports,
        ),
        roms=((program.rom.used_bits, len(words)),),
    )
    for table in {*graph.operations(Logarithm)}:
        interpolation = max(table.rises).bit_length(), table.step_bits
        mantissa = table.index_bits + table.step_bits
        needs += _TABLES + Needs(
            mantissa + 2 * LIMB_BITS, 2 * mantissa + LIMB_BITS, (interpolation,)
        )
    needs += Needs(logic=sum(each.width for each in graph.operations(Coefficient)))
    if DIVISOR_PORT in program.ports:
        size = divider_size(graph)
        needs += Needs(5 * size.divisor + 2 * size.quotient, 2 * size.divisor + size.quotient)
    return needs
