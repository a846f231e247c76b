"""ξ as a plain FIR filter, which is smaller where the window is short and the model rich."""

from collections.abc import Mapping

from alssm.compiler.window.kernels import Kernel, Summand
from alssm.compiler.window.pieces import Bank, Extents, Key, offsets_of


def with_taps(bank: Bank[Key], kernels: Mapping[Key, Kernel], extents: Extents) -> Bank[Key]:
    """Gives a bank a tap for each sample that ξ reads, in place of its pieces. Returns the bank."""
    bank.weights = {
        piece: rows
        for piece, rows in bank.weights.items()
        if piece.source.summand is not Summand.SAMPLE
    }
    for key, kernel in kernels.items():
        for source, function in kernel.functions.items():
            for offset in offsets_of(source, extents) if source.summand is Summand.SAMPLE else ():
                bank.add_tap(key, source, offset, function.at(offset))
    return bank
