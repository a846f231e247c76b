"""What one beat of each of a core's streams holds."""

from amaranth import Value, signed
from amaranth.lib import data

from alssm.engine import trace_columns
from alssm.plan.plan import LCR_PORT, Plan, Word
from alssm_hdl.units.counter import INDEX_BITS

EVENT = data.StructLayout(
    {"index": INDEX_BITS, "lcr": signed(LCR_PORT.width), "detector": 8, "hypothesis": 8}
)


def trace_layout(plan: Plan) -> data.StructLayout:
    """An index and every LCR at it."""
    lcrs = data.ArrayLayout(signed(LCR_PORT.width), len(trace_columns(plan)))
    return data.StructLayout({"index": INDEX_BITS, "lcrs": lcrs})


def with_last(payload: object) -> data.StructLayout:
    return data.StructLayout({"data": payload, "last": 1})


def in_port_format(lcr: Value, word: Word) -> Value:
    return lcr.shift_left(LCR_PORT.fraction - word.fraction)
