"""The pages of the manual, and their parts."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
DOCS = ROOT / "docs"
PAGES = [*sorted(ROOT.glob("*.md")), *sorted(DOCS.glob("*.md"))]
FENCED = re.compile(r"^```(\w*)\n(.*?)^```$", re.DOTALL | re.MULTILINE)


class CodeBlock(NamedTuple):
    language: str
    text: str

    @property
    def file_name(self) -> str | None:
        """The name in its first line, if that is a comment with nothing else."""
        found = re.match(r"(?:#|//) (\w+\.\w+)\n", self.text)
        return found[1] if found else None

    @property
    def commands(self) -> list[str]:
        """The commands of a shell's block, each on one line and without comments."""
        lines = self.text.replace("\\\n", "").splitlines()
        return [line.partition("  # ")[0].rstrip() for line in lines if not line.startswith("#")]


def code_blocks(page: Path) -> list[CodeBlock]:
    return [CodeBlock(*found) for found in FENCED.findall(page.read_text("utf-8"))]


def groups_of_pages() -> dict[str, dict[str, str]]:
    """Returns the README's tables of pages: by group, the path of each page's title."""
    readme = (ROOT / "README.md").read_text("utf-8")
    groups = re.findall(r"^### ([^\n]+)\n\n((?:\|[^\n]*\n)+)", readme, re.MULTILINE)
    return {title: dict(re.findall(r"\| \[(.+?)\]\((.+?)\) \|", rows)) for title, rows in groups}
