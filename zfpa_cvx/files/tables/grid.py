"""Find a matrix on its sheet: below titles, above footers, and perhaps under a header."""

from dataclasses import dataclass

from ...errors import InputError, note
from ..layout.vocabulary import (
    AXIS_MEANINGS,
    axis_named,
    heading_of,
    is_prose,
    names_a_summary,
    series_among,
    words_in,
)
from .labels import are_distinct, counts_up, label_of
from .numbers import looks_numeric
from .sheets import Cell, Row, Sheet

_NEARBY_ROWS = 5  # how far a header may be from the numbers


@dataclass(frozen=True)
class Grid:
    """The block of a sheet that holds a matrix, with any labels and totals."""

    header: Row | None
    body: list[Row]
    columns: list[int]

    def heading(self, column: int) -> str:
        """The text above a column; empty without a header."""
        return label_of(self.header.at(column)) if self.header else ""


def find_grid(sheet: Sheet, has_header: bool | None) -> Grid:
    """`has_header` is what the user or the format says, if either does.

    Raises InputError if the sheet has no numbers, or rows of different lengths.
    """
    rows = sheet.rows
    first = 1 if sheet.has_header else _first_row_of_numbers(sheet)
    above = rows[:first]
    body = _without_footer(sheet, [row for row in rows[first:] if not row.is_comment])
    if not body:
        raise InputError(f"{sheet.name} holds no rows of numbers.")
    columns = _columns(sheet, body)
    if has_header is False:
        return Grid(None, body, columns)
    header = _header_above(sheet, above, columns, has_header)
    starts_with_header = _starts_with_header(body, columns) and not sheet.has_header
    # In pandas' pivot tables, "gain, gain, gain" stands above the row of users.
    if header and (not starts_with_header or are_distinct(list(map(label_of, header.cells)))):
        columns = _columns(sheet, [*body, header._replace(cells=header.cells[: columns[-1] + 1])])
        between = [row for row in above if row.line > header.line and not row.is_comment]
        grid = Grid(header, between + body, columns)
    elif has_header or starts_with_header:
        grid = Grid(body[0], body[1:], columns)
    else:
        return Grid(None, body, columns)
    return _without_second_header(sheet, grid)


def _has_numbers(row: Row) -> bool:
    return any(map(looks_numeric, row.cells))


def _is_words(row: Row) -> bool:
    return len(row.filled()) > 1 and not _has_numbers(row)


def _starts_with_text(row: Row) -> bool:
    return not looks_numeric(row.at(row.filled()[0]))


def _first_row_of_numbers(sheet: Sheet) -> int:
    rows = sheet.rows
    numeric = [place for place, row in enumerate(rows) if not row.is_comment and _has_numbers(row)]
    if not numeric:
        raise InputError(
            f"{sheet.name} holds no matrix of numbers, and no header with subchannel, user and "
            "beta, gain or gain_db."
        )
    width = max(len(rows[place].filled()) for place in numeric[-_NEARBY_ROWS:])
    has_named_rows = all(_starts_with_text(rows[place]) for place in numeric)
    for place in numeric:
        row = rows[place]
        # "Run, 3" is a title. But a named row with gaps must not pass for one.
        is_short_remark = len(row.filled()) < width - 1 and _starts_with_text(row)
        below = rows[place + 1 : min(place + 1 + _NEARBY_ROWS, numeric[-1])]
        is_above_header = any(len(r.filled()) >= width - 1 > 0 and _is_words(r) for r in below)
        is_cut_short = sheet.delimiter is not None and len(row.cells) < width
        if _starts_with_text(row) and len(row.filled()) < width and is_above_header:
            continue
        if not is_short_remark or (has_named_rows and not is_cut_short):
            return place
    return numeric[0]


