"""The plan: every coefficient, width and delay. The golden model and the RTL only carry it out."""

import json
from dataclasses import dataclass
from typing import Self

from pydantic import TypeAdapter, ValidationError

from alssm.errors import InputError
from alssm.events import DetectorRule

PLAN_FORMAT = 1


@dataclass(frozen=True)
class Word:
    """A two's complement code of `width` bits that stands for code · 2^−fraction."""

    width: int
    fraction: int


# Ports carry an LCR in this word whatever the accuracy, so that a new plan moves no field.
LCR_PORT = Word(32, 24)


@dataclass(frozen=True)
class Term:
    """Input number `source`, a code of `width` bits, times `coefficient`."""

    source: int
    width: int
    coefficient: int


@dataclass(frozen=True)
class SumOfProducts:
    """(Σ coefficient · input + offset) >> shift: exact products and one rounding.

    The offset includes the half that makes the shift round to nearest.
    """

    terms: tuple[Term, ...]
    offset: int
    shift: int
    word: Word


@dataclass(frozen=True)
class Square:
    """(input² + half) >> shift, for an input of `width` bits."""

    width: int
    shift: int
    word: Word

    @property
    def offset(self) -> int:
        return 1 << self.shift >> 1


@dataclass(frozen=True)
class Section:
    """One first-order section of a recursion.

    Attributes:
        leaving: What to add for the sample that leaves the window.
        update: The next state, from the inputs (state, feed, leaving). The feed is the entering
            sample in section 0 and the state of the section before in the others.
        output: The state without its guard bits, from the states of all sections.
    """

    leaving: SumOfProducts
    update: SumOfProducts
    output: SumOfProducts


@dataclass(frozen=True)
class Recursion:
    """Sums over `length` samples of `width` bits, the newest of which is `delay` samples old."""

    segment: str
    width: int
    delay: int
    length: int
    sections: tuple[Section, ...]

    @property
    def taps(self) -> tuple[int, int]:
        """The delays of the entering and the leaving sample."""
        return self.delay, self.delay + self.length


@dataclass(frozen=True)
class Division:
    """Floor division of value number `numerator`, shifted left, by a pivot.

    It gives the quotient, and the remainder shifted right.
    """

    numerator: int
    shift: int
    quotient: Word
    remainder_shift: int
    remainder: Word


@dataclass(frozen=True)
class Update:
    """A sum over value number `entry` and products of two values, which saturates at its word."""

    entry: int
    products: tuple[tuple[int, int], ...]
    total: SumOfProducts


@dataclass(frozen=True)
class Pivot:
    """One step of elimination. It appends each quotient and remainder, then each update.

    If value number `divisor` is below `smallest`, or a quotient does not fit its word, all
    quotients and remainders are zero. That drops the direction.
    """

    divisor: int
    smallest: int
    divisions: tuple[Division, ...]
    updates: tuple[Update, ...]


@dataclass(frozen=True)
class Solver:
    """Least costs under a changing W. Its steps work on a growing list of values.

    The list starts with κ, the projections z and the entries of G = UᵀWU.

    Attributes:
        gram: Each entry of G, from the sections of W.
        presence: The share of the window's weight that is present, from the same.
        results: The number of each hypothesis's J in the list.
        least_energy: The error bound holds while no eigenvalue of G is below this.
        least_energy_at_half: The least that a search found with half of the weight present.
    """

    gram: tuple[SumOfProducts, ...]
    presence: SumOfProducts
    pivots: tuple[Pivot, ...]
    results: tuple[int, ...]
    least_energy: float
    least_energy_at_half: float


@dataclass(frozen=True)
class HypothesisCost:
    """J + ε of one hypothesis, from the inputs (κ, z₀², z₁², …) or the solver's results.

    `rank` of its `columns` are independent.
    """

    name: str
    columns: int
    rank: int
    cost: SumOfProducts


@dataclass(frozen=True)
class Costs:
    """From the sections' outputs to each hypothesis's J + ε, which is kept at `floor` or above.

    Attributes:
        projections: Each z, from the sections of ξ.
        squares: Each z².
        energy: κ, from the pieces' energies.
        word: The format of every cost.
        solver: With weights, this takes the place of the squares.
    """

    projections: tuple[SumOfProducts, ...]
    squares: tuple[Square, ...]
    energy: SumOfProducts
    hypotheses: tuple[HypothesisCost, ...]
    floor: int
    word: Word
    solver: Solver | None = None

    @property
    def entries(self) -> list[SumOfProducts]:
        """The solver's inputs."""
        return [self.energy, *self.projections, *(self.solver.gram if self.solver else ())]


@dataclass(frozen=True)
class Logarithm:
    """½ ln of a positive code of `width` bits, less a constant that an LCR cancels.

    The leading one selects from `octaves`. The next `index_bits` select a knot and its rise, and
    the `step_bits` after those say how much of the rise to add.
    """

    width: int
    index_bits: int
    step_bits: int
    octaves: tuple[int, ...]
    knots: tuple[int, ...]
    word: Word

    @property
    def rises(self) -> list[int]:
        return [self.knots[n + 1] - self.knots[n] for n in range(1 << self.index_bits)]


@dataclass(frozen=True)
class RealisedSegment:
    """A segment as built. Its γ is 1/pole, moved from the one asked for to make the pole cheap."""

    name: str
    first: int
    last: int
    asked_gamma: float
    gamma: float
    pole_digits: tuple[tuple[int, int], ...]  # (sign, exponent) of each power of two


@dataclass(frozen=True)
class ErrorBudget:
    """Bounds on an LCR's error, for every input in range.

    The first three hold against exact arithmetic on the realised window, and add up to no more
    than `allowed`. `window` is how far that window can move an LCR from the spec as written.
    """

    costs: float
    logarithm: float
    light_ends: float
    allowed: float
    window: float

    @property
    def arithmetic(self) -> float:
        return self.costs + self.logarithm + self.light_ends


@dataclass(frozen=True)
class Plan:
    """A fixed-point design. `make_plan` derives one from a spec."""

    format: int
    name: str
    bits: int
    samples_before: int
    samples_after: int
    segments: tuple[RealisedSegment, ...]
    error: ErrorBudget
    cross_correlation: tuple[Recursion, ...]
    energy: tuple[Recursion, ...]
    costs: Costs
    logarithm: Logarithm
    detectors: tuple[DetectorRule, ...]
    weight_bits: int = 0
    gram: tuple[Recursion, ...] = ()

    @property
    def taps(self) -> list[int]:
        """The delays at which the recursions read the input. κ has one on every piece."""
        return sorted({tap for r in self.energy for tap in r.taps})

    @property
    def lcr_word(self) -> Word:
        """A difference of two logarithms, neither negative, fits their own word."""
        return self.logarithm.word

    def to_json(self) -> str:
        """The plan as text that `from_json` reads."""
        return TypeAdapter(Plan).dump_json(self, indent=2).decode()

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Read what `to_json` or `alssm plan --json` wrote."""
        try:
            version = json.loads(text)["format"]
            if version == PLAN_FORMAT:
                return TypeAdapter(cls).validate_json(text)
        except (json.JSONDecodeError, ValidationError, KeyError, TypeError):
            raise InputError("this is not a whole plan; write it again from its spec") from None
        raise InputError(
            f"plan format {version!r} is not known to this version, which reads format "
            f"{PLAN_FORMAT}; upgrade alssm-hdl"
        )
