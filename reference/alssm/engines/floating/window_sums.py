"""Kernels in floating point: weighted sums of the sections of all pieces."""

from collections.abc import Mapping
from typing import Any, Generic

import numpy as np
from numpy.typing import NDArray

from alssm.compiler.window.kernels import Summand
from alssm.compiler.window.pieces import Bank, Key
from alssm.engines.floating.precision import Precision
from alssm.engines.floating.recursion import FloatRecursion
from alssm.maths.precise import mp


class KernelSums(Generic[Key]):
    """The kernels of a bank."""

    def __init__(self, bank: Bank[Key], precision: Precision) -> None:
        constants = precision.constants([*bank.constants.values()])
        self._constants = dict(zip(bank.constants, constants, strict=True))
        self._dtype = precision.dtype
        # Re(c·s) is the dot product of the parts of c̄ and of s.
        self._pieces = [
            (
                piece.source,
                FloatRecursion(piece, precision),
                {key: precision.parts([*map(mp.conj, row)]) for key, row in rows.items()},
            )
            for piece, rows in bank.weights.items()
        ]

    def at(
        self, summands: Mapping[Summand, NDArray[Any]], start: int, positions: range
    ) -> dict[Key, NDArray[Any]]:
        """Each summand has a column for each channel, whose row 0 has the position `start`."""
        sums: dict[Key, NDArray[Any]] = {
            key: np.full(len(positions), value, self._dtype)
            for key, value in self._constants.items()
        }
        for source, recursion, rows in self._pieces:
            count = max(len(real) for real, _ in rows.values())
            signal = summands[source.summand][:, source.channel]
            for n, section in enumerate(recursion.sections(signal, start, positions, count)):
                for key, parts in rows.items():
                    for weights, part in zip(parts, section, strict=False):
                        if n < len(weights) and weights[n]:
                            sums[key] += weights[n] * part
        return sums
