"""The description of its family in an adjustable bitstream, by which any host can load it."""

import struct
import zlib
from typing import Any

from amaranth import Module, Mux, Signal
from amaranth.lib.memory import Memory
from amaranth.lib.wiring import In, Out

from alssm.compiler.family.family import Family
from alssm.compiler.family.stored import family_of, family_text
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import (
    ADDRESS_BITS,
    BUS_BITS,
    BYTES_IN_A_WORD,
    DESCRIPTION_ADDRESSES,
)
from alssm.system.errors import FlowError, InputError
from alssm_boards.link import protocol
from alssm_boards.link.connection import Connection
from alssm_boards.link.protocol import Command
from alssm_hdl.lib.component import Component

# So many fit the smallest buffer, in a request and in its reply.
_WORDS_IN_A_REQUEST = 64
_MOST_TEXT_BYTES = 1 << 24


def description_words(plan: Plan) -> list[int]:
    """Returns how many words follow, and then the family's JSON as zlib has compressed it."""
    if plan.built.spec is None:
        raise InputError("a stored plan has no spec for the bitstream to hold; build from a Family")
    packed = zlib.compress(family_text(plan).encode(), 9)
    words = [
        word for (word,) in struct.iter_unpack("<I", packed + bytes(-len(packed) % BYTES_IN_A_WORD))
    ]
    if len(words) >= len(DESCRIPTION_ADDRESSES):
        raise InputError(
            "--adjustable: the spec is too long for a bitstream to hold; shorten its templates"
        )
    return [len(words), *words]


class DescriptionRom(Component):
    """Ports: `address` in; `read_data` out, which is zero outside the description.

    Latency: 1.
    """

    def __init__(self, plan: Plan) -> None:
        self._words = description_words(plan)
        super().__init__({"address": In(ADDRESS_BITS), "read_data": Out(BUS_BITS)})

    def elaborate(self, platform: Any) -> Module:
        m = Module()
        m.submodules.rom = rom = Memory(shape=BUS_BITS, depth=len(self._words), init=self._words)
        read = rom.read_port()
        is_addressed = Signal()
        m.d.comb += read.addr.eq(self.address)
        m.d.sync += is_addressed.eq(self.address >= DESCRIPTION_ADDRESSES.start)
        m.d.comb += self.read_data.eq(Mux(is_addressed, read.data, 0))
        return m


def family_behind(connection: Connection) -> Family | None:
    """Returns the family of an open board's core, or None if that is fixed."""
    (count,) = struct.unpack("<I", _read(connection, DESCRIPTION_ADDRESSES[:1]))
    if not count:
        return None
    origin = f"the description in the board on {connection.port}"
    try:
        packed = _read(connection, DESCRIPTION_ADDRESSES[1 : 1 + count])
        return family_of(zlib.decompressobj().decompress(packed, _MOST_TEXT_BYTES), origin)
    except zlib.error:
        raise FlowError(f"{origin} is damaged; load the bitstream again") from None


def family_on(port: str, baud: int = protocol.BAUD, timeout: float = 5) -> Family | None:
    """Returns the same for the board on a port. That resets its core."""
    connection = Connection(port, timeout, baud)
    try:
        connection.request(Command.OPEN)
        return family_behind(connection)
    finally:
        connection.close()


def _read(connection: Connection, addresses: range) -> bytes:
    words = b""
    while left := addresses[len(words) // BYTES_IN_A_WORD :][:_WORDS_IN_A_REQUEST]:
        records = b"".join(struct.pack("<HI", address, 0) for address in left)
        transfers = connection.request(Command.READ, [records]).transfers
        if not transfers:
            raise FlowError("the board answers, but reads no register; load it again")
        words += b"".join(word for _, word in struct.iter_unpack("B4s", transfers))
    return words
