"""The settings of the site. Build it with ``python -m sphinx -W docs build/site``."""

import sys
from pathlib import Path

import scvx

sys.path.append(str(Path(__file__).parent / "_ext"))

project = "scvx"
release = scvx.__version__

extensions = [
    "myst_parser",
    "numpydoc",
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "sphinx-mathjax-offline",  # Puts MathJax into the site, so that formulas need no network.
    "sphinx_copybutton",
    # Ours, in _ext:
    "folders",
    "reference",
]

# Only the Markdown that GitHub shows too.
myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 4

smartquotes = False  # Quoted options are meant to be copied.
highlight_language = "text"  # For the formulas in docstrings.
default_role = "py:obj"
autodoc_typehints = "none"  # The docstrings give types with their shapes.
autosummary_generate = False  # It only makes the table at the top of each page.
numpydoc_show_class_members = False
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"scvx {release}"
html_static_path = ["_static"]
html_css_files = ["site.css"]
html_show_copyright = False
html_copy_source = False
copybutton_exclude = ".linenos, .gp, .go"  # Copy the code of an example without its prompts and output.
