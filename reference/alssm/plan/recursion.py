"""Word lengths for one recursion, from the error that each of its outputs may carry.

A rounding in section n reaches section q, d steps later, with the weight C(d,q−n) p^(d−q+n). The
shadow ends every error within 2L − 1 steps, so the sums of those weights bound its effect.
"""

from collections.abc import Sequence

from alssm.plan.plan import Recursion, Section, Word
from alssm.plan.quantise import (
    Quantity,
    approximate_sum,
    exact_fraction,
    fraction_for,
    rounding_error,
    sum_of_products,
)
from alssm.window.pieces import Piece, leaving_weight, section_sums
from alssm.window.precise import Real, mp


def plan_recursion(
    piece: Piece, delay: int, signal: Quantity, gains: Sequence[Real], share: Real
) -> tuple[Recursion, list[Quantity]]:
    """A recursion on an exact signal, and its outputs.

    Section n's error reaches the cost times `gains[n]`. Each source of error may add about
    `share` to the cost's.
    """
    pole, length, count = piece.pole, piece.length, len(gains)
    peaks = [signal.peak * total for total in section_sums(pole, length, count)]
    update_reach = section_sums(pole, 2 * length - 1, count)
    leaving_reach = section_sums(pole, length - 1, count)
    # Even a section that nothing reads gets a finite tolerance.
    gains = [max(gain, share / peak) for gain, peak in zip(gains, peaks, strict=True)]

    sections, states, outputs = [], [], []
    update_errors: list[Real] = []
    leaving_errors: list[Real] = []
    feed = signal.word
    for n in range(count):
        tolerance = share / mp.fdot(gains[n:], update_reach[: count - n])
        weight = -leaving_weight(pole, length, n)
        leaving_sum, leaving = approximate_sum([signal], [weight], -weight * signal.peak, tolerance)

        fraction = fraction_for(tolerance)
        if pole == 1:  # a rectangular window needs no more bits than its inputs bring
            fraction = min(fraction, max(feed.fraction, leaving.word.fraction))
        exact = exact_fraction([Word(0, fraction), feed, leaving.word], [pole, 1, 1])
        update_errors.insert(0, rounding_error(exact, fraction))
        leaving_errors.insert(0, leaving.error)
        error = mp.fdot(update_errors, update_reach[: n + 1])
        error += mp.fdot(leaving_errors, leaving_reach[: n + 1])
        state = Quantity.sized(fraction, peaks[n], error)
        update = sum_of_products([state.word, feed, leaving.word], [pole, 1, 1], state.word)

        states.append(state)
        output_sum, output = approximate_sum(states, [0] * n + [1], peaks[n], share / gains[n])
        sections.append(Section(leaving_sum, update, output_sum))
        outputs.append(output)
        feed = state.word
    return Recursion(piece.segment, signal.word.width, delay, length, tuple(sections)), outputs
