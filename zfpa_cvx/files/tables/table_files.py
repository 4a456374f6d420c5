"""Open a table file of any format, and choose a workbook's sheet."""

from collections.abc import Callable, Sequence
from pathlib import Path

from ...errors import InputError, unknown_name
from ..formats import Format, detect_format
from ..options import InputOptions
from ..text import read_text
from .delimited import text_sheet
from .numbers import looks_numeric
from .sheets import Row, Sheet, refuse_long_table

HasHeader = Callable[[Sequence[Row]], bool]


def read_sheet(path: Path, has_header: HasHeader, options: InputOptions) -> Sheet:
    """The rows of a table. `has_header` helps to find the delimiter, and a workbook's sheet.

    Raises InputError if the file is no table, is empty, or has several sheets that fit.
    """
    file_format = detect_format(path)
    if file_format.holds_arrays:
        raise InputError(f"{path} holds arrays, and a table is needed here: CSV, xlsx or Parquet.")
    if file_format is Format.WORKBOOK:
        from .workbooks import workbook_pages

        sheet = _choose_sheet(path, workbook_pages(path), has_header, options.sheet)
    elif options.sheet:
        raise InputError(f"--sheet is for workbooks, and {path} is not one.")
    elif file_format is Format.PARQUET:
        from .parquet import parquet_sheet

        sheet = parquet_sheet(path)
    else:
        text = read_text(path, options.encoding)
        refuse_long_table(path, text.count("\n"))
        sheet = text_sheet(path, text, has_header, options.decimal)
    sheet = sheet.without(options.drop_columns, options.drop_rows)
    if not sheet.rows:
        raise InputError(f"{sheet.name} is empty.")
    return sheet


def _choose_sheet(
    path: Path, pages: dict[str, list[Row]], has_header: HasHeader, title: str | None
) -> Sheet:
    if title is None:
        with_numbers = [name for name, rows in pages.items() if _has_numbers(rows)]
        candidates = with_numbers or list(pages)[:1]
        fitting = [name for name in candidates if has_header(pages[name])] or candidates
        if len(fitting) != 1:
            raise InputError(
                f"{path} has the sheets {', '.join(fitting)}. Choose one with --sheet. If another "
                "holds its imaginary parts, name that with --imag."
            )
        title = fitting[0]
    if title not in pages:
        raise unknown_name("sheet", title, pages)
    name = f"{path} (sheet {title})" if len(pages) > 1 else str(path)
    return Sheet(name, pages[title], title=title)


def _has_numbers(rows: list[Row]) -> bool:
    return any(looks_numeric(cell) for row in rows for cell in row.cells)
