"""What one beat of each of a core's streams holds."""

from amaranth import Value, signed
from amaranth.lib import data

from alssm.outline import trace_columns
from alssm.plan.plan import LCR_PORT, Plan, Word
from alssm_hdl.units.counter import INDEX_BITS

EVENT = data.StructLayout(
    {"index": INDEX_BITS, "lcr": signed(LCR_PORT.width), "detector": 8, "hypothesis": 8}
)


def sample_layout(plan: Plan) -> data.StructLayout:
    weight = {"weight": plan.weight_bits} if plan.weight_bits else {}
    return data.StructLayout({"data": signed(plan.bits), **weight, "last": 1})


def trace_layout(plan: Plan) -> data.StructLayout:
    """An index and every column of the trace at it."""
    columns = data.ArrayLayout(signed(LCR_PORT.width), len(trace_columns(plan)))
    return data.StructLayout({"index": INDEX_BITS, "columns": columns})


def with_last(payload: object) -> data.StructLayout:
    return data.StructLayout({"data": payload, "last": 1})


def in_port_format(value: Value, word: Word) -> Value:
    return value.shift_left(LCR_PORT.fraction - word.fraction)
