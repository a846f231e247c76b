"""The words and constants that the planner chooses for a cost, before they are wired into a graph.

Plan formats 1 to 7 stored these classes, so their fields must stay as they are.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeVar

from alssm.compiler.graph.bounds import Bound
from alssm.compiler.graph.nonlinear import Division, Logarithm
from alssm.compiler.graph.operation import require
from alssm.compiler.graph.stateful import Knot
from alssm.compiler.graph.sum_of_products import SumOfProducts
from alssm.compiler.graph.windowed_recursion import Section
from alssm.compiler.rules.measurements import ShiftedReadout
from alssm.compiler.rules.watches import Watches
from alssm.maths.fixed_point import Word

RECURSION_KINDS = "cross_correlation", "energy", "gram"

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
    """A `WindowedRecursion` on one channel, or with no `sections` just the tap at its `delay`.

    Only plans before format 4 have `feeds_late`. The `end_knots` of an adjustable one are
    those of the sample that enters, and of the one that leaves.
    """

    segment: str
    width: int
    delay: int
    length: int
    sections: tuple[Section, ...]
    channel: int = 0
    parts: int = 1
    feeds_late: bool = False
    end_knots: tuple[Knot, Knot] | None = None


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
    """Least costs and readouts under a changing W, with the fields of its `Condition`."""

    pivots: tuple[Pivot, ...]
    least_energy: float
    least_energy_at_half: float


@dataclass(frozen=True)
class Minor:
    """The product of the two values on a `diagonal`, less that of the two `across` it."""

    diagonal: tuple[int, int]
    across: tuple[int, int]
    word: Word


@dataclass(frozen=True)
class Floor:
    """Value number `source`, or 1 if that is more."""

    source: int


@dataclass(frozen=True)
class Determinants:
    """Elimination with no division. It leaves each J + ε times some pivots, its `divisors`.

    Each of the `steps` appends one value.
    """

    steps: tuple[Minor | Floor, ...]
    divisors: tuple[tuple[int, ...], ...]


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
        logarithms: The logarithms that the comparators take.
        measures: The readouts that trackers judge.
    """

    ahead: int
    depth: int
    pools: tuple[Pool, ...]
    logarithms: tuple[BlendSum, ...]
    measures: tuple[BlendSum, ...]


@dataclass(frozen=True)
class CostArithmetic:
    """All from the samples to the costs and the readouts of one cost, on one separate channel.

    Attributes:
        section_bounds: The bounds of the sections and then of the subtotals, if they are known.
        entry_bounds: The bounds of the entries, if they are known.
        logarithm_error: The bound of each ½ ln(J + ε).
        determinants: What takes the place of the solver's pivots, if anything.
        source: The prefilter that it takes, if any.
        lag: By how much the offset of its undelayed sample is below the plan's newest.
        ahead: By how much it runs ahead for blends, unless that is as for all costs.
    """

    cross_correlation: tuple[Recursion, ...]
    energy: tuple[Recursion, ...]
    costs: Costs
    gram: tuple[Recursion, ...] = ()
    section_bounds: tuple[Bound, ...] = ()
    entry_bounds: tuple[Bound, ...] = ()
    logarithm_error: float = 0.0
    determinants: Determinants | None = None
    source: str | None = None
    lag: int = 0
    ahead: int | None = None


@dataclass(frozen=True)
class Arithmetic:
    """The arithmetic of all costs. An LCR cancels their units, so one logarithm serves them all.

    A blend numbers the hypotheses of all costs through. `cost_word` is that of the widest cost.

    Attributes:
        prefilters: For each, a cost for each separate channel. Its readouts are the signals.
    """

    costs: tuple[CostArithmetic, ...]
    cost_word: Word
    logarithm: Logarithm
    blending: Blending | None = None
    spike_width: int = 0
    prefilters: tuple[tuple[str, tuple[CostArithmetic, ...]], ...] = ()
    watches: Watches = field(default_factory=Watches)
    inverts: bool = False
    readout_sums: Mapping[str, tuple[ShiftedReadout, ...]] = field(default_factory=dict)
