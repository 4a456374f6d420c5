"""A table as numbered rows of cells, whichever file it came from."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, NamedTuple

from ...errors import InputError, unknown_name

Cell = str | float  # a float where a workbook or a Parquet file stores a number

PREAMBLE_ROWS = 100  # a header is looked for this far down
# Each row and cell becomes a Python object, many times the size of a number in an array.
_MOST_ROWS = 3_000_000
_MOST_CELLS = 15_000_000
_FROM_FULL_WIDTH = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)}


class Formula(str):
    """A workbook's formula that was never calculated. It has no value, not even 0."""


class Row(NamedTuple):
    """One row that is not blank."""

    line: int  # counted from 1, as an editor or a spreadsheet shows it
    cells: list[Cell]
    is_comment: bool = False  # it began with a mark such as #, which `cells` leaves out

    def at(self, column: int) -> Cell:
        """The cell in that column, counted from 0; empty beyond the row's end."""
        return self.cells[column] if column < len(self.cells) else ""

    def filled(self) -> list[int]:
        """The columns whose cells are not empty."""
        return [column for column, cell in enumerate(self.cells) if cell != ""]


@dataclass(frozen=True)
class Sheet:
    """The rows of a text file, of a Parquet file, or of one sheet of a workbook."""

    name: str  # for messages
    rows: list[Row]
    delimiter: str | None = None  # None unless it is text
    title: str | None = None  # of a workbook's sheet
    has_header: bool | None = None  # True if the format says that the first row is one
    index_columns: int = 0  # how many of the first columns are labels, if the format says so
    empty_rows: frozenset[int] = frozenset()  # the lines of text that hold only delimiters
    dropped_columns: frozenset[int] = frozenset()
    dropped_lines: frozenset[int] = frozenset()

    def error(self, row: Row, text: str) -> InputError:
        """An error that names the row's line."""
        return InputError(f"{self.name}, line {row.line}: {text}")

    def without(self, columns: Any, rows: Any) -> "Sheet":
        """The sheet after `--drop-columns` and `--drop-rows`. Columns keep their positions."""
        dropped: set[int] = set()
        for item in listed(columns):
            dropped |= self.columns_named(item, self.rows[:PREAMBLE_ROWS], "--drop-columns")
        lines: set[int] = set()
        for item in listed(rows):
            lines |= self._lines_named(item)
        kept = [row for row in self.rows if row.line not in lines]
        if dropped:
            kept = [row._replace(cells=_blanked(row.cells, dropped)) for row in kept]
            kept = [row for row in kept if row.filled()]
        return replace(
            self, rows=kept, dropped_columns=frozenset(dropped), dropped_lines=frozenset(lines)
        )

    def columns_named(self, item: str, headers: Sequence[Row], flag: str) -> set[int]:
        """The columns at a position from 1, in a range such as 2-4, or under a heading."""
        width = max((len(row.cells) for row in self.rows), default=0)
        if span := _span(item):
            if not 1 <= span.start < span.stop <= width + 1:
                raise InputError(f"{flag} names column {item}, but they run from 1 to {width}.")
            return {position - 1 for position in span}
        for row in headers:
            if found := {column for column, cell in enumerate(row.cells) if _reads(cell, item)}:
                return found
        raise unknown_name(f"heading in {flag}:", item, _texts(headers[:3]))

    def _lines_named(self, item: str) -> set[int]:
        if span := _span(item):
            found = {row.line for row in self.rows if row.line in span}
        else:
            # Only the first cells, since the header may have a Total too.
            found = {row.line for row in self.rows if any(_reads(c, item) for c in _front(row))}
        if not found:
            raise InputError(f"--drop-rows names {item!r}, but {self.name} has no such row.")
        return found


def refuse_long_table(path: Path, n_rows: int, n_columns: int = 1) -> None:
    """Raise InputError if the table would take gigabytes of memory."""
    if n_rows > _MOST_ROWS or n_rows * n_columns > _MOST_CELLS:
        raise InputError(
            f"{path} is too large, with {n_rows:,} rows: a table may have {_MOST_ROWS:,} rows and "
            f"{_MOST_CELLS:,} cells. Save the numbers as an array, with numpy.save."
        )


def listed(given: Any) -> list[str]:
    """The items of a comma list, or of a sequence."""
    if given is None:
        return []
    is_sequence = isinstance(given, Iterable) and not isinstance(given, str)
    return [tidy(str(item)) for item in (given if is_sequence else str(given).split(","))]


def tidy(text: str) -> str:
    """A cell's text without invisible characters, full-width forms or surrounding spaces."""
    if text.isascii():
        return text.strip()
    text = unicodedata.normalize("NFC", text.translate(_FROM_FULL_WIDTH))
    return text.replace("\u200b", "").replace("\ufeff", "").strip()


def stored_cell(value: Any) -> Cell:
    """A cell from a value that a workbook or a Parquet file stores with its type."""
    if isinstance(value, int | float) and not isinstance(value, bool):
        # Long identifiers would run together as floats.
        return str(value) if isinstance(value, int) and abs(value) > 2**53 else float(value)
    return "" if value is None else tidy(str(value))


def _span(item: str) -> range | None:
    match = re.fullmatch(r"(\d{1,9})(?:[-:](\d{1,9}))?", item)
    return range(int(match[1]), int(match[2] or match[1]) + 1) if match else None


def _front(row: Row) -> list[Cell]:
    return [row.at(column) for column in row.filled()[:2]]


def _reads(cell: Cell, text: str) -> bool:
    return cell != "" and str(cell).casefold() == text.casefold()


def _texts(rows: Iterable[Row]) -> list[str]:
    cells = (cell for row in rows for cell in row.cells if isinstance(cell, str))
    return [cell for cell in cells if cell[:1].isalpha()][:20]


def _blanked(cells: list[Cell], columns: set[int]) -> list[Cell]:
    return ["" if column in columns else cell for column, cell in enumerate(cells)]
