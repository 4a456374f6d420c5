"""A bare matrix of gains, costs or complex channels, perhaps with a title, labels and totals."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np

from ...errors import InputError, note
from ..array_files.variables import Variable, in_memory
from ..layout.array_contents import array_contents
from ..layout.axes import joined, missing_axes, note_assumed_axes, parse_axes
from ..layout.contents import DECIBEL_KINDS, UNSCHEDULED, Contents, needs_kind
from ..layout.vocabulary import heading_of, may_name_a_summary, words_in
from ..options import InputOptions
from . import ambiguities, blocks, labels_and_totals
from .grid import Grid, find_grid
from .headings import refuse_losses
from .labels import are_distinct, first_labels
from .labels_and_totals import Strip
from .numbers import detect_numbers, looks_complex, looks_numeric
from .orientation import default_axes, note_contrary_axes
from .sheets import Row, Sheet


@dataclass(frozen=True)
class _Block:
    """The cells that are data, and their labels."""

    rows: list[Row]
    columns: list[int]
    corner: str  # the heading of the row labels
    down: tuple[str, ...] | None
    across: tuple[str, ...] | None


@dataclass(frozen=True)
class _Cells:
    """A grid with a first reading of its numbers, from which strips are cut."""

    grid: Grid
    values: np.ndarray  # (rows, columns); NaN where a cell is no real number

    def columns(self, places: Sequence[int], rows: Sequence[int]) -> list[Strip]:
        """The columns at these places, as far as they cross those rows."""
        strips = []
        for place in places:
            column = self.grid.columns[place]
            cells = [self.grid.body[row].at(column) for row in rows]
            values = self.values[rows, place]
            heading = self.grid.heading(column)
            strips.append(Strip("column", place, column + 1, heading, cells, values))
        return strips

    def rows(self, headings: dict[int, str], columns: Sequence[int]) -> list[Strip]:
        """The rows whose places are the keys of `headings`, as far as they cross those columns."""
        strips = []
        for place, heading in headings.items():
            row = self.grid.body[place]
            cells = [row.at(self.grid.columns[column]) for column in columns]
            strips.append(
                Strip("row", place, row.line, heading, cells, self.values[place, columns])
            )
        return strips


def matrix_contents(sheet: Sheet, imaginary: Sheet | None, options: InputOptions) -> Contents:
    """Raises InputError if a row or column may not be data, or the axes are in doubt."""
    block = _find_block(sheet, options)
    values = _numbers(sheet, block, options)
    if imaginary:
        other = _find_block(imaginary, options)
        parts = _numbers(imaginary, other, options)
        if (parts.shape, other.down, other.across) != (values.shape, block.down, block.across):
            raise InputError(
                f"--imag needs the same shape and labels in {imaginary.name} {parts.shape} as in "
                f"{sheet.name} {values.shape}."
            )
        values = joined(*(part if part.imag.any() else part.real for part in (values, parts)))
    variable = in_memory(sheet.name, values)
    reading = replace(options, axes=_axes(variable, block, options), imag=None)
    contents = array_contents(Path(sheet.name), {sheet.name: variable}, reading)
    roles = contents.origin["axes"].split(",")
    labels = dict(zip(roles, (block.down, block.across), strict=True))
    return replace(
        contents,
        users=labels.get("users"),
        subchannels=labels.get("subchannels"),
        origin={"shape": list(variable.shape), "axes": contents.origin["axes"]},
    )


def _find_block(sheet: Sheet, options: InputOptions) -> _Block:
    grid = find_grid(sheet, options.header)
    is_complex = any(looks_complex(cell) for row in grid.body[:50] for cell in row.cells)
    is_channels = is_complex or options.imag is not None or (options.all_data and options.axes)
    if options.kind is None and not is_channels:
        raise InputError(
            f"{_what_it_is(sheet, grid)} If it lists pairs, head its columns subchannel, user and "
            "gain, or name them with --columns."
        )
    blocks.refuse_lost_numbers(sheet, grid)
    if not options.all_data:
        blocks.refuse_stacked(sheet, grid)
    if not options.all_data and options.header is None:
        blocks.refuse_size_line(sheet, grid)
    return _data_block(sheet, grid, options)


def _what_it_is(sheet: Sheet, grid: Grid) -> str:
    """Text in the first column may be a matrix's labels, but elsewhere it suggests a log."""
    for column in grid.columns[1:]:
        cell = grid.body[0].at(column)
        if cell != "" and not any(looks_numeric(row.at(column)) for row in grid.body):
            return (
                f"{sheet.name} has text in column {column + 1}, such as {cell!r:.40}. If it is a "
                "log, save its channels as an array first. If the other columns are a matrix, say "
                "what they hold with --as."
            )
    return str(needs_kind(sheet.name))


def _axes(variable: Variable, block: _Block, options: InputOptions) -> Any:
    axes = options.axes
    if axes is None:
        if options.kind is None:  # the axes of channels are never guessed
            raise missing_axes(variable)
        axes = default_axes(variable.name, block.corner, block.down, block.across)
        note_assumed_axes(variable, axes)
        return axes
    if options.kind and axes in ("subchannels", "users") and 1 in variable.shape:  # a vector
        other = "users" if axes == "subchannels" else "subchannels"
        axes = f"{axes},{other}" if variable.shape[1] == 1 else f"{other},{axes}"
    note_contrary_axes(parse_axes(axes, variable), block.down, block.across)
    return axes


