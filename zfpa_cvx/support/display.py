"""Numbers and small tables, for terminals and notebooks."""

import math
import sys
from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from html import escape

Cells = Sequence[Sequence[str]]  # a table, row by row

_NEGLIGIBLE = 1e-9
_ROWS_SHOWN = 20
_IN_ASCII = {"θ": "theta", "δ": "delta", "β": "beta", "µ": "u", "×": "x", "−": "-", "…": "..."}


def text_table(rows: Cells, left: int = 1) -> str:
    """Aligned columns; the first `left` are flush left and the rest flush right."""
    rows = [[encodable(cell) for cell in row] for row in rows]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join(
        "  ".join(
            cell.ljust(width) if place < left else cell.rjust(width)
            for place, (cell, width) in enumerate(zip(row, widths, strict=True))
        ).rstrip()
        for row in rows
    )


def html_table(rows: Cells, header: bool = False) -> str:
    def line(row: Sequence[str], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"

    lines = (line(row, "th" if header and i == 0 else "td") for i, row in enumerate(rows))
    return f"<table>{''.join(lines)}</table>"


def text_summary(headlines: Sequence[str], table: Cells) -> str:
    """Some lines, and the first rows of a table with a header. The table may be empty."""
    shown = [text_table(_first_rows(table))] if table else []
    return encodable("\n".join([*headlines, *shown]))


def html_summary(headlines: Sequence[str], table: Cells) -> str:
    """As `text_summary`, with the first line in bold."""
    title, *lines = map(escape, headlines)
    shown = html_table(_first_rows(table), header=True) if table else ""
    return f"<p><b>{title}</b><br>{'<br>'.join(lines)}</p>{shown}"


def _first_rows(table: Cells) -> Cells:
    header, *body = table
    if len(body) <= _ROWS_SHOWN:
        return table
    more = [f"+{len(body) - _ROWS_SHOWN} more", *[""] * (len(header) - 1)]
    return [header, *body[:_ROWS_SHOWN], more]


def counted(count: int, noun: str) -> str:
    return f"1 {noun}" if count == 1 else f"{count:,} {noun}s"


def percent(share: float | None, *, proven: bool = False) -> str:
    """A share to three digits. A near miss is never rounded to 100 %.

    A `proven` gap rounds up, so that it still holds as printed. Any other share within the
    certificates' tolerance of zero is "0 %".
    """
    if share is None:
        return "-"
    if abs(share) <= _NEGLIGIBLE and not proven:
        return "0 %"
    value = 100 * share
    if 999 <= value < 1e8:
        return f"{math.ceil(value) if proven else round(value):,} %"
    if proven:
        return f"{rounded_up(value, digits=3)} %"
    if 0.999 < share < 1 - _NEGLIGIBLE:
        decimals = -math.floor(math.log10(1 - share)) - 1
        return f"{round(value, decimals):.12g} %"
    return f"{value:.3g} %"


def rounded_up(value: float, digits: int = 2) -> str:
    """Upwards, so that an upper bound still holds as printed."""
    return _rounded(value, digits, ROUND_CEILING)


def rounded_down(value: float, digits: int) -> str:
    """Downwards, so that a lower bound still holds as printed."""
    return _rounded(value, digits, ROUND_FLOOR)


def _rounded(value: float, digits: int, direction: str) -> str:
    # Fifteen digits first, so that the last bit of 0.07 * 100 does not make it 7.01.
    decimal = Context(prec=digits, rounding=direction).create_decimal(f"{value:.15g}")
    return f"{float(decimal):.{max(digits, 3)}g}"


def printable(text: str) -> str:
    """Users' text on one line, unable to steer the terminal."""
    return "".join(char if char.isprintable() else " " for char in text)


def encodable(text: str) -> str:
    """Text that `print` can write, even where output is not Unicode, as on Windows in a pipe."""
    if text.isascii():
        return text
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return "".join(_encodable_character(char, encoding) for char in text)


def _encodable_character(char: str, encoding: str) -> str:
    try:
        char.encode(encoding)
    except UnicodeEncodeError:
        return _IN_ASCII.get(char) or char.encode("ascii", "backslashreplace").decode()
    return char
