"""The kinds of back end that a machine is translated for."""

from enum import Enum, auto


class Target(Enum):
    """What a program is for.

    A core on a slow clock has no registers but its states. Two kinds of core have a fast clock and
    a gain of their own: in a folded one every value stays until the next step, and with lanes a
    serial stage skips idle steps. A folded core may have a processor, which runs all its stages.
    """

    SOFTWARE = auto()
    FAST_CLOCK = auto()
    SLOW_CLOCK = auto()
    FOLDED = auto()
    LANES = auto()
    PROCESSOR = auto()

    @property
    def has_registers(self) -> bool:
        """Whether `steady` and `piped` values get them."""
        return self not in (Target.SOFTWARE, Target.SLOW_CLOCK, Target.PROCESSOR)
