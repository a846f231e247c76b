"""The plan: every coefficient, width and delay. The golden model and the RTL only carry it out."""

import hashlib
import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any, Self

from pydantic import TypeAdapter, ValidationError

from alssm.errors import InputError
from alssm.events import DetectorRule
from alssm.lattice_rule import LatticeRule
from alssm.plan.migration import MIGRATIONS

PLAN_FORMAT = 5
# These describe a plan and decide none of its bits. Some are doubles that differ between machines.
_DESCRIPTIONS: dict[str, Any] = {
    **dict.fromkeys(("format", "name", "segments", "error"), True),
    "costs": {
        "readouts": {"__all__": {"error"}},
        "solver": {"least_energy", "least_energy_at_half"},
    },
}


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

    The offset includes the half that makes the shift round to nearest. Without it the sum rounds
    down, and the offset of a later one makes up for that.
    """

    terms: tuple[Term, ...]
    offset: int
    shift: int
    word: Word

    @property
    def widest(self) -> int:
        """The bits that hold the result of any inputs, even those that its word does not."""
        products = sum(abs(term.coefficient) << term.width for term in self.terms)
        return (products + abs(self.offset) >> self.shift).bit_length() + 1

    def renumbered(self, places: Mapping[int, int] | Sequence[int]) -> Self:
        """The same sum, with each input in a new place."""
        return replace(self, terms=tuple(replace(t, source=places[t.source]) for t in self.terms))


@dataclass(frozen=True)
class Square:
    """(input² + offset) >> shift, for value number `source`, of `width` bits."""

    width: int
    shift: int
    word: Word
    source: int = 0
    offset: int = 0


class Operand(IntEnum):
    """The inputs of a section's update."""

    STATE = 0
    FEED = 1  # the same part of the section before
    LEAVING = 2
    OTHER_PART = 3
    ENTERING = 4


@dataclass(frozen=True)
class Section:
    """One first-order section of a recursion, or with a complex pole one of its two parts.

    Attributes:
        entering: What to add for the sample that enters the window.
        leaving: The same for the one that leaves it.
        update: The next state, from each `Operand`.
        output: The state without its guard bits, from the states of all sections.
    """

    entering: SumOfProducts
    leaving: SumOfProducts
    update: SumOfProducts
    output: SumOfProducts


@dataclass(frozen=True)
class Recursion:
    """Sums over `length` samples of `width` bits, the newest of which is `delay` samples old.

    With a complex pole, `parts` is 2, and `sections` holds real and imaginary parts in turn.
    A feed is the state after the present step, or with `feeds_late` before it, as in plans that
    were stored in a format before 4.
    """

    segment: str
    width: int
    delay: int
    length: int
    sections: tuple[Section, ...]
    channel: int = 0
    parts: int = 1
    feeds_late: bool = False

    @property
    def taps(self) -> tuple[int, int]:
        """The delays of the entering and the leaving sample."""
        return self.delay, self.delay + self.length


def taps_of(recursions: Iterable[Recursion], channel: int | None = None) -> list[int]:
    """The delays at which some recursions read one channel, or any."""
    return sorted({tap for r in recursions if channel in (None, r.channel) for tap in r.taps})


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

    @property
    def appended_widths(self) -> list[int]:
        results = [word for d in self.divisions for word in (d.quotient, d.remainder)]
        return [word.width for word in (*results, *(u.total.word for u in self.updates))]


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

    @property
    def sums(self) -> tuple[BlendSum, ...]:
        return self.logarithms + self.measures


@dataclass(frozen=True)
class RealisedSegment:
    """A segment as built. Its γ is 1/pole, moved from the one asked for to make the pole cheap.

    If it is endless, `first` or `last` is the cut, beyond which samples count as zeros.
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
    than `allowed`. `window` is how far that window can move an LCR from the spec as written,
    of which `cut` comes from cutting endless segments.
    """

    costs: float
    logarithm: float
    light_ends: float
    allowed: float
    window: float
    cut: float = 0.0

    @property
    def arithmetic(self) -> float:
        return self.costs + self.logarithm + self.light_ends


