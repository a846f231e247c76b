"""A board as an engine."""

import logging
import struct
import time
from collections.abc import Mapping
from dataclasses import replace
from itertools import accumulate, chain
from typing import Self

import numpy as np

from alssm.compiler.family.family import Family
from alssm.compiler.plan.plan import Plan
from alssm.compiler.plan.registers import BUS_BITS, HASH_ADDRESSES, LoadAddresses, setting_words
from alssm.compiler.plan.untuned import core_hash, untuned
from alssm.compiler.planner.planner import earlier_revisions, make_plan
from alssm.engines.runtime.block import Block
from alssm.system.errors import FlowError, InputError
from alssm_boards.link import protocol
from alssm_boards.link.connection import Connection, framed
from alssm_boards.link.description import family_behind
from alssm_boards.link.protocol import Command, Kind
from alssm_hdl.ports.host import CoreEngine
from alssm_hdl.ports.packing import packed

_log = logging.getLogger(__name__)

_LAST = 0x80
# The board works on a frame for a limited time, which is enough for so many samples of most cores.
_RECORDS_IN_A_QUEUED_FRAME = 128
_LARGEST_BATCH = protocol.MOST_FRAMES * _RECORDS_IN_A_QUEUED_FRAME
# The padding of the longest window that fits a board is through well within this many timeouts.
_TIMEOUTS_WITHOUT_PROGRESS = 10


class OtherPlanError(InputError):
    """A board's bitstream was built for the plan with the hash `found`."""

    def __init__(self, port: str, found: int, wanted: int) -> None:
        super().__init__(
            f"the board on {port} holds another plan ({found:016x}, not {wanted:016x}); "
            "give the spec that it was built from, or build this one with --program"
        )
        self.found = found


