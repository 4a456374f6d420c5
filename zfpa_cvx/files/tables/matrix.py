"""A bare matrix: subchannels down and users across, perhaps with a title and labels."""

import numpy as np

from ...errors import InputError, note
from ..axes import parse_axes
from ..contents import Contents, needs_kind
from ..options import InputOptions
from ..variables import in_memory
from .columns import column_name, label_of
from .numbers import detect_numbers, looks_numeric
from .sheets import Cell, Row, Sheet


def matrix_contents(sheet: Sheet, options: InputOptions) -> Contents:
    header, body = _split_off_header(sheet, _without_blank_edges(sheet.rows), options.header)
    if options.kind is None:
        raise InputError(
            f"{needs_kind(sheet.name)} Or give it the columns subchannel, user and beta, gain or "
            "gain_db."
        )
    corner = header.at(0) if header else None
    has_row_labels = corner == "" or column_name(corner or "")[0] == "subchannel"
    has_row_labels |= all(row.at(0) != "" and not looks_numeric(row.at(0)) for row in body)
    columns = range(has_row_labels, len(body[0].cells))
    matrix = _values(sheet, body, columns, options.kind, options.decimal)
    if not has_row_labels and len(body) > 2 and _counts_up([row.at(0) for row in body]):
        note(
            f"The first column of {sheet.name} counts up, but is read as data. "
            "To skip it, head it 'subchannel'."
        )
    across = _labels(sheet, [header.at(column) for column in columns]) if header else None
    down = _labels(sheet, [row.at(0) for row in body]) if has_row_labels else None

    layout = parse_axes(options.axes or "subchannels,users", in_memory(sheet.name, matrix))
    if set(layout.roles) != {"subchannels", "users"}:
        raise InputError("For a matrix, --axes is subchannels,users or users,subchannels.")
    if layout.roles[0] == "users":
        matrix, across, down = matrix.T, down, across
    elif not options.axes:
        note(
            f"{sheet.name} {matrix.shape} is read as subchannels,users. "
            "If that is wrong, use --axes."
        )
    return Contents(
        options.kind, lambda _: matrix, (matrix.shape[0], matrix.shape[1]), 1, across, down
    )


def _without_blank_edges(rows: list[Row]) -> list[Row]:
    used = [i for row in rows for i, cell in enumerate(row.cells) if cell != ""]
    return [Row(row.line, row.cells[min(used) : max(used) + 1]) for row in rows]


def _counts_up(cells: list[Cell]) -> bool:
    labels = list(map(label_of, cells))
    return any(labels == [str(first + i) for i in range(len(labels))] for first in (0, 1))


def _split_off_header(
    sheet: Sheet, rows: list[Row], has_header: bool | None
) -> tuple[Row | None, list[Row]]:
    def filled(row: Row) -> list[Cell]:
        return [cell for cell in row.cells if cell != ""]

    def is_title(row: Row) -> bool:
        # A damaged first row of data must not pass for a title.
        cells = filled(row)
        is_short_remark = len(cells) < len(filled(rows[-1])) - 1 and not looks_numeric(cells[0])
        return is_short_remark or not any(map(looks_numeric, cells))

    first = next((i for i, row in enumerate(rows) if not is_title(row)), None)
    if first is None:
        raise InputError(
            f"{sheet.name} holds no matrix of numbers, and no header with subchannel, user and "
            "beta, gain or gain_db."
        )
    body, top = rows[first:], rows[first]
    width = max(i for row in body for i, cell in enumerate(row.cells) if cell != "") + 1
    for row in body:
        if sheet.delimiter and len(row.cells) < width:
            raise sheet.error(row, f"it has {len(row.cells)} values where other rows have {width}.")
    body = [Row(row.line, [row.at(i) for i in range(width)]) for row in body]
    has_corner = top.at(0) == "" or column_name(top.at(0))[0] == "subchannel"
    if has_header is None and has_corner and _counts_up(body[0].cells[1:]) and width > 2:
        has_header = True
    if has_header is None and width > 1 and _counts_up(body[0].cells):
        doubt = "it counts up, so it may be user labels. Say --header or --no-header."
        if width > 2 and label_of(top.at(0)) == "0":  # as pandas writes by default
            raise sheet.error(top, doubt)
        note(f"{sheet.name}, line {top.line} is read as data, but {doubt}")
    above = rows[first - 1] if first else None
    if above and has_header is not False and "" not in [above.at(i) for i in range(1, width)]:
        return (above if width > 1 or has_header else None), body
    if has_header and len(body) == 1:
        raise sheet.error(top, "no rows follow the header.")
    return (body[0], body[1:]) if has_header else (None, body)


def _values(
    sheet: Sheet, body: list[Row], columns: range, kind: str, decimal: str | None
) -> np.ndarray:
    numbers = detect_numbers(sheet, (row.at(i) for row in body for i in columns), decimal)
    in_decibels = kind == "gain-db"
    matrix = np.full((len(body), len(columns)), -np.inf if in_decibels else 0.0)
    blank = []
    for values, row in zip(matrix, body, strict=True):
        for place, column in enumerate(columns):
            if row.at(column) == "":
                blank.append(row.line)
            else:
                values[place] = numbers.real(row, column, kind, in_decibels)
    if blank:
        note(
            f"{sheet.name} has empty cells, first on line {blank[0]}; "
            "those pairs are not scheduled."
        )
    return matrix


def _labels(sheet: Sheet, cells: list[Cell]) -> tuple[str, ...]:
    labels = tuple(map(label_of, cells))
    if len({label.casefold() for label in labels}) < len(labels):
        raise InputError(f"{sheet.name} repeats a label among {', '.join(labels[:12])}.")
    return labels
