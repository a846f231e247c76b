"""Transfers as rows of 32-bit dwords, as Verilator holds a port."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm_hdl.ports.layouts import DWORD_BITS, Fields


def dword_count(fields: Fields) -> int:
    return max((-(-(f["offset"] + f["width"]) // DWORD_BITS) for f in fields.values()), default=1)


def packed(fields: Fields, columns: NDArray[np.int64]) -> NDArray[np.uint32]:
    """Transfers with one column in each field, none wider than a dword."""
    dwords = np.zeros((len(columns), dword_count(fields) + 1), np.uint32)
    for field, column in zip(fields.values(), columns.T, strict=False):
        dword, shift = divmod(field["offset"], DWORD_BITS)
        bits = (column & ((1 << field["width"]) - 1)) << shift
        dwords[:, dword] |= bits.astype(np.uint32)
        dwords[:, dword + 1] |= (bits >> DWORD_BITS).astype(np.uint32)
    return np.ascontiguousarray(dwords[:, :-1])


def unpacked(fields: Fields, words: NDArray[np.uint32]) -> dict[str, NDArray[np.float64]]:
    """What each field stands for in each transfer. A field is part of a dword, or whole dwords."""
    dwords = words.reshape(-1, dword_count(fields))
    columns = {}
    for name, field in fields.items():
        first, shift = divmod(field["offset"], DWORD_BITS)
        count = field["width"] // DWORD_BITS
        codes: NDArray[Any]
        if count:
            codes = dwords[:, first + count - 1].view(np.int32 if field["signed"] else np.uint32)
            for dword in reversed(range(first, first + count - 1)):
                codes = np.ldexp(codes, DWORD_BITS) + dwords[:, dword]
        else:
            codes = (dwords[:, first] >> shift) & ((1 << field["width"]) - 1)
        columns[name] = np.ldexp(codes.astype(np.float64), -field["fraction"])
    return columns
