"""The pages that come from the code: docstrings, and the command's options."""

import inspect
import re
from typing import Any

import typer
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

import zfpa_cvx as zf
from zfpa_cvx import cli

FIELD = re.compile(r"(\*{0,2}\w+(?:, \*{0,2}\w+)*) : (.+)")
NAME_IN_TABLE = re.compile(r"^\| `([\w.]+)([^`]*)`", re.M)


def to_numpy_style(app: Sphinx, kind: str, name: str, *rest: Any) -> None:
    """A docstring may write `name : what it is.`, which napoleon would take for a type."""
    lines = rest[-1]
    mended = []
    for line, following in zip(lines, [*lines[1:], ""], strict=False):
        field = FIELD.fullmatch(line)
        sentence_goes_on = re.match(r" +(?!``)[^ A-Z]", following)
        if field and (re.search(r"\.( |$)", line) or sentence_goes_on):
            mended += [field[1], f"    {field[2][0].upper()}{field[2][1:]}"]
        else:
            mended.append(line)

    text = "\n".join(mended)
    if kind in ("attribute", "property") and text.strip():
        text = f": {text}"  # here napoleon takes all before the first colon for a type
    text = re.sub(r"(?<=\w`)s\b", r"\\ s", text)  # a plural, as in `Problem`s
    text = re.sub(r"docs/([\w-]+)\.md", r":doc:`/docs/\1`", text)
    lines[:] = text.split("\n")


def link_the_index(app: Sphinx, page: str, source: list[str]) -> None:
    """On the site, each name in docs/api.md leads to its docstring."""

    def linked(row: re.Match[str]) -> str:
        name, arguments = row.groups()
        if name.split(".")[0] not in zf.__all__:
            return row[0]
        return f"| {{py:obj}}`{name}{arguments} <zfpa_cvx.{name}>`"

    if page == "docs/api":
        source[0] = NAME_IN_TABLE.sub(linked, source[0])


class Commands(SphinxDirective):
    """A section for each command of `zfpa`, with what its `--help` says."""

    def run(self) -> list[nodes.Node]:
        root = typer.main.get_command(cli.app)
        lines = [inspect.cleandoc(root.help), ""]
        for name, command in root.commands.items():
            lines += command_section(f"zfpa {name}", command)
        return self.parse_text_to_nodes("\n".join(lines), allow_section_headings=True)


def command_section(title: str, command: Any) -> list[str]:
    context = typer.Context(command, info_name=title)
    purpose, _, example = inspect.cleandoc(command.help).partition("Example: ")
    usage = " ".join([title, *command.collect_usage_pieces(context)])

    lines = [title, "-" * len(title), "", escaped(purpose), "", "::", "", f"    {usage}", ""]
    for parameter in command.params:
        if record := parameter.get_help_record(context):
            term, meaning = record
            lines += [f"``{term}``", f"    {escaped(meaning)}", ""]
    if example:
        lines += ["For example::", "", f"    {' '.join(example.split())}", ""]
    return lines


def escaped(text: str) -> str:
    """Help text as reStructuredText, with its flags as code."""
    text = re.sub(r"([*|_:\\])", r"\\\1", text)
    return re.sub(r"--[a-z-]+", r"``\g<0>``", text)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("autodoc-process-docstring", to_numpy_style, priority=400)  # before napoleon
    app.connect("source-read", link_the_index)
    app.add_directive("zfpa-commands", Commands)
    return {"parallel_read_safe": True}
