"""Where a page first uses each term of the glossary."""

import re

from manual.pages import DOCS, FENCED

# A term matches its heading, in the singular or the plural, unless it has a pattern here.
PATTERNS = {
    "Codes": r"(?<!` )\b[Cc]odes\b",
    "Core": r"\b[Cc]ores?\b(?!-)",
    "Cost": r"\b(?i:the|a|each|every|its|one|both|all) (costs?)\b(?! ratio| objects)",
    "Estimate": r"(?<!plan.s )(?<![Ss]ize )\b[Ee]stimates\b(?! (?:of|for|from) th)",
    "Fixed point": r"\b[Ff]ixed[- ]point\b",
    "Gate": r"\b(?:its|a|all|and|and the) (gates?)\b",
    "Hypothesis": r"\b[Hh]ypothes[ie]s\b",
    "LCR": r"\bLCRs?\b|\blog-cost ratio\b",
    "Noise floor": r"\bnoise floor\b|ε",
    "RTL": r"\bRTL\b|(?<!Icarus )\bVerilog\b",
    "Window sums": r"\bwindow sums\b|\bW\b(?!\. )|ξ|κ",
    "Yosys": r"\bYosys\b|\bnextpnr\b",
}
# On these pages, the word has its everyday sense, or that of another field.
OTHER_SENSES = {
    "Cost": {"designing.md"},
    "Estimate": {"architecture.md", "boards.md", "cores.md"},
    "Gate": {"asic.md", "chip-designer.md", "cores.md"},
    "Picker": {"arrivals.md"},
    "Segment": {"recordings.md"},
    "Stream": {"python.md"},
}
_LINK = r"!?\[[^\]]*\]\([^)]*\)"
_NO_PROSE = re.compile(
    rf"{FENCED.pattern}|^\$\$$.*?^\$\$$|<!-- generated.*?<!-- end -->|^#[^\n]*|`[^`\n]*`"
    r"|!\[[^\]]*\]|(?<=\])\([^)]*\)",
    re.DOTALL | re.MULTILINE,
)
_EXPLAINED = re.compile(rf"{_LINK}|\*\*[^*]+\*\*")


def glossary_terms():
    return re.findall(r"^### (.+)", (DOCS / "glossary.md").read_text("utf-8"), re.MULTILINE)


def unexplained(name, text):
    """Each term whose first use is neither in a link nor in bold, with the span of that use."""
    prose = _NO_PROSE.sub(lambda found: "\0" * len(found[0]), text).replace("\n", " ")
    explained = [found.span() for found in _EXPLAINED.finditer(text)]
    spans = {}
    for term in glossary_terms():
        plain = rf"\b[{term[0]}{term[0].lower()}]{term[1:]}(?:e?s)?\b"
        pattern = PATTERNS.get(term, plain)
        found = re.search(pattern, prose)
        if not found or name in OTHER_SENSES.get(term, ()):
            continue
        start, stop = found.span(found.lastindex or 0)
        so_far = [prose[first:last] for first, last in explained if first <= start]
        is_inside = any(first <= start < last for first, last in explained)
        if not (is_inside or any(re.search(f"{plain}|{pattern}", words) for words in so_far)):
            spans[term] = start, stop
    return spans
