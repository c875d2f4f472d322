"""The manual as a site: sphinx-build -W docs build/manual

The pages are plain Markdown. What a site needs beyond that is made here: the navigation from the links of index.md,
and MathML from the equations, so that neither building nor reading needs a network.
"""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pydantic import BaseModel
from sphinx.application import Sphinx
from sphinx.util import logging
from sphinx.writers.html5 import HTML5Translator

PAGE_LINK = re.compile(r"\[([^\]]+)\]\(([\w-]+)\.md\)")
UNKNOWN_COMMAND = re.compile(r">(\\[A-Za-z]+)<")  # the converter passes these through as text

project = "pimcdash"
extensions = ["myst_parser", "sphinx.ext.autodoc", "sphinx.ext.napoleon"]
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4
smartquotes = False  # they would turn the -- of an option into a dash
autodoc_typehints = "none"  # they name internal types; the descriptions say what each parameter takes
autodoc_preserve_defaults = True
default_role = "literal"

html_theme = "furo"
html_title = "pimcdash"
html_math_renderer = "mathml"
html_static_path = ["style"]
html_css_files = ["manual.css"]
html_show_copyright = False


def add_navigation(app: Sphinx, name: str, source: list[str]) -> None:
    """Each section of the front page becomes a group of the pages that it links. Pages it lacks come last."""
    if name != "index":
        return
    unlisted = {page.stem for page in Path(app.srcdir).glob("*.md")} - {"index"}
    groups: dict[str, list[str]] = {}
    for section in source[0].split("\n## ")[1:]:
        for title, page in PAGE_LINK.findall(section):
            if page in unlisted:
                unlisted.remove(page)
                groups.setdefault(section.partition("\n")[0], []).append(f"{title} <{page}>")
    for caption, pages in (groups | {"More": sorted(unlisted)}).items():
        if pages:
            source[0] += "\n".join(["", "```{toctree}", ":hidden:", f":caption: {caption}", "", *pages, "```", ""])


def describe_fields(app: Sphinx, what: str, name: str, member: object, options: object, lines: list[str]) -> None:
    """A system's parameters are described once, in its fields, for the command line, the form and this reference."""
    if isinstance(member, type) and issubclass(member, BaseModel):
        fields = {key: field for key, field in member.model_fields.items() if field.description}
        lines += ["", *(f":param {key}: {field.description}" for key, field in fields.items())]


def plain_signature(app: Sphinx, what: str, name: str, member: object, *rest: object) -> tuple[str, None] | None:
    if not (isinstance(member, type) and issubclass(member, BaseModel)):
        return None
    fields = {key: field for key, field in member.model_fields.items() if field.description}
    parts = [key if field.is_required() else f"{key}={field.default!r}" for key, field in fields.items()]
    return f"(*, {', '.join(parts)})", None


def write_math(translator: HTML5Translator, node: nodes.Element) -> None:
    block = isinstance(node, nodes.math_block)
    mathml = convert(node.astext(), display="block" if block else "inline")
    for command in UNKNOWN_COMMAND.findall(mathml):
        logging.getLogger(__name__).warning("unknown LaTeX command %s", command, location=node)
    translator.body.append(f'<div class="equation" tabindex="0">{mathml}</div>' if block else mathml)
    raise nodes.SkipNode


def setup(app: Sphinx) -> None:
    app.add_html_math_renderer("mathml", (write_math, None), (write_math, None))
    app.connect("source-read", add_navigation)
    app.connect("autodoc-process-docstring", describe_fields)
    app.connect("autodoc-process-signature", plain_signature)
