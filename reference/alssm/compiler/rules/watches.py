"""The faults that a design looks for in each channel's samples."""

from dataclasses import dataclass

from alssm.system.errors import InputError

# A sample is held against those that lie so many of the widest spike's widths from it.
NEIGHBOURS = -2, -1, 1, 2
# A window has a spike if what despiking would cut off is over 1/8 of its total variation.
SPIKE_WEIGHT = 8


@dataclass(frozen=True)
class Watches:
    """The `faults` to look for among the samples at some `offsets`. Each gives 0 or 1.

    clipped: a sample is on a rail or past it      flat: all samples are equal
    gap: a sample has the weight 0                 spike: see `SPIKE_WEIGHT`

    If the offsets are adjustable, a window has up to `longest` samples, and the numbers of the
    knots start at `first_knot`.
    """

    faults: tuple[str, ...] = ()
    offsets: range = range(0)
    rails: tuple[int, int] = (0, 0)
    spike_width: int = 0
    longest: int = 0
    first_knot: int = 0

    def reach(self, fault: str) -> int:
        """Returns how many samples, beside one, a fault's term needs."""
        spike_reach = (max(NEIGHBOURS) - min(NEIGHBOURS)) * self.spike_width
        return {"flat": 1, "spike": spike_reach}.get(fault, 0)


def watch_name(fault: str, channel: int, channels: int) -> str:
    return f"watch.{fault}" + (f".{channel}" if channels > 1 else "")


def check_room(watches: Watches) -> None:
    for fault in watches.faults:
        if len(watches.offsets) <= watches.reach(fault):
            raise InputError(
                f"watch: the window has only {len(watches.offsets)} samples, too few to tell "
                f"{fault!r}; lengthen it, or do not ask for that"
            )
