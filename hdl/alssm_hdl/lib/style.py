"""The choices by which circuits with the same bits differ."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Stretches(NamedTuple):
    """For a datapath that sees only stretches of a recording.

    The first starts at step `start`. A step with `last` ends one, and the next starts `gap` steps
    of the recording later.
    """

    start: int
    gap: int


@dataclass(frozen=True)
class Style:
    """What a pipelined circuit may depend on beside its operation.

    Attributes:
        is_fast: Whether registers may be spent on the clock.
        uses_blocks: Whether hard multipliers and block RAMs are to take the place of logic.
        hard_products: Each width and constant whose product is formed by hard multipliers.
        multiplier: Their widths, if they are always signed; otherwise they are 18 × 18 bits.
        heals: Whether even an exact recursion has a shadow.
        is_unpipelined: Whether only states have registers, and all else settles within a cycle.
        values_stay: Whether the inputs stay until the results are taken, so that none has to wait
            in registers.
        has_stream_settings: Whether each stream has its own coefficients.
        settings: The registers of an adjustable core by their names, or for such coefficients the
            RAMs. Without one, a setting is the graph's constant.
    """

    streams: int = 1
    adders_per_cycle: int = 1
    quotient_bits_per_cycle: int = 1
    is_fast: bool = False
    uses_blocks: bool = False
    hard_products: frozenset[tuple[int, int]] = frozenset()
    multiplier: tuple[int, int] | None = None
    heals: bool = True
    stretches: Stretches | None = None
    is_unpipelined: bool = False
    values_stay: bool = False
    has_stream_settings: bool = False
    settings: Mapping[str, Any] = field(default_factory=dict, compare=False)
