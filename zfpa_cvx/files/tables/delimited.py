"""Text tables: the delimiter, comment lines, and headers that leave out their first cell."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice
from pathlib import Path

from ...errors import InputError, note
from ..layout.vocabulary import is_prose
from .labels import counts_up
from .numbers import looks_numeric
from .sheets import PREAMBLE_ROWS, Cell, Row, Sheet, tidy

_DELIMITERS = ("\t", ";", ",", "|", " ")
_COMMENT_MARK = re.compile(r"(?:#+|%+|//)")
# A % that no word follows may be a unit.
_COMMENT_AFTER_NUMBERS = re.compile(r"(?m)^([-+.,;\deE \t]*\d) +(?:# |% +[^\W\d]).*$")
_EMPTY_CELLS = re.compile(r'[,;|\t"]+')
_UNIT = re.compile(r"[(\[][A-Za-z/]+[)\]]")
_LAST_LINES = 20  # enough to get past a footer
# Complex numbers that hold a delimiter: C++ and Octave write (1,2), MATLAB and Julia 1 + 2i.
_REAL = r"[-+]?[\d.]+(?:[eE][-+]?\d+)?"
_IN_BRACKETS = re.compile(rf"\(({_REAL}), ?({_REAL})\)")
_WITH_SPACES = re.compile(r"(?<=[\d.]) +([-+]) +(?=[\d.][\d.eE+-]*\*?[ijIJ])")
# How NumPy, PyTorch, R and MATLAB show an array.
_PRINTOUT = re.compile(
    r"\A\s*(?:array\(|tensor\()?\[\[? *-?\d[^\]\n]*[ ,;]"
    r"|^ +\[,1\]"
    r"|^ *(?:1\.0e[-+]\d+ \*|Columns \d+ (?:through|and) \d+:?) *$",
    re.MULTILINE,
)


def text_sheet(
    path: Path, text: str, has_header: Callable[[Sequence[Row]], bool], decimal: str | None
) -> Sheet:
    """The rows of CSV, TSV or text in columns. `has_header` helps to find the delimiter."""
    if _PRINTOUT.search(text[:50_000]):
        raise InputError(
            f"{path} is an array as a program prints it on the screen, which may be rounded, "
            "scaled or cut short. Write it with numpy.savetxt, writematrix or write.csv."
        )
    if "#" in text or "%" in text:
        text = _COMMENT_AFTER_NUMBERS.sub(r"\1", text)
    text = _WITH_SPACES.sub(r"\1", text)
    if not re.search(r"[A-DF-Za-df-z]", text.rstrip().rpartition("\n")[2]):
        text = _IN_BRACKETS.sub(r"(\1+\2j)", text)
    if declared := re.match(r'"?sep=(.)"?\s*?(?=\n)', text, re.IGNORECASE):
        delimiter = declared[1]
        text = text[declared.end() :]
    else:
        delimiter = _delimiter(path, text, has_header, decimal)
    sheet = Sheet(str(path), list(_split(path, text, delimiter)), delimiter)
    rows = _with_corner(_with_comments(sheet), text, delimiter)
    lines = enumerate(text.split("\n"), 1)
    empty_rows = frozenset(number for number, line in lines if _EMPTY_CELLS.fullmatch(line))
    return Sheet(sheet.name, rows, delimiter, empty_rows=empty_rows)


def _split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text.replace("\t", " "))
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for fields in reader:
            cells: list[Cell] = [tidy(field) for field in fields]
            if delimiter == " ":
                cells = _with_units_attached(cells)
            if any(cells):
                yield Row(reader.line_num, cells)
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from None


def _with_units_attached(words: list[Cell]) -> list[Cell]:
    """Split at spaces, the heading `freq (GHz)` would be two."""
    cells: list[Cell] = []
    for word in words:
        if cells and _UNIT.fullmatch(str(word)):
            cells[-1] = f"{cells[-1]} {word}"
        else:
            cells.append(word)
    return cells


def _delimiter(
    path: Path, text: str, has_header: Callable[[Sequence[Row]], bool], decimal: str | None
) -> str:
    """The one under which a header appears; or else the one in the last line of numbers."""
    candidates = list(_DELIMITERS)
    for delimiter in candidates:
        if has_header(list(islice(_split(path, text[:50_000], delimiter), PREAMBLE_ROWS + 1))):
            return delimiter
    if decimal == "," and '"' not in text:
        candidates.remove(",")

    def first_in(line: str) -> str:
        usual = "," if "," in candidates else ";"
        return next((delimiter for delimiter in candidates if delimiter in line.strip(" ")), usual)

    lines = text.rstrip().rsplit("\n", _LAST_LINES)[-_LAST_LINES:]
    for line in reversed(lines):
        cells = [tidy(cell).strip('"') for cell in line.split(first_in(line)) if cell.strip()]
        is_numbers = cells and 2 * sum(map(looks_numeric, cells)) >= len(cells)
        if is_numbers and not _COMMENT_MARK.match(line.lstrip()):
            return first_in(line)
    return first_in(lines[-1])


def _with_comments(sheet: Sheet) -> list[Row]:
    """Comments above the numbers lose their mark, since one may be the header. The rest go."""
    with_numbers = [row for row in sheet.rows if any(map(looks_numeric, row.cells))]
    if with_numbers and all(map(_may_be_label, with_numbers)):  # #1, #2, #3
        return sheet.rows
    rows = []
    has_numbers_above = False
    for row in sheet.rows:
        first = str(row.at(0))
        mark = None if looks_numeric(first) else _COMMENT_MARK.match(first)  # not #N/A
        if mark is None:
            rows.append(row)
            has_numbers_above = has_numbers_above or any(map(looks_numeric, row.cells))
            continue
        rest = first[mark.end() :].strip()
        cells = row.cells[1:] if sheet.delimiter == " " and not rest else [rest, *row.cells[1:]]
        is_like_data = len(cells) == len(sheet.rows[-1].cells) > 1 and looks_numeric(cells[-1])
        if is_like_data and _may_be_label(row) and not looks_numeric(rest):
            rows.append(row)  # a label such as #video
        elif not rest and sheet.delimiter != " " and len(cells) > 1 and not has_numbers_above:
            rows.append(row)  # a column that is headed #
        elif has_numbers_above or (is_like_data and not counts_up(cells)):
            if is_like_data:
                note(f"{sheet.name}, line {row.line} is a comment, and is left out.")
        elif any(cells):
            rows.append(Row(row.line, cells, is_comment=True))
    return rows


def _may_be_label(row: Row) -> bool:
    return bool(re.match(r"[#%]\w", str(row.at(0))))


def _with_corner(rows: list[Row], text: str, delimiter: str) -> list[Row]:
    """R's write.table, and pandas when it prints, put no cell above the row labels. Add one."""
    first = next(
        (i for i, row in enumerate(rows) if not row.is_comment and _has_number(row)), len(rows)
    )
    if not 0 < first < len(rows):
        return rows
    header = rows[first - 1]
    body = rows[first:]
    labels = [row.at(0) for row in body]
    is_one_short = all(len(row.cells) == len(header.cells) + 1 for row in body)
    if not is_one_short or len(set(labels)) < len(labels) or is_prose(header.cells):
        return rows
    lines = text.split("\n", body[0].line)
    is_quoted = all(lines[row.line - 1].startswith('"') for row in (header, body[0]))
    if is_quoted:
        are_labels = all(str(label).isdecimal() or not looks_numeric(label) for label in labels)
    elif delimiter == "," or not all(looks_numeric(row.cells[-1]) for row in body):
        are_labels = False  # the extra cell may come from a decimal comma, or be a remark
    else:
        are_named = not any(map(looks_numeric, labels))
        are_counted = len(labels) > 2 and len(header.cells) > 1 and counts_up(labels)
        are_labels = are_named or are_counted
    if not are_labels:
        return rows
    return [*rows[: first - 1], header._replace(cells=["", *header.cells]), *body]


def _has_number(row: Row) -> bool:
    return any(map(looks_numeric, row.cells))
