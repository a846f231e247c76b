"""Tables of figures beside their aims."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import ge, le


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]

    def markdown(self) -> str:
        def line(row: Sequence[object]) -> str:
            cells = (f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row)
            return f"| {' | '.join(cells)} |\n".replace("|  |", "| |")

        return (
            line(self.headings)
            + "|---" * len(self.headings)
            + "|\n"
            + "".join(map(line, self.rows))
        )


def at_most(value: float, aim: float | None, style: str = ",") -> str:
    return _beside(value, aim, style, le)


def at_least(value: float, aim: float | None, style: str = ",") -> str:
    return _beside(value, aim, style, ge)


def _beside(
    value: float, aim: float | None, style: str, meets: Callable[[float, float], bool]
) -> str:
    """A figure that misses its aim is bold."""
    figure = format(value, style)
    if aim is None:
        return figure
    mark = "" if meets(value, aim) else "**"
    return f"{mark}{figure}{mark} ({aim:,g})"
