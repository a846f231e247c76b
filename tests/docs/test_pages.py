"""What the pages say of the code is what the code says."""

import importlib
import re
import shlex
import tomllib
from pathlib import Path

import pytest
from amaranth.back import rtlil

from alssm import GoldenModel, make_plan, parse_spec, preset_names
from alssm.recordings.example import example_ecg
from alssm_boards.catalogue import icebreaker
from alssm_cli.grammar.catalogue import COMMANDS, GROUPS
from alssm_cli.grammar.parser import make_parser
from manual.pages import DOCS, FENCED, PAGES, ROOT, code_blocks, groups_of_pages
from manual.tables import parser_of, with_current_tables
from tests.support.terms import OTHER_SENSES, PATTERNS, glossary_terms, unexplained

each_page = pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)


def text_of(page):
    return page.read_text("utf-8")


def first_block(page, language):
    return next(block.text for block in code_blocks(DOCS / page) if block.language == language)


def help_of(command):
    return parser_of(command).format_help()


@each_page
def test_its_generated_tables_are_current(page):
    assert with_current_tables(text_of(page)) == text_of(page), "run make manual"
    assert "-->\n<!-- end -->" not in text_of(page)


@each_page
def test_it_links_or_defines_each_term_where_it_first_uses_it(page):
    assert page.name == "glossary.md" or not unexplained(page.name, text_of(page))


def test_a_bare_term_is_found():
    text = "# An LCR\n\n`LCR`, a [core](x.md), a **plan**, a core, and the\nLCR of a golden\nmodel."
    assert unexplained("any.md", text).keys() == {"LCR", "Golden model"}
    assert {*PATTERNS, *OTHER_SENSES} <= {*glossary_terms()}


@each_page
def test_the_commands_options_and_files_that_it_names_exist(page):
    every_help = "".join(map(help_of, COMMANDS))
    for span in re.findall(r"`([^`]+)`", FENCED.sub("", text_of(page))):
        command = re.match(r"alssm ([a-z]+)", span)
        if command or span.startswith("--"):
            known = help_of(command[1]) if command else every_help
            assert all(option in known for option in re.findall(r"--[a-z-]+", span)), span
        if re.fullmatch(r"(examples|tests|benchmarks|manual|hdl|boards)/[\w/.]*", span):
            assert (ROOT / span).exists(), span


@each_page
def test_each_block_says_its_language_and_toml_is_valid(page):
    for block in code_blocks(page):
        assert block.language in ("sh", "toml", "python", "c", "verilog", "text")
        if block.language == "toml":
            assert tomllib.loads(block.text)


def test_the_readme_lists_every_page_and_every_picture_is_shown():
    listed = [path for group in groups_of_pages().values() for path in group.values()]
    assert sorted(ROOT / path for path in (*listed, "README.md")) == sorted(PAGES)
    shown = set(re.findall(r"pictures/([\w.]+)\)", "".join(map(text_of, PAGES))))
    assert shown == {path.name for path in (DOCS / "pictures").iterdir()}


def test_the_readmes_figures_are_those_of_their_pages():
    figures = text_of(ROOT / "README.md").partition("## Figures")[2].partition("## Limits")[0]
    pages = "beats", "performance", "asic", "pulse-heights"
    sources = "".join(text_of(DOCS / f"{name}.md") for name in pages)
    for figure in re.findall(r"\d+\.\d\d+|[\d,]+(?= \[?LUTs)", figures):
        assert figure in sources


def test_each_method_of_the_papers_has_its_example_and_its_test():
    rows = re.findall(
        r"\| ?(?:`([\w./]+)` )?\| `([\w./]+)`, `(\w+)` \|", text_of(DOCS / "methods.md")
    )
    assert len(rows) == text_of(DOCS / "methods.md").partition("## Worked")[0].count("\n| ") - 1
    for example, file, name in rows:
        assert example in preset_names() or (ROOT / "examples" / example).exists()
        assert re.search(rf"^def test_\w*{name}", text_of(ROOT / "tests" / file), re.MULTILINE), (
            name
        )


def test_help_starts_with_the_main_flow_and_names_every_command():
    parser = make_parser()
    assert re.findall(r"^  ([a-z]+)  ", parser.format_help(), re.MULTILINE) == [*COMMANDS]
    assert "run" in next(iter(GROUPS.values()))


@pytest.mark.parametrize("command", COMMANDS)
def test_a_commands_help_ends_in_an_example_that_parses(command):
    program, *words = shlex.split(help_of(command).splitlines()[-1])
    assert (program, make_parser().parse_args(words).command) == ("alssm", command)
    assert f"<!-- generated: alssm {command} -->" in text_of(DOCS / "command-line.md")


@pytest.mark.parametrize(
    "package",
    [
        *("alssm", "alssm_hdl", "alssm_sim", "alssm_boards"),
        *("alssm.features", "alssm.polynomials", "alssm.maps", "alssm.lattices", "alssm.harmonics"),
    ],
)
def test_every_public_name_is_described(package):
    page = text_of(DOCS / f"{package.partition('.')[2] or 'python'}.md")
    names = importlib.import_module(package).__all__
    assert not [name for name in names if not re.search(rf"[`.]{name}\b", page)]


def test_the_python_example_compares_two_engines_that_differ():
    names = {}
    exec(first_block("python.md", "python"), names)
    assert names["error"] > 0


def test_the_amaranth_example_holds_a_core():
    names = {}
    exec(first_block("export.md", "python"), names)
    design = rtlil.convert(names["m"], ports=[names["event_index"]])
    assert r"module \top.core.detectors.picker_0" in design


def test_the_board_example_is_a_real_file():
    assert first_block("boards.md", "python") == text_of(Path(icebreaker.__file__))


def test_the_spec_example_finds_heartbeats():
    plan = make_plan(parse_spec(first_block("spec.md", "toml")))
    assert 90 <= len(GoldenModel(plan).run(example_ecg()[: 60 * 360]).events) <= 120
