"""Tables in Markdown, and their places in a page."""

import re
from collections.abc import Sequence
from dataclasses import dataclass


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[object]]

    def markdown(self) -> str:
        def line(row: Sequence[object]) -> str:
            cells = (f"{cell:,}" if isinstance(cell, int) else str(cell) for cell in row)
            return f"| {' | '.join(cells)} |\n".replace("|  ", "| ")

        return (
            line(self.headings)
            + "|---" * len(self.headings)
            + "|\n"
            + "".join(map(line, self.rows))
        )


def with_generated(page: str, name: str, text: str) -> str:
    """Returns the page with a new text between the two comments that mark a generated part."""
    place = re.compile(rf"(<!-- generated: {re.escape(name)} -->\n).*?(<!-- end -->)", re.DOTALL)
    if not place.search(page):
        raise SystemExit(f"a page has lost its line <!-- generated: {name} -->; put it back")
    return place.sub(lambda found: f"{found[1]}\n{text}\n{found[2]}", page)
