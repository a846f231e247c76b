"""The frames of the SPI port: a command's byte and then its fields, the highest bit first."""

from enum import IntEnum

from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import ADDRESS_BITS, BUS_BITS
from alssm_hdl.ports.layouts import lane_bits, whole_bytes

HEAD_BITS = 8
# The most cycles of the core's clock from a frame's end until the next is taken, if nothing waits.
CYCLES_FOR_A_FRAME = 5


class Command(IntEnum):
    FETCH = 0
    READ = 1
    WRITE = 2
    SAMPLE = 4
    LAST_SAMPLE = 5


def sample_bits(plan: Plan) -> int:
    """Returns those of `s_axis_tuser` above `s_axis_tdata`, filled up to whole bytes."""
    widths = lane_bits(plan)
    return whole_bytes(widths["s_axis_tdata"] + widths.get("s_axis_tuser", 0))


def field_bits(command: Command, of_a_sample: int) -> int:
    """Returns how many bits follow a command."""
    if command in (Command.SAMPLE, Command.LAST_SAMPLE):
        return of_a_sample
    lengths = {Command.FETCH: BUS_BITS, Command.READ: ADDRESS_BITS}
    return lengths.get(command, ADDRESS_BITS + BUS_BITS)


def longest_field_bits(of_a_sample: int) -> int:
    """Returns the most bits that follow any command."""
    return max(field_bits(command, of_a_sample) for command in Command)
