"""The host's end of the framing: a request goes out until a sound reply to it comes back."""

import errno
import os
import re
import secrets
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

import serial

from alssm.system.errors import FlowError, InputError
from alssm_boards.link import protocol
from alssm_boards.link.protocol import ESCAPE, ESCAPE_MASK, FLAG, Command, Status

_FLAG = bytes([FLAG])
_ESCAPE = bytes([ESCAPE])
_ESCAPED = {byte: _ESCAPE + bytes([byte[0] ^ ESCAPE_MASK]) for byte in (_ESCAPE, _FLAG)}
# Each try waits half as long again as the one before, so that a slow board is not flooded.
_SHARES_OF_TIMEOUT = [1.5**n / sum(1.5**m for m in range(8)) for n in range(8)]
_POLL_SECONDS = 0.02
_BITS_TO_A_BYTE = 10
_USUAL_REPLY_BYTES = 512
# A pseudo-terminal has no speed, and macOS refuses to give it one that is not standard.
_PSEUDO_TERMINAL = re.compile(r"/dev/(pts/|ttys)\d+")
_STANDARD_BAUD = 115_200


def framed(body: bytes) -> bytes:
    frame = body + zlib.crc32(body).to_bytes(protocol.CHECKSUM_BYTES, "little")
    for byte, escaped in _ESCAPED.items():
        frame = frame.replace(byte, escaped)
    return _FLAG + frame + _FLAG


def _unframed(frame: bytes) -> bytes | None:
    """The body of what lay between two flags, if it is sound."""
    for byte, escaped in reversed(_ESCAPED.items()):
        frame = frame.replace(escaped, byte)
    body = frame[: -protocol.CHECKSUM_BYTES]
    checksum = frame[-protocol.CHECKSUM_BYTES :]
    is_whole = len(body) >= protocol.HEADER_BYTES + protocol.TRAILER_BYTES
    return body if is_whole and zlib.crc32(body) == int.from_bytes(checksum, "little") else None


@dataclass(frozen=True)
class Reply:
    """The records of `frames_done` frames went in, and `taken` of the next frame's.

    Once `is_settled`, no transfer is left to fetch.
    """

    transfers: bytes
    frames_done: int
    taken: int
    is_settled: bool


class Connection:
    """A serial port with a board behind it.

    Attributes:
        repeats: How many requests had to be sent again, whole or in part.
    """

    def __init__(self, port: str, timeout: float, baud: int = protocol.BAUD) -> None:
        self.port = port
        self.repeats = 0
        self._timeout = timeout
        self._baud = baud
        self._unread = b""
        # At random, so that a reply that an earlier program left in the port is not taken for ours.
        self._sequence = secrets.randbelow(256)
        is_pseudo = _PSEUDO_TERMINAL.fullmatch(os.path.realpath(port))
        try:
            self._serial = serial.Serial(
                port,
                _STANDARD_BAUD if is_pseudo else baud,
                timeout=_POLL_SECONDS,
                write_timeout=timeout + self._seconds_for(max(protocol.QUEUE_SIZES)),
                exclusive=True,
            )
        except (OSError, ValueError) as error:
            raise InputError(f"cannot open the port {port}: {_why_not(error)}") from None

    def close(self) -> None:
        self._serial.close()

    def request(self, command: Command, batches: Sequence[bytes] = (b"",)) -> Reply:
        """Each batch of records is a frame. All are sent without waiting."""
        self._sequence = (self._sequence + 1) % 256
        frames = b""
        for place, records in enumerate(batches):
            more = protocol.MORE_FRAMES if place + 1 < len(batches) else 0
            header = self._sequence, command | more | (place << protocol.PLACE_SHIFT)
            frames += framed(bytes(header) + records)
        on_the_line = self._seconds_for(len(frames) + _USUAL_REPLY_BYTES)
        left = self._timeout
        with self._watching_the_cable():
            for share in _SHARES_OF_TIMEOUT:
                wait = min(left, share * self._timeout * len(batches))
                self._serial.write(frames)
                if body := self._answer(time.monotonic() + wait + on_the_line):
                    return self._reply(body)
                self.repeats += 1
                if (left := left - wait) <= 0:
                    break
        raise FlowError(
            f"no board answers on {self.port} within {self._timeout:g} s; check the cable, the "
            "port's name and --baud, and load a bitstream with alssm build --program"
        )

    def _seconds_for(self, count: int) -> float:
        return count * _BITS_TO_A_BYTE / self._baud

    def _answer(self, deadline: float) -> bytes | None:
        while time.monotonic() < deadline:
            arrived = self._serial.read(max(1, self._serial.in_waiting))
            *frames, self._unread = (self._unread + arrived).split(_FLAG)
            for body in map(_unframed, frames):
                if body and body[0] == self._sequence:
                    return body
        return None

    def _reply(self, body: bytes) -> Reply:
        version = body[1]
        taken, ending = body[-protocol.TRAILER_BYTES :]
        frames_done, status = divmod(ending, 1 << protocol.PLACE_SHIFT)
        if version not in protocol.KNOWN_VERSIONS:
            raise FlowError(
                f"the board on {self.port} speaks protocol {version}, and this version of "
                f"alssm-hdl speaks {protocol.VERSION}; build its bitstream again"
            )
        if status == Status.NOT_OPEN:
            raise FlowError(
                f"the board on {self.port} has lost its place, as after a reset or a dip in its "
                "power; run the recording again"
            )
        self.repeats += status == Status.FRAME_MISSED
        transfers = body[protocol.HEADER_BYTES : -protocol.TRAILER_BYTES]
        return Reply(transfers, frames_done, taken, status == Status.SETTLED)

    @contextmanager
    def _watching_the_cable(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            raise FlowError(
                f"the port {self.port} has gone away; plug the board in, and run again"
            ) from None


def _why_not(error: Exception) -> str:
    """On Windows, pyserial keeps no number of the error, but quotes its type."""
    number = getattr(error, "errno", None)
    text = str(error)
    if "exclusively lock" in text or "PermissionError(" in text or number == errno.EBUSY:
        return "another program has it; close that one"
    if "baud" in text.lower():
        return "it does not take this baud rate; build and run with another --baud"
    number = errno.ENOENT if "FileNotFoundError(" in text else number
    cause = os.strerror(number) if number else "it is no serial port"
    return f"{cause}; check its name and your rights to it (python -m serial.tools.list_ports)"