class BoardEngine(CoreEngine):
    """A board with a plan's bitstream, on a serial port. Opening it resets the core.

    Without `trace`, results hold only events, and the link is several times as fast. A board that
    gives no sound answer for `timeout` seconds is a `FlowError`, after which the engine is closed.
    `baud` is the rate that the bitstream was built for. If the board holds what an earlier revision
    of the planner made of the plan's spec, the engine gives the bits of that, with a note. An
    adjustable bitstream is loaded with the plan's spec, and the engine's `plan` has its bits.
    """

    def __init__(
        self,
        plan: Plan,
        port: str,
        *,
        trace: bool = True,
        timeout: float = 5,
        baud: int = protocol.BAUD,
    ) -> None:
        super().__init__(plan)
        if baud <= 0:
            raise InputError(f"the baud rate is {baud}; give the one of the bitstream")
        self._connection = Connection(port, timeout, baud)
        self._timeout = timeout
        self._sizes = protocol.transfer_bytes(plan)
        self._batch = protocol.MOST_RECORDS
        self._is_closed = False
        try:
            opened = self._connection.request(Command.OPEN_WITH_TRACE if trace else Command.OPEN)
            self._queue_bytes = opened.taken * protocol.QUEUE_UNIT
            low, high = self._access(Command.READ, dict.fromkeys(HASH_ADDRESSES, 0))
            found = self._hash = (high << BUS_BITS) | low
            self._family: Family | None = None
            if plan.adjustable and core_hash(plan) == found:
                self._load(plan)
            elif built := revision_with_hash(plan, found):
                self._take_plan(built, is_earlier=built is not plan)
            elif plan.spec and self._read_family():
                self._load(self._as_member(plan))
            else:
                raise OtherPlanError(port, found, core_hash(plan))
        except BaseException:
            self.close()
            raise

    @property
    def plan(self) -> Plan:
        """The plan that the board holds."""
        return self._plan

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()

    def close(self) -> None:
        """Frees the port."""
        self._connection.close()
        self._is_closed = True

    def tune(self, plan: Plan) -> None:
        """Writes the settings, or the coefficients, of a plan that differs in nothing else.

        An adjustable board takes any spec of its family, between two recordings.
        """
        if self._plan.adjustable:
            self._load(self._as_member(plan))
            return
        revision = self._plan.planner_revision
        if plan.spec and not plan.spec.planner_revision and plan.planner_revision != revision:
            plan = make_plan(plan.spec.model_copy(update={"planner_revision": revision}))
        if plan.adjustable or untuned(plan).hash != untuned(self._plan).hash:
            raise InputError(
                "this plan differs from the board's in more than thresholds, the limits of gates, "
                "free distances and a tracker's settings, or a lattice's coefficients; build it"
            )
        words = setting_words(replace(plan, core=self._plan))
        self._access(Command.WRITE, words)
        self._require_words(words)

    def _take_plan(self, built: Plan, *, is_earlier: bool) -> None:
        if is_earlier:
            revision = built.planner_revision
            _log.warning("Note: the board holds the plan of the planner's revision %d", revision)
        super().__init__(built)
        self._sizes = protocol.transfer_bytes(built)

    def _read_family(self) -> Family | None:
        self._family = self._family or family_behind(self._connection)
        return self._family

    def _as_member(self, plan: Plan) -> Plan:
        if plan.adjustable and core_hash(plan) == self._hash:
            return plan
        if not (plan.spec and (family := self._read_family())):
            raise InputError("this plan is not for the board's core; plan its spec with the Family")
        return family.loaded(plan.spec)

    def _load(self, plan: Plan) -> None:
        if self._received:
            raise InputError(
                "a load ends the recording; push its last samples with last=True first"
            )
        self._take_plan(plan, is_earlier=False)
        words = setting_words(plan)
        commit = LoadAddresses.of(plan).commit
        self._access(Command.WRITE, words | {commit: 1})
        self._require_words(words | {commit: 0})

    def _require_words(self, words: Mapping[int, int]) -> None:
        if self._access(Command.READ, words) != [*words.values()]:
            raise FlowError("the board's registers do not keep their values; load it again")

    def _exchange(self, chunk: Block, last: bool) -> list[bytes]:
        plan = self._plan
        ends = np.zeros((len(chunk), 1), np.int64)
        ends[-plan.streams :] = last
        widths = [plan.bits] * plan.channels + [plan.weight_bits] * plan.channels + [1]
        fields = {str(n): {"offset": sum(widths[:n]), "width": w} for n, w in enumerate(widths)}
        dwords = packed(fields, np.hstack([chunk.samples, chunk.weights, ends])).astype("<u4")
        size = protocol.sample_bytes(plan)
        transfers = self._send_records(
            Command.SAMPLES, dwords.view(np.uint8)[:, :size].tobytes(), size
        )
        if last and self._connection.repeats:
            _log.warning(
                "Note: requests (%d) had to be repeated; no sample was lost",
                self._connection.repeats,
            )
            self._connection.repeats = 0
        return [
            bytes(transfers[kind]) for kind in (Kind.EVENT, Kind.ESTIMATES, Kind.TRACE, Kind.SUMS)
        ]

    def _access(self, command: Command, words: Mapping[int, int]) -> list[int]:
        """What the registers at some addresses hold afterwards."""
        records = b"".join(struct.pack("<HI", *pair) for pair in words.items())
        transfers = self._send_records(command, records, protocol.REGISTER_RECORD_BYTES)
        return [word for (word,) in struct.iter_unpack("<I", transfers[Kind.REGISTER])]

    def _send_records(self, command: Command, records: bytes, size: int) -> dict[Kind, bytearray]:
        """Sends records of one size, and collects all transfers until the core has settled."""
        if self._is_closed:
            raise FlowError(f"the board on {self._connection.port} is closed; open a new engine")
        transfers = {kind: bytearray() for kind in Kind}
        sent = 0
        is_settled = False
        last_progress = time.monotonic()
        # An interrupted transfer leaves the board somewhere inside the recording.
        self._is_closed = True
        while sent < len(records) or not is_settled:
            batches = self._batches(records[sent : sent + self._batch * size], size)
            reply = self._connection.request(command, batches)
            self._sort(reply.transfers, transfers)
            taken = sum(map(len, batches[: reply.frames_done])) // size + reply.taken
            sent += taken * size
            is_settled = reply.is_settled
            # What the board does not take is sent again, so offer little more than it took.
            self._batch = min(2 * self._batch, _LARGEST_BATCH) if is_settled else taken + 4
            if taken or reply.transfers:
                last_progress = time.monotonic()
            elif time.monotonic() - last_progress > _TIMEOUTS_WITHOUT_PROGRESS * self._timeout:
                raise FlowError("the board answers, but its core takes no samples; load it again")
        self._is_closed = False
        return transfers

    def _batches(self, records: bytes, size: int) -> list[bytes]:
        """The first records, in as many frames as the board can hold while it works on one."""
        room = protocol.buffer_bytes(self._plan) - protocol.HEADER_BYTES - protocol.CHECKSUM_BYTES
        most = size * min(room // size, protocol.MOST_RECORDS)
        if len(records) <= most or not self._queue_bytes:
            return [records[:most]]
        step = min(most, size * _RECORDS_IN_A_QUEUED_FRAME)
        batches = [records[start : start + step] for start in range(0, len(records), step)]
        # A header and a checksum can double, if all their bytes need escapes.
        lengths = (
            len(framed(batch)) + protocol.CHECKSUM_BYTES + 2 * protocol.HEADER_BYTES
            for batch in batches[1:]
        )
        waiting = sum(total <= self._queue_bytes for total in accumulate(lengths))
        return batches[: min(1 + waiting, protocol.MOST_FRAMES)]

    def _sort(self, reply: bytes, transfers: Mapping[Kind, bytearray]) -> None:
        position = 0
        while position < len(reply):
            kind = Kind(reply[position] & ~_LAST)
            is_last = reply[position] & _LAST
            size = self._sizes[kind]
            if not (kind == Kind.EVENT and is_last):
                transfers[kind].extend(reply[position + 1 : position + 1 + size] + bytes(-size % 4))
            position += 1 + size


def revision_with_hash(plan: Plan, found: int) -> Plan | None:
    """Returns the plan, or that of an earlier revision of the planner, if it has a board's hash."""
    earlier = map(make_plan, earlier_revisions(plan.spec) if plan.spec else ())
    plans = chain([plan], earlier)
    return next((each for each in plans if found == each.hash or found == each.former_hash), None)
