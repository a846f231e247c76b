"""The compressed file's frame: a mark, a version, some lists of integers, and a checksum.

`docs/lattices.md` gives the layout.
"""

import bz2
import json
import struct
import zlib
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm.system.errors import InputError, check_format

Integers = NDArray[np.int64]

MARK = b"ALSZ"
FORMAT = 2
_WORD = struct.Struct("<I")
_MORE = 0x80
_MOST_BYTES_OF_A_NUMBER = 9
_MOST_BYTES_OF_A_DESCRIPTION = 1 << 28
DAMAGED = "the compressed file is damaged or cut short; get another copy"


def packed(description: Mapping[str, Any], lists: Sequence[Integers]) -> bytes:
    parts = [_shrunk(json.dumps(description, separators=(",", ":")).encode())]
    parts += [_shrunk(_as_bytes(numbers)) if numbers.size else b"" for numbers in lists]
    body = MARK + bytes([FORMAT]) + b"".join(_WORD.pack(len(part)) + part for part in parts)
    return body + _WORD.pack(zlib.crc32(body))


def unpacked(file: bytes) -> tuple[int, Any, Iterator[bytes]]:
    """Returns the format, the description, and each list for `numbers_of`."""
    if not file.startswith(MARK):
        raise InputError("this is no compressed recording; give a file that alssm compress wrote")
    body = file[: -_WORD.size]
    checksum = file[-_WORD.size :]
    if len(body) <= len(MARK) or checksum != _WORD.pack(zlib.crc32(body)):
        raise InputError(DAMAGED)
    version = body[len(MARK)]
    if version != 1:
        check_format(version, FORMAT)
    parts = _parts(body, len(MARK) + 1)
    try:
        text = next(parts) if version == 1 else _expanded(next(parts), _MOST_BYTES_OF_A_DESCRIPTION)
        return version, json.loads(text), parts
    except (ValueError, RecursionError):
        raise InputError(DAMAGED) from None


def numbers_of(part: bytes, count: int) -> Integers:
    """A list of so many. It is never unpacked further than that could need."""
    digits = np.frombuffer(_expanded(part, count * _MOST_BYTES_OF_A_NUMBER + 1), np.uint8)
    ends = np.flatnonzero(digits < _MORE)
    if len(ends) != count:
        raise InputError(DAMAGED)
    sizes = np.diff(ends, prepend=-1)
    folded = np.zeros(count, np.int64)
    for place in range(min(sizes.max(initial=0), _MOST_BYTES_OF_A_NUMBER)):
        has = sizes > place
        digit = digits[(ends - sizes + 1 + place)[has]] % _MORE
        folded[has] |= digit.astype(np.int64) << (7 * place)
    return np.asarray((folded >> 1) ^ -(folded & 1))


def _shrunk(plain: bytes) -> bytes:
    """A noisy residual is smallest in plain Huffman codes, and one with long runs in bzip2."""
    huffman = zlib.compressobj(memLevel=7, strategy=zlib.Z_HUFFMAN_ONLY)
    return min(huffman.compress(plain) + huffman.flush(), bz2.compress(plain), key=len)


def _expanded(part: bytes, most_bytes: int) -> bytes:
    try:
        expander = bz2.BZ2Decompressor() if part.startswith(b"BZh") else zlib.decompressobj()
        return expander.decompress(part, most_bytes)
    except (OSError, zlib.error):
        raise InputError(DAMAGED) from None


def _parts(body: bytes, position: int) -> Iterator[bytes]:
    while position + _WORD.size <= len(body):
        (size,) = _WORD.unpack_from(body, position)
        position += _WORD.size + size
        yield body[position - size : position]
    raise InputError(DAMAGED)


def _as_bytes(numbers: Integers) -> bytes:
    """0, −1, 1, … count as 0, 1, 2, …, in digits of 7 bits, the lowest first."""
    folded = ((numbers << 1) ^ (numbers >> 63)).ravel()
    places = range(max(1, -(-int(folded.max()).bit_length() // 7)))
    goes_on = np.column_stack([(folded >> (7 * (place + 1))) > 0 for place in places])
    digits = np.column_stack([(folded >> (7 * place)).astype(np.uint8) % _MORE for place in places])
    digits[goes_on] += _MORE
    return bytes(digits[np.column_stack([np.ones(len(folded), bool), goes_on[:, :-1]])])
