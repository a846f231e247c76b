"""The logarithm's tables, sized for a bound on what they add to an LCR."""

from alssm.compiler.graph.nonlinear import Logarithm
from alssm.compiler.plan.parts import LCR_PORT
from alssm.maths.fixed_point import Word
from alssm.maths.precise import Real, mp


class LogarithmDesign:
    """The precision of a logarithm, which does not depend on the width of its input.

    Attributes:
        error: The spread of its error, which bounds that of a difference of two logarithms.
        fraction: The fraction bits of its result.
    """

    def __init__(self, allowance: float) -> None:
        def bits_for(ratio: Real) -> int:
            return max(1, int(mp.ceil(mp.log(ratio, 2))))

        # Three roundings (octave, knot, rise) share half of the allowance.
        self.fraction = min(LCR_PORT.fraction, bits_for(6 / allowance))
        # A chord over a step h lies up to h²/16 below ½ ln.
        self._index_bits = bits_for(mp.sqrt(1 / (4 * allowance)))
        # Cutting the mantissa to b bits lowers ½ ln by up to 2^−b / 2.
        mantissa_bits = max(self._index_bits + 1, bits_for(2 / allowance))
        self._step_bits = mantissa_bits - self._index_bits
        self.error = (
            mp.ldexp(3, -self.fraction)
            + mp.ldexp(1, -2 * self._index_bits - 4)
            + mp.ldexp(1, -mantissa_bits - 1)
        )

    def tables(self, width: int) -> Logarithm:
        """For positive codes in a signed word of `width` bits."""

        def code(value: Real) -> int:
            return int(mp.nint(mp.ldexp(mp.log(value) / 2, self.fraction)))

        with mp.workprec(128):
            octaves = tuple(code(1 << position) for position in range(width - 1))
            steps = 1 << self._index_bits
            knots = tuple(code(1 + mp.mpf(n) / steps) for n in range(steps + 1))
        word = Word((octaves[-1] + knots[-1]).bit_length() + 1, self.fraction)
        return Logarithm(width, self._index_bits, self._step_bits, octaves, knots, word)
