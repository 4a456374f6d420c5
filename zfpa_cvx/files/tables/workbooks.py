"""Excel workbooks, with the values that their formulas had when they were saved."""

import io
import re
import zipfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from openpyxl import load_workbook

from ...errors import InputError
from ...support.quiet import ignoring_warnings
from ..array_files.variables import reading
from ..text import MOST_TEXT_BYTES
from .sheets import Cell, Formula, Row, stored_cell

_MOST_UNPACKED_BYTES = 5 * MOST_TEXT_BYTES
# A cell with an address and a format, but nothing in it.
_EMPTY_CELL = re.compile(rb'<((?:\w+:)?c)\s(?=[^>]*\br=")[^>]*(?:/>|(?<!/)>\s*</\1>)')
_CELL_WITHOUT_ADDRESS = re.compile(rb'<(?:\w+:)?c(?=[\s/>])(?![^>]*\br=")')
_ASKS_TO_CALCULATE = re.compile(rb'fullCalcOnLoad="(?:1|true)"')


def workbook_pages(path: Path) -> dict[str, list[Row]]:
    """The rows of each sheet, by its title. Raises InputError if it is damaged or too large."""
    with reading(path), ignoring_warnings():  # about styles
        with zipfile.ZipFile(path) as archive:
            if sum(member.file_size for member in archive.infolist()) > _MOST_UNPACKED_BYTES:
                raise InputError(f"{path} unpacks to over {_MOST_UNPACKED_BYTES // 10**6:,} MB.")
            data = _without_empty_cells(archive)
        # Libraries that cannot calculate store 0 for each formula, and ask Excel to do it.
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            books = [name for name in archive.namelist() if name.endswith("workbook.xml")]
            zero_is_stale = any(_ASKS_TO_CALCULATE.search(archive.read(name)) for name in books)
        values = load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        formulas = load_workbook(io.BytesIO(data), read_only=True, data_only=False)
        return {
            page.title: list(_page_rows(page, formulas[page.title], zero_is_stale))
            for page in values.worksheets
        }


def _without_empty_cells(archive: zipfile.ZipFile) -> bytes:
    """openpyxl fills each row up to its last formatted cell, which may be the 16,384th."""
    copy = io.BytesIO()
    with zipfile.ZipFile(copy, "w") as target:
        for name in archive.namelist():
            content = archive.read(name)
            if "worksheets/" in name and not _CELL_WITHOUT_ADDRESS.search(content):
                content = _EMPTY_CELL.sub(b"", content)
            target.writestr(name, content)
    return copy.getvalue()


def _page_rows(values: Any, formulas: Any, zero_is_stale: bool) -> Iterator[Row]:
    values.reset_dimensions()  # the stored ones are often wrong
    formulas.reset_dimensions()
    for line, (results, sources) in enumerate(zip(values.rows, formulas.rows, strict=True), 1):
        cells = [
            _cell(result, source, zero_is_stale)
            for result, source in zip(results, sources, strict=True)
        ]
        while cells and cells[-1] == "":
            cells.pop()
        if cells:
            yield Row(line, cells)


def _cell(result: Any, source: Any, zero_is_stale: bool) -> Cell:
    if source.data_type == "f":
        gave_empty_text = result.data_type in ("str", "s")
        has_no_result = result.value is None and not gave_empty_text
        if has_no_result or (zero_is_stale and result.value == 0):
            return Formula(getattr(source.value, "text", source.value))
    return stored_cell(result.value)
