"""Word lengths for one recursion, from the error that each of its outputs may carry.

A rounding in section n reaches section q, d steps later, with the weight C(d,q−n) p^(d−q+n). The
shadow ends every error within 2L − 1 steps, so the sums of those weights bound its effect. With a
complex pole, all bounds are on the modulus.
"""

from collections.abc import Sequence

from alssm.maths.cascade import leaving_weight, section_sums
from alssm.maths.precise import Complex, Real, mp
from alssm.plan.plan import Recursion, Section, Word
from alssm.plan.quantise import (
    Quantity,
    approximate_sum,
    digit_sum,
    exact_fraction,
    fraction_for,
    rounding_error,
    signed_digits,
    sum_of_products,
)
from alssm.window.pieces import Piece


def plan_recursion(
    piece: Piece, delay: int, signal: Quantity, gains: Sequence[Real]
) -> tuple[Recursion, list[Quantity]]:
    """A recursion on an exact signal, and its outputs, with two parts each if its pole is complex.

    Each source of error may reach section n with about 1 / `gains[n]`.
    """
    length, count = piece.length, len(gains)
    parts = (mp.re, mp.im) if mp.im(piece.pole) else (mp.re,)
    # Even a section that nothing reads gets a finite tolerance.
    gains = [max(g, 1 / (signal.peak * r)) for g, r in zip(gains, piece.reach(count), strict=True)]
    pole, drifts = _cheap_pole(piece, signal.peak, gains)
    radius = max(abs(pole), abs(piece.pole))
    peaks = [signal.peak * total for total in section_sums(radius, length, count)]
    update_reach = section_sums(radius, 2 * length - 1, count)
    leaving_reach = section_sums(radius, length - 1, count)

    sections, states, outputs = [], [], []
    update_errors: list[Real] = []
    leaving_errors: list[Real] = []
    feed = signal.word
    for n in range(count):
        tolerance = 1 / mp.fdot(gains[n:], update_reach[: count - n])
        weights = [part(-leaving_weight(pole, length, n)) for part in parts]
        leaving = [approximate_sum([signal], [w], abs(w) * signal.peak, tolerance) for w in weights]
        # The real part reads the imaginary one with −Im p, and the sample feeds only the real part.
        factors = [[mp.re(pole), 1, 1, -mp.im(pole)], [mp.re(pole), min(n, 1), 1, mp.im(pole)]]

        fraction = fraction_for(tolerance)
        if pole == 1:  # a rectangular window needs no more bits than its inputs bring
            fraction = min(fraction, max(feed.fraction, leaving[0][1].word.fraction))
        roundings = [
            rounding_error(
                exact_fraction([Word(0, fraction), feed, q.word, Word(0, fraction)], f), fraction
            )
            for (_, q), f in zip(leaving, factors, strict=False)
        ]
        update_errors.insert(0, mp.norm(roundings))
        leaving_errors.insert(0, mp.norm([term.error for _, term in leaving]))
        error = mp.fdot(update_errors, update_reach[: n + 1])
        error += mp.fdot(leaving_errors, leaving_reach[: n + 1]) + drifts[n]
        state = Quantity.sized(fraction, peaks[n], error)

        for (leaving_sum, term), own in zip(leaving, factors, strict=False):
            update = sum_of_products([state.word, feed, term.word, state.word], own, state.word)
            states.append(state)
            select = [0] * (len(states) - 1) + [1]
            output_sum, output = approximate_sum(states, select, peaks[n], 1 / gains[n])
            sections.append(Section(leaving_sum, update, output_sum))
            outputs.append(output)
        feed = state.word
    source = piece.source
    recursion = Recursion(
        str(source.segment),
        signal.word.width,
        delay,
        length,
        tuple(sections),
        source.channel,
        len(parts),
    )
    return recursion, outputs


def _cheap_pole(piece: Piece, peak: Real, gains: Sequence[Real]) -> tuple[Complex, list[Real]]:
    """The pole in few signed digits, and how far that moves each section.

    The slope of C(m,n) p^(m−n) in p is n + 1 times the next section's weight. A realised γ alone
    has few digits already, and stays as it is.
    """

    def slopes(radius: Real) -> list[Real]:
        reach = section_sums(radius, piece.length, len(gains) + 1)
        return [peak * n * reach[n] for n in range(1, len(reach))]

    size = abs(piece.pole)
    tolerance = 1 / max(mp.fdot(gains, slopes(size)), 8 * piece.length / size)
    real, imaginary = (
        digit_sum(signed_digits(part(piece.pole), tolerance)) for part in (mp.re, mp.im)
    )
    pole = mp.mpc(real, imaginary) if imaginary else real
    return pole, [abs(pole - piece.pole) * slope for slope in slopes(max(size, abs(pole)))]
