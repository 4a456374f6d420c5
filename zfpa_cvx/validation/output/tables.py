"""The comparison as a table: for the terminal, and for a paper in LaTeX, Markdown or CSV."""

import re
import unicodedata
from collections.abc import Iterator
from typing import Any, NamedTuple

from ...support.display import percent, printable
from ..question import Column
from ..result_store import ResultStore
from ..statistics.intervals import Interval
from ..statistics.summary import Summary, duration

Cells = list[list[str]]  # the headings first


def whole_number(count: int | None) -> str:
    return "-" if count is None else f"{count:,}"


def _rate(bits: float | None) -> str:
    if bits is None:
        return "-"
    return f"{bits:,.0f}" if bits >= 1000 else f"{bits:.4g}"


def _rate_interval(ends: Interval | None) -> str:
    return "-" if ends is None else f"{_rate(ends[0])} to {_rate(ends[1])}"


FEASIBLE = Column("feasible", "feasible_share", percent)
VIOLATED = Column("violated", "violated", whole_number)
ERRORS = Column("errors", "errors", whole_number)
MEAN_LOSS = Column("mean loss", "gap_mean", percent)
WORST_LOSS = Column("worst loss", "gap_max", percent)
TIME = Column("time", "seconds_median", duration)

_OF_SWEEP = (
    Column("mean rate", "rate_mean", _rate),
    Column("95 % interval", "rate_mean_interval", _rate_interval),
    Column("feasible", "served_share", percent),
    MEAN_LOSS,
    WORST_LOSS,
    TIME,
)


class _Line(NamedTuple):
    heads: list[Any]  # the name, with the sweep's value before it if there is one
    summary: Summary


def _lines(results: ResultStore, for_paper: bool) -> Iterator[_Line]:
    """A paper's table has short labels, and no note that could excuse an uncompiled time."""

    def line(heads: list[float], name: str, summary: Summary) -> _Line:
        if not for_paper:
            return _Line([*heads, name], summary)
        if name in results.setup.uncompiled:
            summary = summary | {"seconds_median": None}
        return _Line([*heads, results.setup.labels[name]], summary)

    if results.setup.sweep is None:
        for name, summary in results.summary["heuristics"].items():
            yield line([], name, summary)
        return
    for point in results.summary["sweep"]["points"]:
        label = results.setup.question.wording.reference_label
        yield _Line([point["value"], label], point["optimum"])
        for name, summary in point["heuristics"].items():
            yield line([point["value"]], name, summary)


def head_titles(results: ResultStore) -> list[str]:
    """The headings of the columns that say whose line it is."""
    kind = results.setup.question.candidate_noun
    sweep = results.setup.sweep
    return [kind] if sweep is None else [sweep.title, kind]


def comparison_cells(results: ResultStore, *, for_paper: bool) -> Cells:
    """A line for each heuristic; under a sweep, for each heuristic at each value."""
    columns = _OF_SWEEP if results.setup.sweep else results.setup.question.table_columns
    cells = [[*head_titles(results), *(column.title for column in columns)]]
    for line in _lines(results, for_paper):
        heads = [printable(head) if isinstance(head, str) else f"{head:g}" for head in line.heads]
        cells.append([*heads, *(column.show(line.summary.get(column.key)) for column in columns)])
    return cells


def comparison_numbers(results: ResultStore) -> tuple[list[str], list[list[Any]]]:
    """A header and rows with every number of the summaries, at full precision."""
    lines = list(_lines(results, for_paper=True))
    numbers = [_flattened(line.summary) for line in lines]
    keys = list(numbers[-1])  # the optimum's lines have fewer
    rows = [
        [*line.heads, *map(figures.get, keys)] for line, figures in zip(lines, numbers, strict=True)
    ]
    return [*head_titles(results), *keys], rows


def _flattened(summary: Summary) -> dict[str, Any]:
    flat = {}
    for key, value in summary.items():
        if key.endswith("_interval"):
            name = key.removesuffix("_interval")
            flat[f"{name}_low"], flat[f"{name}_high"] = value or (None, None)
        elif key != "messages":
            flat[key] = value
    return flat


# pdfLaTeX stops at these characters, and names such as "α-fair" or "fast, ε ≤ 0.1" have them.
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ"
_SYMBOLS = {
    **{"≤": r"\leq", "≥": r"\geq", "≈": r"\approx", "≠": r"\neq", "∞": r"\infty", "−": "-"},
    **{"ϵ": r"\epsilon", "ϕ": r"\phi", "ℓ": r"\ell", "√": r"\surd", "′": "'", "µ": r"\mu"},
    **{digit: f"_{value}" for value, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
}


def _greek_command(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")
    return "\\" + (name.lower() if letter.islower() else name.capitalize())


_LATEX = str.maketrans(
    {
        **{letter: f"${_greek_command(letter)}$" for letter in _GREEK},
        **{sign: f"${command}$" for sign, command in _SYMBOLS.items()},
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
    # A subscript joins the Greek letter before it.
    return re.sub(r"(?<=[a-z])\$\$(?=_)", "", escaped)


def latex_table(cells: Cells, left: int) -> str:
    """A `tabular` that needs no package. The first `left` columns are flush left."""

    def row(texts: list[str]) -> str:
        return " & ".join(map(_latex_text, texts)) + r" \\"

    alignment = "l" * left + "r" * (len(cells[0]) - left)
    lines = [rf"\begin{{tabular}}{{{alignment}}}", r"\hline", row(cells[0]), r"\hline"]
    lines += map(row, cells[1:])
    lines += [r"\hline", r"\end{tabular}", ""]
    return "\n".join(lines)


def markdown_table(cells: Cells, left: int) -> str:
    def row(texts: list[str]) -> str:
        return f"| {' | '.join(texts)} |"

    def escaped(text: str) -> str:
        marked = re.sub(r"[\\`*_\[\]|$~]", r"\\\g<0>", text)
        return marked.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")

    rule = ["---"] * left + ["---:"] * (len(cells[0]) - left)
    header, *body = ([escaped(text) for text in texts] for texts in cells)
    return "\n".join([row(header), row(rule), *map(row, body), ""])
