"""Sphinx's settings for the site. Its pages load nothing from the network."""

from importlib import metadata
from pathlib import Path
from typing import Any

from docutils import nodes
from latex2mathml.converter import convert
from pydantic import BaseModel
from sphinx.application import Sphinx

from manual.pages import groups_of_pages

project = "alssm-hdl"
release = metadata.version(project)
root_doc = "README"
include_patterns = ["*.md", "docs/**", "manual/api.rst"]
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
smartquotes = False  # they would turn the -- of an option into a dash
default_role = "code"
autodoc_typehints = "none"
strip_signature_backslash = True  # keeps the underscore of `from_`
autodoc_member_order = "bysource"
napoleon_use_ivar = True
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = project
html_static_path = ["static"]
html_css_files = ["site.css"]
html_math_renderer = "mathml"
html_copy_source = False
# A browser does not let a page from a file fetch another, as an excerpt would need.
html_show_search_summary = False
html_show_copyright = False

_START_PAGE = '<!doctype html><meta http-equiv="refresh" content="0; url=README.html">\n'


def _add_navigation(app: Sphinx, name: str, source: list[str]) -> None:
    """The README's tables of pages become the site's menu."""
    if name != root_doc:
        return
    for title, pages in groups_of_pages().items():
        entries = [f"{label} <{path}>" for label, path in pages.items()]
        if title == "Look up":
            entries.append("manual/api")
        source[0] += "\n".join(
            ["\n```{toctree}", ":hidden:", f":caption: {title}", *entries, "```\n"]
        )


def _without_table_signature(app: Sphinx, kind: str, name: str, item: Any, *_: Any) -> Any:
    """The docstring of a spec's table lists its keys better than its long signature does."""
    return ("", None) if isinstance(item, type) and issubclass(item, BaseModel) else None


def _is_machinery(app: Sphinx, kind: str, name: str, *_: Any) -> bool | None:
    return name in ("model_config", "model_post_init", "elaborate") or None


def _write_formula(writer: Any, node: nodes.Element) -> None:
    """Browsers draw MathML by themselves, so the site needs no script for formulas."""
    display = "block" if isinstance(node, nodes.math_block) else "inline"
    writer.body.append(convert(node.astext(), display=display))
    raise nodes.SkipNode


def _write_start_page(app: Sphinx, error: Exception | None) -> None:
    Path(app.outdir, "index.html").write_text(_START_PAGE, "utf-8")


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (_write_formula, None), (_write_formula, None))
    app.connect("source-read", _add_navigation)
    app.connect("autodoc-process-signature", _without_table_signature)
    app.connect("autodoc-skip-member", _is_machinery)
    app.connect("build-finished", _write_start_page)
