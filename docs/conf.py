"""How Sphinx builds the manual into a site. Run it with tools/docs."""

import re
from pathlib import Path
from typing import Any

from docutils import nodes
from docutils.utils.math.latex2mathml import tex2mathml
from sphinx.application import Sphinx

import glsg_mpi

project = "glsg-mpi"
release = glsg_mpi.__version__
html_title = "glsg-mpi"
html_theme = "furo"
html_show_copyright = False
html_static_path = ["static"]
html_css_files = ["manual.css"]

extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3  # so that a link to a heading works as it does on GitHub, and is checked
highlight_language = "none"
default_role = "code"  # docstrings put names between single backticks
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give the types
napoleon_use_ivar = True
html_math_renderer = "mathml"

_PROMISES = "".join(page.read_text("utf-8") for page in Path(__file__).parent.glob("*/python.md"))
_PART = re.compile(r"(?m)^## (.+)$")
_LISTED_PAGE = re.compile(r"(?m)^- \[.*?\]\((\S+)\.(?:md|rst)\)")


def add_navigation(_app: Sphinx, page: str, source: list[str]) -> None:
    """Make the sidebar from the lists in index.md, which so needs no markup that only Sphinx can read."""
    if page != "index":
        return
    _introduction, *parts = _PART.split(source[0])
    for title, text in zip(parts[::2], parts[1::2], strict=True):
        pages = "\n".join(_LISTED_PAGE.findall(text))
        source[0] += f"\n```{{toctree}}\n:hidden:\n:caption: {title}\n\n{pages}\n```\n"


# Browsers show MathML by themselves, so the site needs no script from elsewhere.
def write_inline_formula(writer: Any, formula: nodes.math) -> None:
    writer.body.append(tex2mathml(formula.astext()))
    raise nodes.SkipNode


def write_displayed_formula(writer: Any, formula: nodes.math_block) -> None:
    writer.body.append(f'<div class="formula">{tex2mathml(formula.astext(), as_block=True)}</div>')
    raise nodes.SkipNode


def skip_private_member(_app: Sphinx, kind: str, name: str, _member: Any, skip: bool, _options: Any) -> bool:
    """Leave out the members of a class that the manual does not name, since only those are promised to stay."""
    return skip or (kind == "class" and not re.search(rf"[`.]{name}\b", _PROMISES))


def setup(app: Sphinx) -> None:
    app.connect("source-read", add_navigation)
    app.connect("autodoc-skip-member", skip_private_member)
    app.add_html_math_renderer("mathml", (write_inline_formula, None), (write_displayed_formula, None))
