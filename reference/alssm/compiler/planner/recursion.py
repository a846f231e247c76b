"""Word lengths for one recursion, from the error that each of its outputs may carry.

A rounding in section n reaches section n + k, d steps later, with the weight C(d+k,k) p^d. The
shadow ends every error within 2L − 1 steps, so the sums of those weights bound its effect. With a
complex pole, all bounds are on the modulus.
"""

from collections.abc import Sequence

from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.graph.windowed_recursion import Section
from alssm.compiler.plan.emitting.arithmetic import Recursion
from alssm.compiler.planner import shares
from alssm.compiler.planner.quantise import (
    Quantity,
    digit_sum,
    exact_fraction,
    fraction_for,
    rounding_error,
    signed_digits,
    sum_of_products,
    truncated_sum,
)
from alssm.compiler.window.pieces import Piece
from alssm.maths.cascade import edge_weight, section_reach
from alssm.maths.fixed_point import Word
from alssm.maths.precise import Complex, Real, mp


def plan_recursion(
    piece: Piece, delay: int, signal: Quantity, gains: Sequence[Real]
) -> tuple[Recursion, list[Quantity]]:
    """A recursion on an exact signal, and its outputs, with two parts each if its pole is complex.

    Each source of error may reach section n with about 1 / `gains[n]`.
    """
    length = piece.length
    count = len(gains)
    ages = piece.ages
    parts = (mp.re, mp.im) if mp.im(piece.pole) else (mp.re,)
    # Even a section that nothing reads gets a finite tolerance.
    gains = [max(g, 1 / (signal.peak * r)) for g, r in zip(gains, piece.reach(count), strict=True)]
    pole, drifts = _cheap_pole(piece, signal.peak, gains)
    peaks = [signal.peak * reach for reach in _reach_between(pole, piece.pole, ages, count)]
    # The leaving sample is first taken away when the shadow goes live.
    whole_run, live_run = (
        section_reach(abs(pole), range(steps), count) for steps in (2 * length - 1, length - 1)
    )

    sections = []
    states = []
    outputs = []
    step_errors: list[Real] = []
    leaving_errors: list[Real] = []
    feed = Word(1, 0)
    for n in range(count):
        tolerance = 1 / mp.fdot(gains[n:], whole_run)
        live_tolerance = 1 / mp.fdot(gains[n:], live_run) if length > 1 else tolerance
        entering = [_edge(signal, p(edge_weight(pole, ages.start, n)), tolerance) for p in parts]
        leaving = [
            _edge(signal, -p(edge_weight(pole, ages.stop, n)), live_tolerance) for p in parts
        ]
        # For each `SectionInput`. The real part reads the imaginary one with −Im p.
        factors = [
            [mp.re(pole), min(n, 1), _is_used(left), sign * mp.im(pole), _is_used(entered)]
            for (entered, _), (left, _), sign in zip(entering, leaving, (-1, 1), strict=False)
        ]

        def operands(part: int, state: Word) -> list[Word]:
            return [state, feed, leaving[part][0].word, state, entering[part][0].word]  # noqa: B023

        fraction = fraction_for(tolerance)
        if pole == 1:  # a rectangular window needs no more bits than its inputs bring
            fraction = min(fraction, exact_fraction(operands(0, feed), [0, *factors[0][1:]]))
        roundings = [
            rounding_error(
                exact_fraction(operands(part, Word(0, fraction)), coefficients), fraction
            )
            for part, coefficients in enumerate(factors)
        ]
        step_errors.insert(0, mp.norm(roundings) + mp.norm([error for _, error in entering]))
        leaving_errors.insert(0, mp.norm([error for _, error in leaving]))
        error = mp.fdot(step_errors, whole_run) + mp.fdot(leaving_errors, live_run) + drifts[n]
        state = Quantity.sized(fraction, peaks[n], error)

        for part, coefficients in enumerate(factors):
            update = sum_of_products(operands(part, state.word), coefficients, state.word)
            states.append(state)
            select = [0] * (len(states) - 1) + [1]
            output_sum, output = truncated_sum(states, select, shares.SECTION_OUTPUT / gains[n])
            sections.append(Section(entering[part][0], leaving[part][0], update, output_sum))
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


def _edge(signal: Quantity, weight: Real, tolerance: Real) -> tuple[SumOfProducts, Real]:
    """The term of a sample that enters or leaves, and its error."""
    operation, term = truncated_sum(
        [signal], [weight], shares.EDGE_CONSTANT * tolerance, shares.EDGE_ROUNDING
    )
    return operation, term.error + abs(term.bias)


def _is_used(edge: SumOfProducts) -> int:
    return int(bool(edge.terms))


def _reach_between(first: Complex, second: Complex, ages: range, sections: int) -> list[Real]:
    """The most for any pole from one to the other. Ages of both signs come only with the pole 1."""
    return [*map(max, *(section_reach(abs(pole), ages, sections) for pole in (first, second)))]


def _cheap_pole(piece: Piece, peak: Real, gains: Sequence[Real]) -> tuple[Complex, list[Real]]:
    """The pole in few signed digits, and how far that moves each section.

    The slope of C(m+n,n) p^m in p is n + 1 times the next section's weight at the age m − 1. A
    realised γ alone has few digits already, and stays as it is.
    """

    def slopes(other: Complex) -> list[Real]:
        ages = range(piece.ages.start - 1, piece.ages.stop - 1)
        reach = _reach_between(piece.pole, other, ages, len(gains) + 1)
        return [peak * n * reach[n] for n in range(1, len(reach))]

    tolerance = 1 / max(mp.fdot(gains, slopes(piece.pole)), 8 * piece.length / abs(piece.pole))
    real, imaginary = (
        digit_sum(signed_digits(part(piece.pole), tolerance)) for part in (mp.re, mp.im)
    )
    pole = mp.mpc(real, imaginary) if imaginary else real
    return pole, [abs(pole - piece.pole) * slope for slope in slopes(pole)]
