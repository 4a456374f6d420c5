"""Any cells as a paper's table, in LaTeX or Markdown. The first row holds the headings.

The first column holds names. A heading may have a second line, such as its unit. A row of one cell
is a title for the rows below it, or at the end a note.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from itertools import zip_longest

from ...support.display import Cells
from .latex_text import latex_text, stand_ins, width_in_ems

# In ems of the 8-point font, which are 8.5 points wide.
_PAGE_COLUMN = 27.0  # of LaTeX's plain two-column article. IEEE's is wider.
_GAP = 0.59  # between two columns


def even_numbers(values: Sequence[float | None], digits: int = 3) -> list[str]:
    """A column with equally many decimals, which give its largest number these digits."""
    largest = max((abs(x) for x in values if x and math.isfinite(x)), default=1.0)
    decimals = max(digits - 1 - math.floor(math.log10(largest)), 0)
    form = f".{decimals}f" if 1e-3 <= largest < 1e6 else f".{digits - 1}e"
    return ["-" if value is None else format(value, form) for value in values]


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves "SNR" and "α-fair" alone."""
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


def latex_table(cells: Cells) -> str:
    """For one column of a two-column page, without a package.

    Names wrap if need be. Columns that still do not fit go into a further `tabular` underneath.
    """
    headings = list(zip_longest(*(title.split("\n") for title in cells[0]), fillvalue=""))
    full_rows = [*headings, *(row for row in cells[1:] if len(row) > 1)]
    names, *figures = zip(*full_rows, strict=True)
    widths = [max(map(width_in_ems, column)) + _GAP for column in figures]
    longest_word = max(width_in_ems(word.strip()) for name in names for word in _words(name))
    longest_name = max(map(width_in_ems, names))

    tabulars = []
    for places in _runs_that_fit(widths, _PAGE_COLUMN - longest_word):
        taken = sum(widths[places])
        wraps_beside = taken if taken + longest_name > _PAGE_COLUMN else None
        tabulars.append(_tabular(headings, cells[1:], places, wraps_beside))
    lines = [
        r"\noindent{\fontsize{8}{9.5}\selectfont\setlength{\tabcolsep}{2.5pt}%",
        r"\renewcommand{\arraystretch}{1.15}%",
        *stand_ins("".join(names)),
        "\n\\par\\medskip\\noindent\n".join(tabulars) + "}",
    ]
    return "\n".join(lines) + "\n"


def _words(name: str) -> list[str]:
    """The pieces between which a name may wrap. Each keeps the space or the sign that ends it."""
    return re.findall(r"[^-_:/ ]{1,14}[-_:/ ]?|.", unicodedata.normalize("NFC", name))


def _able_to_wrap(name: str) -> str:
    text = r"\allowbreak{}".join(map(latex_text, _words(name)))
    return re.sub(r"(?<=[- ])\\allowbreak\{\}", "", text)  # LaTeX wraps there by itself


def _runs_that_fit(widths: Sequence[float], room: float) -> list[slice]:
    """The fewest runs of equally many columns."""
    for count in range(1, len(widths) + 1):
        size = math.ceil(len(widths) / count)
        runs = [slice(start, start + size) for start in range(0, len(widths), size)]
        if all(sum(widths[run]) <= room for run in runs):
            break
    return runs


def _tabular(headings: Cells, body: Cells, places: slice, wraps_beside: float | None) -> str:
    """The names, and the figures at `places`. Names wrap beside figures of so many ems."""
    n_figures = len(headings[0][1:][places])
    headings = [row for row in headings if row[0] or any(row[1:][places])]
    if len(body[-1]) == 1 and places.stop < len(headings[0]) - 1:
        body = body[:-1]  # the note stands once, at the very end

    def line(row: Sequence[str]) -> str:
        name = latex_text(row[0])
        if len(row) == 1:
            return rf"\hline\multicolumn{{{n_figures + 1}}}{{@{{}}l@{{}}}}{{\itshape {name}}} \\"
        if wraps_beside is not None:
            name = rf"\raggedright {_able_to_wrap(row[0])}"
        return " & ".join([name, *map(latex_text, row[1:][places])]) + r" \\"

    names = "l" if wraps_beside is None else rf"p{{\dimexpr\linewidth-{wraps_beside:.2f}em}}"
    lines = [
        rf"\begin{{tabular}}{{@{{}}{names}{'r' * n_figures}@{{}}}}",
        r"\hline",
        *map(line, headings),
        *([r"\hline"] if len(body[0]) > 1 else []),
        *map(line, body),
        *([r"\hline"] if len(body[-1]) > 1 else []),
        r"\end{tabular}",
    ]
    return "\n".join(lines)


def markdown_table(cells: Cells) -> str:
    def escaped(text: str) -> str:
        marked = re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", text.replace("\n", " "))
        return marked.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    def line(row: Sequence[str]) -> str:
        texts = list(map(escaped, row))
        if len(row) == 1:
            texts = [f"*{texts[0]}*", *[""] * n_figures]
        return f"| {' | '.join(texts)} |"

    n_figures = len(cells[0]) - 1
    rule = "| --- |" + " ---: |" * n_figures
    return "\n".join([line(cells[0]), rule, *map(line, cells[1:]), ""])
