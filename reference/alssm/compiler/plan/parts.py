"""The parts of a plan. Their fields are those of the stored format."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TypeVar

from alssm.compiler.graph.nonlinear import Division
from alssm.compiler.graph.operation import require
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.graph.windowed_recursion import Section
from alssm.maths.fixed_point import Word

# Ports carry an LCR in this word whatever the accuracy, so that a new plan moves no field.
LCR_PORT = Word(32, 24)

_Element = TypeVar("_Element")


def element(elements: Sequence[_Element], number: int) -> _Element:
    """The element that a part of a plan refers to by its number."""
    require(0 <= number < len(elements), f"a part refers to number {number}, which is not there")
    return elements[number]


@dataclass(frozen=True)
class Square:
    """(input² + offset) >> shift, for value number `source`, of `width` bits."""

    width: int
    shift: int
    word: Word
    source: int = 0
    offset: int = 0


@dataclass(frozen=True)
class Recursion:
    """A `WindowedRecursion` on one channel. Only plans before format 4 have `feeds_late`."""

    segment: str
    width: int
    delay: int
    length: int
    sections: tuple[Section, ...]
    channel: int = 0
    parts: int = 1
    feeds_late: bool = False


@dataclass(frozen=True)
class Update:
    """A sum over value number `entry` and products of two values, which saturates at its word."""

    entry: int
    products: tuple[tuple[int, int], ...]
    total: SumOfProducts


@dataclass(frozen=True)
class Pivot:
    """One step of elimination: a `Divide` by value number `divisor`, and then the updates.

    It appends each quotient and remainder to the values, and then each update.
    """

    divisor: int
    smallest: int
    divisions: tuple[Division, ...]
    updates: tuple[Update, ...]


@dataclass(frozen=True)
class Solver:
    """Least costs and readouts under a changing W.

    Attributes:
        least_energy: The error bound holds while no eigenvalue of G is below this.
        least_energy_at_half: The least that a search found with half of the weight present.
    """

    pivots: tuple[Pivot, ...]
    least_energy: float
    least_energy_at_half: float


@dataclass(frozen=True)
class HypothesisCost:
    """J + ε of one hypothesis, as a sum over the values that is kept at `floor` or above.

    `rank` of its `columns` are independent.
    """

    name: str
    columns: int
    rank: int
    cost: SumOfProducts
    floor: int


@dataclass(frozen=True)
class Output:
    """An estimate, an amplitude or the share present: value number `source`, off by ≤ `error`."""

    name: str
    source: int
    word: Word
    error: float


@dataclass(frozen=True)
class Costs:
    """From the sections' outputs to the readouts and each J + ε.

    All steps work on a growing list of values. It starts with the entries, and goes on with the
    squares, or with weights with what the solver appends.

    Attributes:
        entries: κ, each z and all else that is a sum over the sections of ξ, then κ, then W, and
            then over the subtotals.
        subtotals: Sums of sections that one constant of an entry multiplies together.
        word: The format of the widest cost.
    """

    entries: tuple[SumOfProducts, ...]
    squares: tuple[Square, ...]
    hypotheses: tuple[HypothesisCost, ...]
    readouts: tuple[Output, ...]
    word: Word
    solver: Solver | None = None
    subtotals: tuple[SumOfProducts, ...] = ()


@dataclass(frozen=True)
class Pool:
    """The mean of a hypothesis's logarithms over some separate channels.

    `total` adds them up exactly, and `mean` scales that sum.
    """

    total: SumOfProducts
    mean: SumOfProducts


@dataclass(frozen=True)
class BlendSum:
    """A sum over some `taps`, each the number of a pool and a delay in samples."""

    name: str
    taps: tuple[tuple[int, int], ...]
    total: SumOfProducts


@dataclass(frozen=True)
class Blending:
    """From the logarithms of the costs to what the detectors take.

    The costs run `ahead` of the index, so that a part at any offset is only a delay.

    Attributes:
        depth: The longest delay that a part may have.
        logarithms: Those that the comparators take.
        measures: The readouts that trackers judge.
    """

    ahead: int
    depth: int
    pools: tuple[Pool, ...]
    logarithms: tuple[BlendSum, ...]
    measures: tuple[BlendSum, ...]


@dataclass(frozen=True)
class RealisedSegment:
    """A segment as built. Its γ is 1/pole, moved from the one asked for to make the pole cheap.

    If it is endless, `first` or `last` is the cut. Beyond one that the planner chose, samples
    count as zeros; at one that the spec gives, the window ends.
    """

    name: str
    first: int
    last: int
    asked_gamma: float
    gamma: float
    pole_digits: tuple[tuple[int, int], ...]  # (sign, exponent) of each power of two
    is_endless: bool = False


@dataclass(frozen=True)
class ErrorBudget:
    """Bounds on an LCR's error, for every input in range.

    The first three hold against exact arithmetic on the realised window, and add up to no more
    than `allowed`. `window` is how far that window can move an LCR from the spec as written.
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