@dataclass(frozen=True)
class Plan:
    """A fixed-point design. `make_plan` derives one from a spec.

    That of a lattice has no window and no cost. Its one readout is the lattice's output.
    """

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
    channels: int = 1
    estimates: tuple[str, ...] = ()
    cost_names: tuple[str, ...] = ("",)
    streams: int = 1
    lattice: LatticeRule | None = None
    separate: bool = False
    blending: Blending | None = None

    @property
    def recursions(self) -> tuple[Recursion, ...]:
        """In the order in which the entries number their sections."""
        return self.cross_correlation + self.energy + self.gram

    @property
    def readout_words(self) -> dict[str, Word]:
        """Those of the costs' readouts, and after them those of the trackers' measures."""
        words = {readout.name: readout.word for readout in self.costs.readouts}
        measures = self.blending.measures if self.blending else ()
        return words | {measure.name: measure.total.word for measure in measures}

    @property
    def compared(self) -> list[str]:
        """The names of the logarithms that the comparators take, in the order of their signals."""
        sources = self.blending.logarithms if self.blending else self.costs.hypotheses
        return [source.name for source in sources]

    @property
    def blend_depth(self) -> int:
        return self.blending.depth if self.blending else 0

    @property
    def amplitude_word(self) -> Word:
        """The one format that holds every amplitude of every event."""
        return self.common_word(n for r in self.detectors for own in r.amplitudes for n in own)

    @property
    def feature_word(self) -> Word:
        """The same for the features."""
        return self.common_word(name for rule in self.detectors for name in rule.features)

    def common_word(self, readouts: Iterable[str]) -> Word:
        """The narrowest that holds some readouts exactly."""
        own = self.readout_words
        words = [own[name] for name in readouts]
        fraction = max((word.fraction for word in words), default=0)
        return Word(fraction + max((w.width - w.fraction for w in words), default=0), fraction)

    def judged_readouts(self, rule: DetectorRule) -> dict[str, Word]:
        """The readouts that a detector needs, by the names of the signals that carry them."""
        needed = {rule.presence, *rule.readouts}
        return {
            f"readout_{number}": word
            for number, (name, word) in enumerate(self.readout_words.items())
            if name in needed
        }

    def signal_of(self, readout: str) -> str:
        return f"readout_{[*self.readout_words].index(readout)}"

    @property
    def lcr_word(self) -> Word:
        """A difference of two logarithms, neither negative, fits their own word."""
        return self.logarithm.word

    @property
    def hash(self) -> int:
        """64 bits that tell this design from any that computes otherwise."""
        decisive = TypeAdapter(Plan).dump_json(self, exclude=_DESCRIPTIONS | self._unused_fields())
        return int.from_bytes(hashlib.sha256(decisive).digest()[:8])

    def _unused_fields(self) -> dict[str, Any]:
        """Those that format 4 lacked. Without them, a bitstream of that time keeps its hash."""
        detectors: dict[int, dict[str, Any]] = {}
        for number, rule in enumerate(self.detectors):
            detectors[number] = {} if rule.tracker else {"tracker": True}
            if rule.search and not rule.search.expectation:
                detectors[number]["search"] = {"expectation"}
        unused = {name: True for name in ("separate", "blending") if not getattr(self, name)}
        return unused | {"detectors": detectors}

    def to_json(self) -> str:
        """The plan as text that `from_json` reads."""
        return TypeAdapter(Plan).dump_json(self, indent=2).decode()

    @classmethod
    def from_json(cls, text: str) -> Self:
        """Read what `to_json` or `alssm plan --json` wrote."""
        try:
            stored = json.loads(text)
            version = stored["format"]
            if version in (*MIGRATIONS, PLAN_FORMAT):
                while stored["format"] != PLAN_FORMAT:
                    stored = MIGRATIONS[stored["format"]](stored)
                return TypeAdapter(cls).validate_python(stored)
        except (json.JSONDecodeError, ValidationError, LookupError, TypeError):
            raise InputError("this is not a whole plan; write it again from its spec") from None
        raise InputError(
            f"plan format {version!r} is not known to this version, which reads formats "
            f"up to {PLAN_FORMAT}; upgrade alssm-hdl"
        )
