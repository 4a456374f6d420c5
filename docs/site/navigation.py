"""The site's tables of contents, made from the links that the Markdown pages already have."""

import re
import shutil
from pathlib import Path

from sphinx.application import Sphinx

LINK = re.compile(r"\[([^\]]+)\]\(([\w./-]+)\.(?:md|ipynb)\)")
TABLE_ROW = re.compile(r"^\| (.+?) \| (.+) \|$", re.M)


def toctree(entries: list[str], caption: str = "") -> str:
    options = [":hidden:", f":caption: {caption}"] if caption else [":hidden:"]
    return "\n".join(["", "```{toctree}", *options, "", *entries, "```", ""])


def add_toctrees(app: Sphinx, page: str, source: list[str]) -> None:
    if page == "README":
        manual = source[0].partition("## The manual")[2]
        for part, cell in TABLE_ROW.findall(manual):
            links = LINK.findall(cell)
            entries = [f"{title[0].upper()}{title[1:]} <{path}>" for title, path in links]
            if entries:
                source[0] += toctree(entries, caption=part)
    elif page == "docs/course":
        source[0] += toctree(sorted(f"/{name}" for name in app.env.found_docs if is_lesson(name)))
    elif page == "docs/api":
        source[0] += toctree(["site/python", "site/command"])


def is_lesson(page: str) -> bool:
    return page.startswith("notebooks/")


def write_front_page(app: Sphinx, error: Exception | None) -> None:
    if error is None and app.builder.name == "html":
        shutil.copy(Path(app.outdir, "README.html"), Path(app.outdir, "index.html"))


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("source-read", add_toctrees)
    app.connect("build-finished", write_front_page)
    return {"parallel_read_safe": True}
