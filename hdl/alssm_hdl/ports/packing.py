"""Beats as rows of 32-bit lanes, as Verilator holds a port."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from alssm_hdl.ports.layouts import LANE_BITS, Fields


def lane_count(fields: Fields) -> int:
    return max((-(-(f["offset"] + f["width"]) // LANE_BITS) for f in fields.values()), default=1)


def packed(fields: Fields, columns: NDArray[np.int64]) -> NDArray[np.uint32]:
    """Beats with one column in each field, none wider than a lane."""
    lanes = np.zeros((len(columns), lane_count(fields) + 1), np.uint32)
    for field, column in zip(fields.values(), columns.T, strict=False):
        lane, shift = divmod(field["offset"], LANE_BITS)
        bits = (column & (1 << field["width"]) - 1) << shift
        lanes[:, lane] |= bits.astype(np.uint32)
        lanes[:, lane + 1] |= (bits >> LANE_BITS).astype(np.uint32)
    return np.ascontiguousarray(lanes[:, :-1])


def unpacked(fields: Fields, words: NDArray[np.uint32]) -> dict[str, NDArray[np.float64]]:
    """What each field stands for in each beat. A field is part of a lane, or whole lanes."""
    lanes = words.reshape(-1, lane_count(fields))
    columns = {}
    for name, field in fields.items():
        first, shift = divmod(field["offset"], LANE_BITS)
        count = field["width"] // LANE_BITS
        codes: NDArray[Any]
        if count:
            codes = lanes[:, first + count - 1].view(np.int32 if field["signed"] else np.uint32)
            for lane in reversed(range(first, first + count - 1)):
                codes = np.ldexp(codes, LANE_BITS) + lanes[:, lane]
        else:
            codes = (lanes[:, first] >> shift) & (1 << field["width"]) - 1
        columns[name] = np.ldexp(codes.astype(np.float64), -field["fraction"])
    return columns
