"""What both ends of the link agree on. `docs/serial.md` describes it."""

from enum import IntEnum

from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import ADDRESS_BITS, BUS_BITS
from alssm.compiler.rules.correlations import SUM_BITS
from alssm_hdl.ports.layouts import estimate_layout, event_layout, sample_layout, trace_layout

VERSION = 2
# Version 1 is version 2 with no queue.
KNOWN_VERSIONS = 1, 2
BAUD = 1_000_000

FLAG = 0x7E
ESCAPE = 0x7D
ESCAPE_MASK = 0x20
CHECKSUM_BYTES = 4
# Before a request's records and a reply's transfers; after a reply's transfers.
HEADER_BYTES = TRAILER_BYTES = 2
MOST_RECORDS = 255
# A request's second byte has the command, this flag, and in its upper half the frame's place.
MORE_FRAMES = 0x08
PLACE_SHIFT = 4
MOST_FRAMES = 16
# The board queues the frames that it cannot yet work on, in as many of these bytes as fit.
QUEUE_SIZES = 4096, 2048, 1024
QUEUE_UNIT = 256
REGISTER_RECORD_BYTES = (ADDRESS_BITS + BUS_BITS) // 8


class Command(IntEnum):
    OPEN = 0
    OPEN_WITH_TRACE = 1
    SAMPLES = 2
    READ = 3
    WRITE = 4


class Kind(IntEnum):
    """Of a transfer in a reply."""

    EVENT = 0
    ESTIMATES = 1
    TRACE = 2
    REGISTER = 3
    SUMS = 4


class Status(IntEnum):
    SETTLED = 0
    BUSY = 1
    NOT_OPEN = 2
    FRAME_MISSED = 3


def sample_bytes(plan: Plan) -> int:
    return -(-int(sample_layout(plan).size) // 8)


def transfer_bytes(plan: Plan) -> dict[Kind, int]:
    """Without the byte that gives the kind."""
    bits = (
        event_layout(plan).size,
        estimate_layout(plan).size,
        trace_layout(plan).size,
        BUS_BITS,
        SUM_BITS,
    )
    return {kind: size // 8 for kind, size in zip(Kind, bits, strict=True)}


def buffer_bytes(plan: Plan) -> int:
    """What the board holds of a request, with its checksum, and of a reply."""
    largest = max(sample_bytes(plan), *transfer_bytes(plan).values())
    return max(512, 2 << largest.bit_length())
