"""Recordings that gzip, bzip2 or xz has compressed, unpacked as they are read."""

import bz2
import gzip
import io
import lzma
import zlib
from collections.abc import Callable, Iterator
from typing import Any

from alssm.system.errors import InputError

_BLOCK_BYTES = 1 << 20
_OPENERS: dict[bytes, Callable[[Any], io.BufferedIOBase]] = {
    b"\x1f\x8b\x08": gzip.open,
    b"\xfd7zXZ\0": lzma.open,
    **{b"BZh%d1AY&SY" % level: bz2.open for level in range(1, 10)},
}
COMPRESSED_MARKS = tuple(_OPENERS)


class _Joined(io.RawIOBase):
    """Blocks of bytes, as a file."""

    def __init__(self, blocks: Iterator[bytes]) -> None:
        self._blocks = blocks
        self._rest = memoryview(b"")

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        rest = self._rest or memoryview(next(self._blocks, b""))
        count = min(len(buffer), len(rest))
        buffer[:count] = rest[:count]
        self._rest = rest[count:]
        return count


def unpacked(opening: bytes, blocks: Iterator[bytes], most_megabytes: int) -> Iterator[bytes]:
    """`opening` is the first of the blocks, and starts with one of `COMPRESSED_MARKS`."""
    opener = next(opener for mark, opener in _OPENERS.items() if opening.startswith(mark))
    size = 0
    try:
        with opener(io.BufferedReader(_Joined(blocks))) as file:
            while block := file.read(_BLOCK_BYTES):
                if (size := size + len(block)) > most_megabytes * 10**6:
                    raise InputError(
                        f"unpacked, it is over the limit of {most_megabytes:,} MB; split it"
                    )
                yield block
    except (EOFError, OSError, lzma.LZMAError, zlib.error) as error:
        raise InputError(f"it cannot be unpacked ({error}); copy or compress it again") from None