def _without_footer(sheet: Sheet, rows: list[Row]) -> list[Row]:
    """Without lines of text, such as "Source: drive test", below the last numbers."""
    end = len(rows)
    while end > 1 and not _has_numbers(rows[end - 1]):
        last = rows[end - 1]
        is_cut_short = sheet.delimiter is not None and len(last.cells) < len(rows[0].cells)
        is_remark = len(last.filled()) == 1 and len(rows[0].filled()) > 1
        if not is_cut_short and (not is_remark or _starts_with_text(rows[end - 2])):
            break
        end -= 1
    if end < len(rows):
        note(f"{sheet.name}: the text from line {rows[end].line} on is left out.")
    return rows[:end]


def _columns(sheet: Sheet, rows: list[Row]) -> list[int]:
    left = min(row.filled()[0] for row in rows)
    width = max(row.filled()[-1] for row in rows) + 1
    for row in rows:
        if sheet.delimiter and len(row.cells) < width:
            raise sheet.error(row, f"it has {len(row.cells)} values where other rows have {width}.")
    return [column for column in range(left, width) if column not in sheet.dropped_columns]


def _header_above(
    sheet: Sheet, above: list[Row], columns: list[int], has_header: bool | None
) -> Row | None:
    """The nearest row of text that has a heading for each column, but perhaps the first ones."""
    if sheet.has_header:
        return above[0]
    if len(columns) == 1 and not has_header:  # a heading cannot be told from a title
        return None
    fitting = []
    for row in reversed(above[-_NEARBY_ROWS:]):
        headings = [label_of(row.at(column)) for column in columns]
        while headings and not headings[0]:
            headings.pop(0)
        has_other_width = len(row.cells) != columns[-1] + 1 and not sheet.dropped_columns
        is_sentence = sheet.delimiter == " " and (has_other_width or is_prose(row.cells))
        if headings and all(headings) and not is_sentence and len(row.cells) > columns[-1]:
            fitting.append((row, headings))
    # A row of units, such as "Hz, dB, dB", may stand below the names.
    distinct = [row for row, headings in fitting if are_distinct(headings)]
    if distinct:
        return distinct[0]
    return next((row for row, _ in fitting if not row.is_comment), None)


def _starts_with_header(body: list[Row], columns: list[int]) -> bool:
    """Whether the first row is surely a header, although it holds numbers."""
    if len(body) < 2 or len(columns) < 2:
        return False
    corner, *rest = [body[0].at(column) for column in columns]
    below = [row.at(columns[0]) for row in body[1:]]
    if any(map(_names_labels, [corner, *rest])):
        return True
    if any(names_a_summary(words_in(cell)) for cell in rest):
        return True
    counts_across = len(rest) > 1 and counts_up(rest)
    below = [cell for cell in below if not names_a_summary(words_in(cell))]
    counts_down = counts_up(below) and (len(below) > 2 or label_of(below[0]) == "0")
    if corner == "":
        are_named = all(cell != "" and not looks_numeric(cell) for cell in below)
        return counts_across or are_named or (counts_down and len(below) > 1)
    if looks_numeric(corner) or not counts_across:
        return False
    series = series_among([label_of(cell) for cell in (corner, *below)])
    return counts_down or (series[0] is None and all(series[1:]))


def _names_labels(cell: Cell) -> bool:
    """Such as `user`, `#`, or `RB / UE`."""
    if looks_numeric(cell):
        return False
    parts = str(cell).replace("\\", "/").split("/")
    if len(parts) == 2 and all(map(axis_named, parts)):
        return True
    return heading_of(cell).meaning in (*AXIS_MEANINGS, "index")


def _without_second_header(sheet: Sheet, grid: Grid) -> Grid:
    """Skip a row of units, and the row in which pandas names the index of a pivot table."""
    assert grid.header is not None
    header = grid.header
    body = list(grid.body)
    while body and not _has_numbers(body[0]):
        row = body[0]
        names_only_index = row.filled() == grid.columns[:1]
        if names_only_index and not _names_labels(row.at(grid.columns[0])):
            if _starts_with_text(body[-1]):  # a named row in which nothing is scheduled
                break
        elif names_only_index:
            header = header._replace(cells=list(header.cells))
            header.cells[grid.columns[0]] = row.at(grid.columns[0])
        body.pop(0)
    if not body:
        raise sheet.error(header, "no rows follow the header.")
    return Grid(header, body, grid.columns)
