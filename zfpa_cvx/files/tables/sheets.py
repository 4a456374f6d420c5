"""A table file as numbered rows of cells."""

import csv
import io
import re
import unicodedata
import warnings
import zipfile
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError, unknown_name
from ..text import MOST_TEXT_BYTES, existing_file, read_text
from ..variables import reading

Cell = str | float  # a float where a workbook stores a number

WORKBOOK_SUFFIXES = (".xlsx", ".xlsm")
PREAMBLE_ROWS = 100  # a header is looked for this far down
_FROM_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}
_DELIMITERS = ("\t", ";", ",", "|", " ")


class Row(NamedTuple):
    line: int
    cells: list[Cell]

    def at(self, column: int) -> Cell:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True)
class Sheet:
    name: str  # for messages
    rows: list[Row]  # without the blank ones
    delimiter: str | None = None  # None in a workbook

    def error(self, row: Row, text: str) -> InputError:
        return InputError(f"{self.name}, line {row.line}: {text}")


def read_sheet(
    path: Path, is_header: Callable[[Row], bool], encoding: str | None, sheet: str | None = None
) -> Sheet:
    """`is_header` helps to find the delimiter, and the sheet of a workbook."""

    def has_header(rows: Iterable[Row]) -> bool:
        return any(map(is_header, islice(rows, PREAMBLE_ROWS)))

    if existing_file(path).suffix.lower() in (".xls", ".ods", ".numbers"):
        raise InputError(f"{path} is in a format that is not read. Save it as .xlsx or .csv.")
    if path.suffix.lower() in WORKBOOK_SUFFIXES:
        found = _choose_sheet(path, _workbook(path), has_header, sheet)
    elif sheet:
        raise InputError(f"--sheet is for workbooks, and {path} is not one.")
    else:
        found = _text_sheet(path, read_text(path, encoding), has_header)
    if not found.rows:
        raise InputError(f"{found.name} is empty.")
    return found


def _tidy(text: str) -> str:
    return (
        unicodedata.normalize("NFC", text.translate(_FROM_FULL_WIDTH))
        .replace("\u200b", "")
        .replace("\ufeff", "")
        .strip()
    )


def _split(path: Path, text: str, delimiter: str) -> Iterator[Row]:
    if delimiter == " ":
        text = re.sub(r"(?m)^ +| +$", "", text)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        for cells in reader:
            if any(tidy := [_tidy(cell) for cell in cells]):
                yield Row(reader.line_num, list(tidy))
    except csv.Error as error:
        raise InputError(f"{path}, line {reader.line_num}: {error}.") from None


def _text_sheet(path: Path, text: str, has_header: Callable[[Iterable[Row]], bool]) -> Sheet:
    if declared := re.match(r'"?sep=(.)"?\s*?(?=\n)', text, re.IGNORECASE):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        last_line = text.rstrip().rpartition("\n")[2]
        by_header = [d for d in _DELIMITERS if has_header(_split(path, text[:50_000], d))]
        delimiter = (by_header or [d for d in _DELIMITERS if d in last_line] or [","])[0]
    return Sheet(str(path), list(_split(path, text, delimiter)), delimiter)


def _workbook(path: Path) -> dict[str, list[Row]]:
    from openpyxl import load_workbook

    with reading(path), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about styles
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > 5 * MOST_TEXT_BYTES:
                raise InputError(f"{path} unpacks to over {5 * MOST_TEXT_BYTES // 10**6:,} MB.")
        data = path.read_bytes()
        values, formulas = (
            load_workbook(io.BytesIO(data), read_only=True, data_only=d) for d in (True, False)
        )
        return {
            page.title: list(_page_rows(page, formulas[page.title])) for page in values.worksheets
        }


def _page_rows(values: Any, formulas: Any) -> Iterator[Row]:
    values.reset_dimensions()  # the stored ones are often wrong
    formulas.reset_dimensions()
    for line, (row, written) in enumerate(zip(values.values, formulas.values, strict=True), 1):
        # A formula that was never calculated stays as text, so that it cannot pass for a blank.
        cells = [_cell(w if v is None else v) for v, w in zip(row, written, strict=True)]
        if any(cell != "" for cell in cells):
            yield Row(line, cells)


def _cell(value: Any) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return "" if value is None else _tidy(str(value))


def _has_numbers(rows: list[Row]) -> bool:
    """A page of prose is no candidate."""
    return any(re.fullmatch(r"[-+\d.,eE]+", str(cell)) for row in rows for cell in row.cells)


def _choose_sheet(
    path: Path,
    pages: dict[str, list[Row]],
    has_header: Callable[[Iterable[Row]], bool],
    name: str | None,
) -> Sheet:
    if name is None:
        filled = [title for title, rows in pages.items() if _has_numbers(rows)] or list(pages)[:1]
        fitting = [title for title in filled if has_header(pages[title])] or filled
        if len(fitting) != 1:
            raise InputError(
                f"{path} has the sheets {', '.join(fitting)}. Choose one with --sheet."
            )
        name = fitting[0]
    if name not in pages:
        raise unknown_name("sheet", name, pages)
    return Sheet(f"{path} (sheet {name})" if len(pages) > 1 else str(path), pages[name])
