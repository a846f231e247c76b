"""Tables of figures beside their aims."""

from collections.abc import Sequence
from dataclasses import dataclass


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


def at_most(value: float, aim: float, style: str = ",") -> str:
    return _beside(value, aim, style, is_met=value <= aim)


def at_least(value: float, aim: float, style: str = ",") -> str:
    return _beside(value, aim, style, is_met=value >= aim)


def _beside(value: float, aim: float, style: str, *, is_met: bool) -> str:
    """A figure that misses its aim is bold."""
    mark = "" if is_met else "**"
    return f"{mark}{value:{style}}{mark} ({aim:,g})"
