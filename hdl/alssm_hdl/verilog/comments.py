"""The comment above a module: its job and its equations, from the component that it is made of."""

import inspect
import re
import textwrap
import unicodedata
from collections.abc import Iterator

from amaranth import Module

from alssm_hdl.verilog.sources import Source

_COLUMNS = 100
_END_OF_THE_JOB = re.compile(r"^(Ports|Latency|Attributes|Args):", re.MULTILINE)
_DIAGRAM = re.compile("[─│▶]")
_POWER = re.compile("[⁰¹²³⁴-⁹⁻ⁿⁱᵈᵏ]+")
_INDEX = re.compile("[₀-ₜᵢ-ᵥⱼ]+")
# Some tools read nothing but ASCII.
_SIGNS = {"·": "*", "×": "*", "−": "-", "←": "<-", "→": "->", "≤": "<=", "≥": ">=", "≠": "!="}
_SIGNS |= {"ᵀ": "'", "½": "0.5", "√": "sqrt ", "⌊": "floor(", "⌋": ")", "±": "+-"}
_SIGNS |= {"Σ": "sum", "≈": "~", "`": "'"}


def module_comment(source: Source) -> str:
    """Returns whole lines. A component may state its `job`; by default its docstring does."""
    components = [each for each in source.origins if not isinstance(each, Module)]
    lines = [*_paragraphs(_job(components[-1]))] if components else []
    for each in components[:1]:
        for equation in getattr(each, "equations", ()):
            lines += textwrap.wrap(
                in_ascii(equation), _COLUMNS - 3, initial_indent="  ", subsequent_indent=" " * 6
            )
    return "".join(f"// {line}\n" for line in lines)


def _job(component: object) -> str:
    text = getattr(component, "job", None) or type(component).__doc__ or ""
    return _END_OF_THE_JOB.split(inspect.cleandoc(text))[0]


def _paragraphs(text: str) -> Iterator[str]:
    """An indented paragraph is an equation, and keeps its lines."""
    for paragraph in text.strip("\n").split("\n\n"):
        if _DIAGRAM.search(paragraph):
            continue
        if paragraph.startswith(" "):
            yield from in_ascii(paragraph).splitlines()
        else:
            yield from textwrap.wrap(in_ascii(paragraph), _COLUMNS - 3)


def in_ascii(text: str) -> str:
    """Returns a text with its signs replaced, and its Greek letters spelt out."""

    def spelt(found: re.Match[str]) -> str:
        name = unicodedata.name(found[0], "sign").split()[-1].lower()
        return f"{name}_" if found.string[found.end() :][:1].isalnum() else name

    marked = _POWER.sub(r"^\g<0>", _INDEX.sub(r"_\g<0>", text))
    plain = unicodedata.normalize("NFKD", marked.translate(str.maketrans(_SIGNS)))
    return re.sub(r"[^\x00-\x7f]", spelt, plain)
