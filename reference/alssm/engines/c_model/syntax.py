"""Writing C: blocks, functions, tables, and leaving out what nothing uses."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Mapping
from pathlib import Path

from alssm.system.templates import filled

# The parameters that the model's functions share.
MODEL = "NAME_model *model"
SAMPLE = "const NAME_model_sample *sample"
LISTENER = "const NAME_model_listener *listener"

_INDENT = "    "
_LINE_LENGTH = 100
_WORD = re.compile(r"\w+")
_COMMENT = re.compile(r"/\*.*?\*/", re.S)
_STATIC_FUNCTION = re.compile(r"^static [\w ]+ (\w+)\(", re.M)


def template(file: str, /, **values: object) -> str:
    return filled(Path(__file__).with_name("templates") / file, **values)


def indented(lines: Iterable[str]) -> list[str]:
    return [line and _INDENT + line for line in lines]


def members(lines: Iterable[str]) -> str:
    return "\n".join(indented(lines))


def block(head: str, lines: Iterable[str], tail: str = "") -> list[str]:
    return [f"{head} {{", *indented(lines), f"}}{tail}"]


def comment(*lines: str) -> str:
    """Users' names hold no star and no question mark, so they cannot end it."""
    return "/* " + "\n   ".join(lines) + " */"


def function(head: str, parameters: Iterable[str], body: Iterable[str]) -> str:
    parameters = [*parameters]
    lines = [*body]
    used = _words("\n".join(lines))
    names = (_WORD.findall(parameter)[-1] for parameter in parameters)
    lines = [*(f"(void){name};" for name in names if name not in used), *lines]
    signature = _wrapped(f"{head}({', '.join(parameters)})", ", ", " " * (len(head) + 1))
    return "\n".join([signature, "{", *map(_statement, indented(lines)), "}"])


def constants(values: Mapping[str, int]) -> str:
    return "\n".join(block("enum", (f"{name} = {value}," for name, value in values.items()), ";"))


def table(declaration: str, entries: Iterable[object]) -> str:
    rows = textwrap.wrap(", ".join(map(str, entries)), _LINE_LENGTH - len(_INDENT))
    return "\n".join(block(f"static const {declaration}[] =", rows, ";"))


def integer_type(width: int) -> str:
    """The narrowest that a model keeps a signed word in."""
    return next((f"int{bits}_t" for bits in (16, 32, 64) if width <= bits), "NAME_model_wide")


def without_unused_functions(text: str) -> str:
    """Compilers warn of them, and they would be in a reader's way."""
    paragraphs = re.split(r"\n\n+(?=\S)", text.strip())
    while True:
        counts = sum(map(_words, paragraphs), Counter[str]())
        defined = ((each, _STATIC_FUNCTION.search(each)) for each in paragraphs)
        kept = [each for each, found in defined if not found or counts[found[1]] > 1]
        if len(kept) == len(paragraphs):
            return "\n\n".join(kept) + "\n"
        paragraphs = kept


def _words(text: str) -> Counter[str]:
    return Counter(_WORD.findall(_COMMENT.sub("", text)))


def _statement(line: str) -> str:
    margin = " " * (len(line) - len(line.lstrip()))
    return _wrapped(line, r" (?=[-+?:] |&& |\|\| )|, ", margin + 2 * _INDENT)


def _wrapped(line: str, breaks: str, margin: str) -> str:
    """A long line, broken at the last match of `breaks` that fits."""
    lines = []
    while len(line) > _LINE_LENGTH:
        places = [found.end() for found in re.finditer(breaks, line[:_LINE_LENGTH])]
        if not places or places[-1] <= len(margin):
            break
        lines.append(line[: places[-1]].rstrip())
        line = margin + line[places[-1] :]
    return "\n".join([*lines, line])
