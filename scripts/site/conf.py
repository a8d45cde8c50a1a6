"""Sphinx's settings for the manual. `scripts/docs` builds it from the repository's root.

The pages are plain Markdown with nothing of Sphinx in them, so this file supplies the navigation.
The site loads nothing from the network: equations become MathML when it is built.
"""

import re
from pathlib import Path

from docutils import nodes
from latex2mathml.converter import convert
from pygments.lexers import TextLexer
from sphinx.util import logging

ROOT = Path(__file__).parents[2]

project = "Setline"
root_doc = "docs/index"
include_patterns = ["*.md", "docs/**.md", "data/*/*.md"]
exclude_patterns = [".*", "build", "tests"]
extensions = ["myst_parser"]
myst_enable_extensions = ["dollarmath"]
myst_fence_as_directive = ["math"]
myst_heading_anchors = 6
smartquotes = False  # a quoted value must be fit to paste into a study file

html_theme = "furo"
html_title = "Setline manual"
html_static_path = ["static"]
html_extra_path = ["index.html"]
html_css_files = ["manual.css"]
html_search_scorer = str(Path(__file__).with_name("scorer.js"))
html_math_renderer = "mathml"
html_copy_source = html_show_copyright = html_use_index = False

MATHML_REPAIRS = {
    r"<mi>(log|exp)</mi>": r'<mo lspace="0.17em" rspace="0.17em">\1</mo>',  # space around it
    r'<mo stretchy="true">(&#x000AF;)': r'<mo stretchy="false">\1',  # a stretched bar needs a font
    r"<mo>(&#x0007C;)": r'<mo stretchy="false" lspace="0" rspace="0">\1',  # two bars of one height
}


def navigation(index: str) -> str:
    """A menu for each heading of the index, of the pages that are listed under it."""
    menus = ""
    for heading, listing in re.findall(r"(?ms)^## (.*?)\n(.*?)(?=^## |\Z)", index):
        pages = re.findall(r"(?m)^[-|] \[[^]]*\]\(([^)#]*)\.md\)", listing)
        menus += "\n".join(["\n```{toctree}", ":hidden:", f":caption: {heading}", *pages, "```\n"])
    return menus


def add_navigation(app, name, source):
    if name == root_doc:
        source[0] += navigation(source[0])


def allow_outside_menus(app, document):
    """A page outside docs, such as an example's notes, need only be linked to."""
    if not app.env.docname.startswith("docs/"):
        app.env.metadata[app.env.docname]["orphan"] = True


def unlink_folders(app, document):
    """GitHub can show a folder and the site cannot, so a link to one is left as its text."""
    for link in list(document.findall(lambda node: node.tagname == "pending_xref")):
        if ((ROOT / app.env.docname).parent / link["reftarget"]).is_dir() and link["reftarget"]:
            link.replace_self(link.children)


def write_mathml(translator, node):
    is_block = isinstance(node, nodes.math_block)
    latex = node.astext().replace("{aligned}", "{align*}")  # the converter knows only the second
    mathml = convert(latex, display="block" if is_block else "inline")
    for pattern, better in MATHML_REPAIRS.items():
        mathml = re.sub(pattern, better, mathml)
    if unknown := re.findall(r"\\[A-Za-z]+|(?<=<mi>)&(?=<)", mathml):
        logging.getLogger(__name__).warning(f"Cannot render {unknown[0]}", location=node)
    translator.body.append(f'<div class="equation">{mathml}</div>' if is_block else mathml)
    raise nodes.SkipNode


def setup(app):
    app.add_html_math_renderer("mathml", (write_mathml, None), (write_mathml, None))
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", add_navigation)
    app.connect("doctree-read", allow_outside_menus)
    app.connect("doctree-read", unlink_folders)
