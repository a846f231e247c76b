"""The rules of `CONTRIBUTING.md` for readable source that ruff cannot check."""

import ast
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = "reference", "hdl", "sim", "boards", "cli"
EMPTY_NAMES = {"own", "mine", "it", "these"}


def faults(source):
    for node in ast.walk(ast.parse(source)):
        name = getattr(node, "id", None) or getattr(node, "arg", None)
        loops = getattr(node, "generators", [])
        if name in EMPTY_NAMES:
            yield f"line {node.lineno}: the name {name!r} says nothing"
        if len(loops) > 1 or any(len(loop.ifs) > 1 for loop in loops):
            yield f"line {node.lineno}: a comprehension has several loops or conditions"


@pytest.mark.parametrize("folder", FOLDERS)
def test_the_source_keeps_the_rules(folder):
    found = {path: [*faults(path.read_text("utf-8"))] for path in (ROOT / folder).rglob("*.py")}
    assert not {name: lines for name, lines in found.items() if lines}


def test_a_fault_is_found():
    assert len([*faults("own = [x for y in z for x in y]")]) == 2


def test_few_files_share_a_name():
    names = Counter()
    for folder in FOLDERS:
        names.update(path.name for path in (ROOT / folder).rglob("[a-z]*.py"))
    assert max(names.values()) <= 4, names.most_common(3)
