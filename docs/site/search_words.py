"""The page that the site's search puts first, for words that many pages use or no title does.

Sphinx lists equally good matches by the alphabet, and takes "scheduler" for "schedule". A main
entry of the index comes before them all, so each word here becomes one.
"""

from docutils import nodes
from sphinx import addnodes
from sphinx.application import Sphinx
from sphinx.environment import BuildEnvironment
from sphinx.util import logging

# A search matches an entry if it is at least half of it, so a plural serves for the singular too.
WORDS_OF_PAGE = {
    "README": ["MU-MIMO", "MIMO", "OFDMA"],
    "docs/resource-blocks": ["CQI", "MCS"],
    "docs/schedules": ["schedules", "scheduling"],
    "docs/validating-schedulers": ["schedulers"],
}


def add_index_entries(app: Sphinx, page: nodes.document) -> None:
    if words := WORDS_OF_PAGE.get(app.env.docname):
        top = page.next_node(nodes.section)
        anchor = top["ids"][0]
        top += addnodes.index(entries=[("single", word, anchor, "main", None) for word in words])


def warn_of_missing_pages(app: Sphinx, env: BuildEnvironment) -> None:
    for page in WORDS_OF_PAGE.keys() - env.found_docs:
        logging.getLogger(__name__).warning("search_words.py names %s, which is no page", page)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-read", add_index_entries)
    app.connect("env-check-consistency", warn_of_missing_pages)
    return {"parallel_read_safe": True}
