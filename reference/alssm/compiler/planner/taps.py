"""ξ as a plain FIR filter, which is smaller where the window is short and the model rich."""

from collections.abc import Iterator, Mapping

from alssm.compiler.plan.emitting.arithmetic import Recursion
from alssm.compiler.planner.sections import SectionSums
from alssm.compiler.window.kernels import Kernel, Summand
from alssm.compiler.window.pieces import Bank, Extents, Key, Piece
from alssm.maths.modes import Growth
from alssm.maths.precise import mp


def with_taps(bank: Bank[Key], kernels: Mapping[Key, Kernel], extents: Extents) -> Bank[Key]:
    """Gives a bank a piece for each sample that ξ reads, in place of its own. Returns the bank."""
    bank.weights = {
        piece: rows
        for piece, rows in bank.weights.items()
        if piece.source.summand is not Summand.SAMPLE
    }
    for key, kernel in kernels.items():
        for source, function in kernel.functions.items():
            if source.summand is not Summand.SAMPLE:
                continue
            segment = source.segment
            for offset in extents[segment] if isinstance(segment, str) else [segment]:
                # Segments that overlap share a tap.
                tap = Piece(source._replace(segment=offset), Growth.of(mp.one), *[offset] * 3)
                bank.weights.setdefault(tap, {}).setdefault(key, [mp.zero])[0] += function.at(
                    offset
                )
    return bank


class TappedSums(SectionSums):
    """Takes the samples themselves for the sections of ξ, from a bank `with_taps`."""

    def _recursions(self, summand: Summand, newest: int) -> Iterator[Recursion]:
        if summand is not Summand.SAMPLE:
            yield from super()._recursions(summand, newest)
            return
        for piece in self._bank.weights:
            source = piece.source
            if source.summand is summand:
                sample = self._signal(source)
                self._take_weights(piece, 1, [sample.peak])
                self._sections.append(sample)
                yield Recursion("", sample.word.width, newest - piece.last, 1, (), source.channel)
