"""How `make docs` builds the site. Its source folder is the repository, so that links hold in both.

The README is the front page, and its table of the manual is the sidebar.
"""

import sys
from pathlib import Path

from zfpa_cvx import __version__

sys.path.insert(0, str(Path(__file__).parent))

project = "zfpa_cvx"
release = __version__
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.mathjax",
    "sphinx.ext.napoleon",
    "sphinx.ext.viewcode",
    "sphinx_copybutton",
    "sphinx-mathjax-offline",
    "api_pages",
    "navigation",
    "search_words",
]

root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/site/*.rst", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the lessons store their outputs, which their tests hold true
nb_merge_streams = True
smartquotes_action = "D"  # dashes only: the quotes in docstrings are Python's
highlight_language = "text"

default_role = "py:obj"
add_module_names = False
autodoc_member_order = "bysource"
autodoc_typehints = "none"  # the docstrings give shapes; an ArrayLike would fill six lines
maximum_signature_line_length = 80
toc_object_entries_show_parents = "hide"
napoleon_google_docstring = False
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_rtype = False

html_theme = "furo"
html_title = f"{project} {release}"
html_show_copyright = False
html_copy_source = False
html_static_path = ["site.css"]
html_css_files = ["site.css"]

# What an example prints, as `text` or as a lesson's output, gets no copy button.
copybutton_selector = "div:not(.highlight-text, .output) > div.highlight > pre"
