"""The syntax of a Liberty file: nested groups with attributes."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field

_COMMENT_OR_TOKEN = re.compile(r'/\*.*?\*/|//[^\n]*|("[^"]*"|[(){};:]|[^\s(){};:,"\\]+)', re.DOTALL)


@dataclass
class Group:
    """`kind (arguments) { … }`. An attribute has one value, or a value for each argument."""

    kind: str
    arguments: list[str]
    attributes: dict[str, list[str]] = field(default_factory=dict)
    groups: list["Group"] = field(default_factory=list)

    @property
    def name(self) -> str:
        return "".join(self.arguments)

    def text(self, attribute: str, default: str = "") -> str:
        return " ".join(self.attributes.get(attribute, [default]))

    def number(self, attribute: str, default: float = 0.0) -> float:
        return float(self.text(attribute) or default)

    def all(self, *kinds: str) -> list["Group"]:
        return [group for group in self.groups if group.kind in kinds]

    def and_all_inside(self) -> Iterator["Group"]:
        yield self
        for group in self.groups:
            yield from group.and_all_inside()


def parse(text: str) -> Group:
    """A group that holds all of a file's. It raises a `ValueError` if they are not whole."""
    open_groups = [Group("", [])]
    words: list[str] = []
    for token in filter(None, _COMMENT_OR_TOKEN.findall(text)):
        if token not in ("{", "}", ";"):
            words.append(token)
            continue
        statements = [*_statements(words)]
        words = []
        opened = Group(*statements.pop()) if token == "{" and statements else None
        for name, values in statements:
            # A wire-load model repeats `fanout_length`.
            open_groups[-1].attributes.setdefault(name, []).extend(values)
        if opened:
            open_groups[-1].groups.append(opened)
            open_groups.append(opened)
        elif token == "{" or (token == "}" and len(open_groups) == 1):
            raise ValueError("a brace is out of place")
        elif token == "}":
            open_groups.pop()
    if len(open_groups) > 1:
        raise ValueError(f"it ends inside the group {' '.join(open_groups[-1].kind.split())}")
    return open_groups[0]


def _statements(words: list[str]) -> Iterator[tuple[str, list[str]]]:
    """Each name with its values. Many files leave out some semicolons."""
    position = 0
    while position + 2 < len(words):
        name, mark = words[position : position + 2]
        stop = words.index(")", position) if mark == "(" else position + 3
        yield name, [word.strip('"') for word in words[position + 2 : stop]]
        position = stop + (mark == "(")