def _data_block(sheet: Sheet, grid: Grid, options: InputOptions) -> _Block:
    """Peel off totals below, labels and totals at the sides, and labels above; doubt the rest."""
    every_cell = (row.at(column) for row in grid.body for column in grid.columns)
    numbers = detect_numbers(sheet, filter(looks_numeric, every_cell), options.decimal)
    cells = _Cells(
        grid, np.array([[numbers.estimate(r, c) for c in grid.columns] for r in grid.body])
    )
    all_data = bool(options.all_data)

    # A row of totals would hide that a column counts up, so such rows go first.
    places = list(range(len(grid.body))) if all_data else _rows_without_totals(sheet, cells)
    down, columns = _labels_and_data(sheet, cells, places, all_data)
    headings = dict(zip(places, down.labels, strict=True)) if down else dict.fromkeys(places, "")
    rows = cells.rows(headings, _places(columns))
    if not all_data:
        rows = _without_label_rows(sheet, rows)
        columns = cells.columns(_places(columns), _places(rows))
        ambiguities.refuse_doubtful(sheet, columns, rows, True if grid.header else options.header)
        if options.kind == "gain-db":
            refuse_losses(sheet, columns)
            refuse_losses(sheet, rows)
    if options.kind not in DECIBEL_KINDS:
        _refuse_decibels(sheet, grid, [*columns, *rows])
    return _Block(
        rows=[grid.body[place] for place in _places(rows)],
        columns=[grid.columns[place] for place in _places(columns)],
        corner=down.heading if down else "",
        down=_labels(sheet, rows) if down else None,
        across=_labels(sheet, columns) if grid.header else None,
    )


def _refuse_decibels(sheet: Sheet, grid: Grid, strips: list[Strip]) -> None:
    remedy = "Say --as gain-db, --as loss-db or --as sinr-db."
    for strip in strips:
        if heading_of(strip.heading).unit == "db":
            raise InputError(f"{sheet.name}: {strip} is in dB. {remedy}")
    # The heading of a lone column passes for a title.
    above = [row for row in sheet.rows if row.line < grid.body[0].line and not row.is_comment]
    if len(grid.columns) == 1 and above and heading_of(above[-1].at(grid.columns[0])).unit == "db":
        raise sheet.error(above[-1], f"the column is in dB. {remedy}")


def _rows_without_totals(sheet: Sheet, cells: _Cells) -> list[int]:
    headings = {place: _summary_heading(row) for place, row in enumerate(cells.grid.body)}
    rows = cells.rows(headings, range(len(cells.grid.columns)))
    return _places(labels_and_totals.without_summaries(sheet, rows))


def _labels_and_data(
    sheet: Sheet, cells: _Cells, rows: list[int], all_data: bool
) -> tuple[Strip | None, list[Strip]]:
    """The column that labels the rows, if there is one, and the columns of data."""
    places = range(len(cells.grid.columns))
    columns = cells.columns(places, rows)
    has_header = cells.grid.header is not None
    if not all_data:
        ambiguities.refuse_pairs(sheet, columns)
        if not has_header:  # one may be there all the same, as in pandas' ",,0"
            ambiguities.refuse_pairs(sheet, cells.columns(places, rows[1:]))
    labels, data = labels_and_totals.split_off_labels(sheet, columns, has_header, all_data)
    if not all_data:
        data = labels_and_totals.without_summaries(sheet, data)
    best = labels_and_totals.best_labels(labels, data)
    for strip in labels:
        if strip is not best and strip.heading and heading_of(strip.heading).meaning != "index":
            note(f"{sheet.name}: {strip} holds labels or text, and is left out.")
    return best, data


def _without_label_rows(sheet: Sheet, rows: list[Strip]) -> list[Strip]:
    labels, data = labels_and_totals.split_off_labels(
        sheet, rows, has_headings=False, all_data=False
    )
    for strip in labels:
        note(f"{sheet.name}: {strip} holds labels, and is left out.")
    return data


def _places(strips: list[Strip]) -> list[int]:
    return [strip.place for strip in strips]


def _summary_heading(row: Row) -> str:
    """The cell that calls a row a total or the like, if one of its first or last cells does."""
    for cell in [*row.cells[:3], row.cells[-1]]:
        if not looks_numeric(cell) and may_name_a_summary(words_in(cell)):
            return str(cell)
    return ""


def _labels(sheet: Sheet, strips: list[Strip]) -> tuple[str, ...]:
    labels = tuple(strip.heading for strip in strips)
    if not are_distinct(labels):
        raise InputError(
            f"{sheet.name} repeats a label among {first_labels(labels, 12)}. "
            f"{ambiguities.AS_PAIRS} Or leave the labels out, with --drop-columns or --no-header."
        )
    return labels


def _numbers(sheet: Sheet, block: _Block, options: InputOptions) -> np.ndarray:
    cells = (row.at(column) for row in block.rows for column in block.columns)
    numbers = detect_numbers(sheet, cells, options.decimal)
    kind = options.kind
    if kind is None:
        return np.array(
            [[numbers.amplitude(row, c, "h") for c in block.columns] for row in block.rows]
        )
    no_signal = UNSCHEDULED[kind] if kind in DECIBEL_KINDS else None
    matrix = np.full((len(block.rows), len(block.columns)), UNSCHEDULED[kind])
    lines_with_gaps = []
    for values, row in zip(matrix, block.rows, strict=True):
        for place, column in enumerate(block.columns):
            if row.at(column) == "":
                lines_with_gaps.append(row.line)
            else:
                values[place] = numbers.real(row, column, kind, no_signal)
    if lines_with_gaps:
        note(
            f"{sheet.name} has empty cells, first on line {lines_with_gaps[0]}; "
            "those pairs are not scheduled."
        )
    return matrix
