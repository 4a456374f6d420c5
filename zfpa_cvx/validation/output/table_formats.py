"""Any cells as a paper's table, in LaTeX or Markdown. The first row holds the headings.

A heading may have a second line, such as its unit.
"""

import math
import re
import unicodedata
from collections.abc import Sequence
from itertools import zip_longest

from ...support.display import Cells

_COLUMN_LETTERS = 56  # that fit a journal's column at footnote size, gaps included
_MOST_OTHER_LETTERS = 48  # that the figures may take from the names


def even_numbers(values: Sequence[float | None], digits: int = 3) -> list[str]:
    """A column with equally many decimals, which give its largest number these digits."""
    largest = max((abs(x) for x in values if x and math.isfinite(x)), default=1.0)
    decimals = max(digits - 1 - math.floor(math.log10(largest)), 0)
    form = f".{decimals}f" if 1e-3 <= largest < 1e6 else f".{digits - 1}e"
    return ["-" if value is None else format(value, form) for value in values]


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, it leaves "SNR" and "α-fair" alone."""
    return text[:1].upper() + text[1:] if text[:1].isascii() else text


# pdfLaTeX stops at these characters, and names such as "α-fair" or "fast, ε ≤ 0.1" have them.
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_SYMBOLS = {  # those of plain LaTeX
    **{"≤": "leq", "≥": "geq", "≈": "approx", "≠": "neq", "≡": "equiv", "∼": "sim", "∝": "propto"},
    **{"≪": "ll", "≫": "gg", "∈": "in", "∉": "notin", "⊂": "subset", "⊆": "subseteq", "∩": "cap"},
    **{"∪": "cup", "∅": "emptyset", "∀": "forall", "∃": "exists", "∞": "infty", "∇": "nabla"},
    **{"∂": "partial", "∑": "Sigma", "∏": "Pi", "∆": "Delta", "√": "surd", "⊥": "perp", "‖": "|"},
    **{"⊗": "otimes", "⊕": "oplus", "⋅": "cdot", "∗": "ast", "⋆": "star", "★": "star", "ℓ": "ell"},
    **{"→": "to", "←": "gets", "↑": "uparrow", "↓": "downarrow", "⇒": "Rightarrow", "µ": "mu"},
    **{"ϵ": "epsilon", "ϕ": "phi", "ϑ": "vartheta", "ϱ": "varrho", "ϖ": "varpi", "ς": "varsigma"},
}
_PLAIN_TEXT = "\0-\u017f–—‘’“”…†‡"  # Latin letters and punctuation, which need no help


def _greek_command(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return "\\" + (name.lower() if letter.islower() else name.capitalize())


_LATEX = str.maketrans(
    {
        **{letter: f"${_greek_command(letter)}$" for letter in _GREEK},
        **{sign: f"$\\{command}$" for sign, command in _SYMBOLS.items()},
        **{digit: f"$_{value}$" for value, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
        "−": "$-$",
        "′": "$'$",
        **{sign: f"\\{sign}" for sign in "&%$#_{}"},
        "\\": r"\textbackslash{}",
        "~": r"\textasciitilde{}",
        "^": r"\textasciicircum{}",
        "<": r"\textless{}",
        ">": r"\textgreater{}",
        "|": r"\textbar{}",
        # At the start of a row, these would be read as part of the \\ before them.
        "[": "{[}",
        "*": "{*}",
    }
)


def _latex_text(text: str) -> str:
    escaped = text.translate(_LATEX).replace(r" \%", r"\,\%")
    # Only XeLaTeX and LuaLaTeX, which have \Umathchar, can set the rest. pdfLaTeX would stop.
    escaped = re.sub(f"[^{_PLAIN_TEXT}]+", r"\\ifdefined\\Umathchar \g<0>\\else?\\fi{}", escaped)
    # A subscript joins the Greek letter before it.
    return re.sub(r"(?<=[a-z])\$\$(?=_)", "", escaped)


def latex_table(cells: Cells, left: int) -> str:
    """A `tabular` for one column of a page, which needs no package.

    The first `left` columns are flush left. The last of those holds names, which wrap if need be.
    """

    def row(texts: Sequence[str]) -> str:
        escaped = list(map(_latex_text, texts))
        if wraps:
            escaped[left - 1] = rf"\raggedright {escaped[left - 1]}"
        return " & ".join(escaped) + r" \\"

    headings = list(zip_longest(*(title.split("\n") for title in cells[0]), fillvalue=""))
    widths = [max(map(len, column)) + 1 for column in zip(*headings, *cells[1:], strict=True)]
    alignment = ["l"] * left + ["r"] * (len(widths) - left)
    wraps = sum(widths) > _COLUMN_LETTERS
    if wraps:  # a letter is about half an em wide
        others = min(sum(widths) - widths[left - 1], _MOST_OTHER_LETTERS)
        alignment[left - 1] = rf"p{{\dimexpr\linewidth-{others / 2 + 1:g}em}}"
    lines = [
        r"{\footnotesize\setlength{\tabcolsep}{3pt}\renewcommand{\arraystretch}{1.15}",
        rf"\begin{{tabular}}{{@{{}}{''.join(alignment)}@{{}}}}",
        r"\hline",
        *map(row, headings),
        r"\hline",
        *map(row, cells[1:]),
        r"\hline",
        r"\end{tabular}}",
    ]
    return "\n".join(lines) + "\n"


def markdown_table(cells: Cells, left: int) -> str:
    def row(texts: list[str]) -> str:
        return f"| {' | '.join(texts)} |"

    def escaped(text: str) -> str:
        marked = re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", text.replace("\n", " "))
        return marked.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    rule = ["---"] * left + ["---:"] * (len(cells[0]) - left)
    header, *body = ([escaped(text) for text in texts] for texts in cells)
    return "\n".join([row(header), row(rule), *map(row, body), ""])
