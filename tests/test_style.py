"""The rules of `CONTRIBUTING.md` for readable source that ruff cannot check."""

import ast
import re
from collections import Counter
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FOLDERS = "reference", "hdl", "sim", "boards", "cli"
EMPTY_NAMES = {"own", "mine", "it", "these"}
PRONOUN = re.compile(r"(That|Those|These|It|Its|They|Their)\b")


def is_boolean(node):
    if isinstance(node, ast.Call):
        return getattr(node.func, "id", None) == "bool"
    name = getattr(node, "id", None) or getattr(node, "attr", "")
    return isinstance(node, ast.Compare) or is_negation(node) or name.startswith(("is_", "has_"))


def is_negation(node):
    return isinstance(node, ast.UnaryOp) and isinstance(node.op, ast.Not)


def is_text_or_list(node):
    is_text = isinstance(node, ast.Constant) and isinstance(node.value, str)
    return is_text or isinstance(node, ast.JoinedStr | ast.List | ast.Tuple)


def faults(source):
    for node in ast.walk(ast.parse(source)):
        name = getattr(node, "id", None) or getattr(node, "arg", None)
        loops = getattr(node, "generators", [])
        if name in EMPTY_NAMES:
            yield f"line {node.lineno}: the name {name!r} says nothing"
        if len(loops) > 1 or any(len(loop.ifs) > 1 for loop in loops):
            yield f"line {node.lineno}: a comprehension has several loops or conditions"
        is_product = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Mult)
        if is_product and is_text_or_list(node.left) and is_boolean(node.right):
            yield f"line {node.lineno}: a Boolean is a factor; write an if"
        is_definition = isinstance(node, ast.FunctionDef | ast.ClassDef)
        if is_definition and PRONOUN.match(ast.get_docstring(node) or ""):
            yield f"line {node.lineno}: the docstring's subject is a pronoun"


@pytest.mark.parametrize("folder", FOLDERS)
def test_the_source_keeps_the_rules(folder):
    found = {path: [*faults(path.read_text("utf-8"))] for path in (ROOT / folder).rglob("*.py")}
    assert not {name: lines for name, lines in found.items() if lines}


def test_a_fault_is_found():
    assert len([*faults("own = [x for y in z for x in y]")]) == 2
    assert len([*faults("['a'] * bool(x), 's' * (n > 1), 'b' * self.is_so, '-' * 3")]) == 3
    assert len([*faults("def f():\n    'That of the picker.'")]) == 1


def test_few_files_share_a_name():
    names = Counter()
    for folder in FOLDERS:
        names.update(path.name for path in (ROOT / folder).rglob("[a-z]*.py"))
    assert max(names.values()) <= 4, names.most_common(3)
