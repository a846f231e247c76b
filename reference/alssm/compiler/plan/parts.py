"""The parts of a plan that describe it. Their fields are those of the stored format."""

from dataclasses import dataclass

from alssm.maths.fixed_point import Word
from alssm.maths.whole_polynomials import WholePiece

# Ports carry an LCR in this word whatever the accuracy, so that a new plan moves no field.
LCR_PORT = Word(32, 24)


@dataclass(frozen=True)
class Freedom:
    """Of the `columns` of a hypothesis, `rank` are independent."""

    name: str
    columns: int
    rank: int


@dataclass(frozen=True)
class Condition:
    """When the bounds hold under a changing W.

    Attributes:
        least_energy: They hold while no eigenvalue of G is below this. It is 0 if no solver
            divides, and they then always hold.
        least_energy_at_half: The least that a search found with half of the weight present.
    """

    least_energy: float
    least_energy_at_half: float


@dataclass(frozen=True)
class RealisedSegment:
    """A segment as built. Its γ is 1/pole, moved from the one asked for to make the pole cheap.

    If it is endless, `first` or `last` is the cut. Beyond one that the planner chose, samples
    count as zeros; at one that the spec gives, the window ends.

    With exact sums it has no pole, and its γ is the one asked for. Its weights are then the values
    of its `pieces`, over the `scale`.
    """

    name: str
    first: int
    last: int
    asked_gamma: float
    gamma: float
    pole_digits: tuple[tuple[int, int], ...]  # (sign, exponent) of each power of two
    is_endless: bool = False
    pieces: tuple[WholePiece, ...] = ()
    scale: float = 1.0


@dataclass(frozen=True)
class ErrorBudget:
    """Bounds on an LCR's error, for every input in range.

    The first three, of which `light_ends` is that of the trimmed tails of segments, hold against
    exact arithmetic on the realised window, and add up to no more than `allowed`. `window` is how
    far that window can move an LCR from the spec as written.
    Of that, `cut` comes from cutting endless segments, and `moved_fits` from costs that move with
    their fit, which are those with a hole or with zeroed models.
    """

    costs: float
    logarithm: float
    light_ends: float
    allowed: float
    window: float
    cut: float = 0.0
    moved_fits: float = 0.0

    @property
    def arithmetic(self) -> float:
        return self.costs + self.logarithm + self.light_ends


@dataclass(frozen=True)
class SourceBound:
    """A prefilter is off by at most `error` codes from exact arithmetic on its own input."""

    name: str
    error: float
