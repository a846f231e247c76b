"""What the scheduled datapath needs."""

from dataclasses import replace

from alssm.compiler.graph.graph import BLENDS, Graph
from alssm.compiler.graph.nonlinear import Divide
from alssm_hdl.arithmetic.adder_graph import smallest_graph
from alssm_hdl.estimate.fabric import Needs
from alssm_hdl.estimate.pipelined import logarithm_needs, pipelined_needs
from alssm_hdl.pipelined.styles import NARROW
from alssm_hdl.scheduled.datapath import front_units, logarithm_units
from alssm_hdl.scheduled.divider import stage_count
from alssm_hdl.scheduled.jobs import DIGIT_BITS
from alssm_hdl.scheduled.program import Outside, Program, programs, ram_depth
from alssm_hdl.scheduled.schedule import Schedule
from alssm_hdl.scheduled.word_product import sum_of_limb_products, word_limbs

# Measured: the count of slots with its strobes, and a unit's contexts and digit.
_PERIODS = Needs(logic=60, flip_flops=40)
_CONTROL = Needs(logic=30, flip_flops=10)


def scheduled_needs(graph: Graph, schedule: Schedule) -> Needs:
    """The needs of a `ScheduledDatapath`."""
    part = schedule.work.graph
    needs = _PERIODS + Needs(flip_flops=sum(value.width for value in part.outputs.values()))
    for unit in (*front_units(graph), *(graph.units.keys() & {BLENDS})):
        needs += pipelined_needs(graph.units[unit], NARROW)
    for program in programs(schedule):
        needs += _unit_needs(schedule, program)
    for logarithm in logarithm_units(schedule).values():
        needs += replace(logarithm_needs(logarithm.table, NARROW), flip_flops=logarithm.table.width)
    for operation in part.operations(Divide):
        needs += _divider_needs(operation, schedule.period)
    return needs


def _unit_needs(schedule: Schedule, program: Program) -> Needs:
    outside = (source.value.width for source in program.sources if isinstance(source, Outside))
    # A LUT selects from two sources.
    selected_bits = (program.word_bits + sum(outside) + sum(program.ram_widths.values())) // 2
    adders = smallest_graph((sum_of_limb_products(program.word_bits),), 0).luts
    rams = ((width, ram_depth(schedule, unit)) for unit, width in program.ram_widths.items())
    return _CONTROL + Needs(
        logic=selected_bits + adders + 2 * program.accumulator_bits,
        flip_flops=program.factor_bits,
        products=tuple((len(bits), DIGIT_BITS) for bits in word_limbs(program.word_bits)),
        memories=tuple(rams),
        roms=((program.words.used_bits, schedule.period),),
    )


def _divider_needs(operation: Divide, period: int) -> Needs:
    """Each division is prepared and checked, and each of its stages subtracts and selects."""
    width = operation.widths[0]
    needs = Needs(width, 2 * width + sum(operation.widths))
    for division in operation.divisions:
        state = width + division.quotient.width
        stages = stage_count(division.quotient.width, period)
        needs += Needs(2 * width + stages * (2 * width + state), (2 + stages) * state)
    return needs
