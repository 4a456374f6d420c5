"""Tables whose columns have a meaning, from their headings or from `--columns`."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from ...errors import InputError, note, unknown_name
from ..layout.vocabulary import (
    Heading,
    heading_of,
    is_prose,
    log_column_named,
    names_a_summary,
    words_in,
)
from .labels import label_of
from .numbers import looks_numeric, refuse_formula
from .sheets import PREAMBLE_ROWS, Cell, Row, Sheet, listed

_NAMES = (
    *("subchannel", "user", "antenna"),
    *("beta", "gain", "gain_db", "loss_db", "value", "h", "h_real", "h_imag"),
    *("weight", "min_rate"),
)
_SKIP = ("", "-", "_", "skip")


@dataclass(frozen=True)
class Table:
    """The rows below a header, and where each column that we know is."""

    sheet: Sheet
    header: Row  # errors about columns name its line
    body: list[Row]
    columns: dict[str, int]
    units: dict[str, str]  # from headings such as "min rate (Mbps)"

    def label(self, row: Row, name: str) -> str:
        """The label in a row's column `name`. Raises InputError if there is none."""
        refuse_formula(self.sheet, row, self.columns[name], name)
        text = label_of(row.at(self.columns[name]))
        if not text and self.sheet.title:
            raise self.sheet.error(row, f"{name} is empty. If cells are merged, fill each one.")
        if not text:
            raise self.sheet.error(row, f"{name} is empty.")
        return text

    def labels(self, name: str) -> list[str]:
        """The `label` of every row. A log repeats a few of them very often."""
        column = self.columns[name]
        known: dict[Cell, str] = {}
        for row in self.body:
            if row.at(column) not in known:
                known[row.at(column)] = self.label(row, name)
        return [known[row.at(column)] for row in self.body]

    def cells(self, names: Iterable[str]) -> Iterable[Cell]:
        """Every cell of these columns."""
        places = [self.columns[name] for name in names]
        return (row.at(place) for row in self.body for place in places)

    def allow_units(self, name: str, *allowed: str) -> None:
        """Raise InputError if the column's heading has a unit other than these."""
        if self.units[name] not in ("", "linear", "lin", "-", *allowed):
            raise self.sheet.error(
                self.header, f"{name} cannot be read in the unit {self.units[name]!r}."
            )


def column_heading(cell: Cell) -> Heading:
    """A heading whose meaning is the name of one of a table's columns, or None."""
    heading = heading_of(cell)
    if heading.meaning == "frequency":  # it labels the subchannels, if nothing else does
        return Heading("subchannel", rank=9)
    if (heading.meaning, heading.unit) == ("gain", "db"):
        return Heading("gain_db", rank=heading.rank)
    if heading.meaning == "loss":
        return heading._replace(meaning="loss_db")
    return heading if heading.meaning in _NAMES else Heading(None)


def header_place(rows: Sequence[Row], fits: Callable[[set[str]], bool]) -> int | None:
    """The place of the first row whose set of column names `fits`."""
    for place, row in enumerate(rows[:PREAMBLE_ROWS]):
        names = {name for cell in row.cells if (name := column_heading(cell).meaning)}
        if fits(names) and not is_prose(row.cells) and not _is_title(row, rows[place + 1 :][:3]):
            return place
    return None


def _is_title(row: Row, below: Sequence[Row]) -> bool:
    """Split at spaces, a title seems a header, but the rows below it have one cell each."""
    return bool(below) and all(len(other.cells) == 1 < len(row.cells) for other in below)


def find_table(sheet: Sheet, fits: Callable[[set[str]], bool]) -> Table | None:
    """The table under the first header that `fits`. Raises InputError if it is malformed."""
    place = header_place(sheet.rows, fits)
    if place is None:
        return None
    header = sheet.rows[place]
    body = _body(sheet, header, sheet.rows[place + 1 :])
    _refuse_surplus_values(sheet, header, body)
    return _table(sheet, header, body, _headed_columns(sheet, header, taken={}))


def named_table(sheet: Sheet, given: Any) -> Table:
    """The table as `--columns` describes it: `subchannel,user,gain`, or `user=Name,gain=4`."""
    above, body = split_at_data(sheet)
    header = above or body[0]
    in_order = [c for c in range(len(body[0].cells)) if c not in sheet.dropped_columns]
    items = [f"{k}={v}" for k, v in given.items()] if isinstance(given, dict) else listed(given)
    by_name = any("=" in item for item in items)
    if not by_name and len(items) != len(in_order):
        raise InputError(
            f"--columns names {len(items)} columns, but {sheet.name} has {len(in_order)}. "
            "Write skip for one that is not needed."
        )
    taken: dict[int, Heading] = {}
    for place, item in enumerate(items):
        name, _, source = (part.strip() for part in item.partition("="))
        if name.lower() in _SKIP:
            continue
        of_log = log_column_named(name)
        heading = Heading(of_log) if of_log else column_heading(name)
        if heading.meaning is None:
            raise unknown_name("name in --columns:", name, (*_NAMES, "slot", "sinr_db", "skip"))
        found = sheet.columns_named(source, [header], "--columns") if by_name else {in_order[place]}
        if len(found) > 1 or found & taken.keys() or heading.meaning in _meanings(taken):
            raise InputError(f"--columns must give each name one column of its own, unlike {item}.")
        taken[found.pop()] = heading
    if by_name and above:
        taken = _headed_columns(sheet, header, taken)
    return _table(sheet, header, body, taken)


def split_at_data(sheet: Sheet) -> tuple[Row | None, list[Row]]:
    """The row above the first numbers, if any, and the rows from those on, without comments."""
    rows = sheet.rows
    widest = max(len(row.filled()) for row in rows)
    first = next((i for i, row in enumerate(rows) if _is_data(row, widest)), None)
    if first is None:
        raise InputError(f"{sheet.name} holds no numbers.")
    return rows[first - 1] if first else None, [row for row in rows[first:] if not row.is_comment]


def _is_data(row: Row, widest: int) -> bool:
    """Not a header, and not a title that mentions a number."""
    is_title = 2 * len(row.filled()) < widest and not looks_numeric(row.at(0))
    return not row.is_comment and not is_title and any(map(looks_numeric, row.cells))


def _meanings(columns: dict[int, Heading]) -> set[str | None]:
    return {heading.meaning for heading in columns.values()}


def _headed_columns(sheet: Sheet, header: Row, taken: dict[int, Heading]) -> dict[int, Heading]:
    """Add to `taken` the surest column for each name that it lacks."""
    headings = {column: column_heading(cell) for column, cell in enumerate(header.cells)}
    columns = dict(taken)
    for name in _NAMES:
        fitting = {c: own for c, own in headings.items() if own.meaning == name and c not in taken}
        if not fitting or name in _meanings(taken):
            continue
        best_rank = min(heading.rank for heading in fitting.values())
        best = [column for column, heading in fitting.items() if heading.rank == best_rank]
        if len(best) > 1:
            raise sheet.error(
                header, f"the column {name} appears twice. Leave one out with --drop-columns."
            )
        columns[best[0]] = fitting[best[0]]
    return columns


def _table(sheet: Sheet, header: Row, body: list[Row], columns: dict[int, Heading]) -> Table:
    places = {str(heading.meaning): column for column, heading in columns.items()}
    units = {str(heading.meaning): heading.unit for heading in columns.values()}
    keys = [places[name] for name in ("subchannel", "user") if name in places]
    of_totals = set(filter(_is_total, {row.at(column) for row in body for column in keys}))
    totals = [row for row in body if of_totals and any(row.at(c) in of_totals for c in keys)]
    if totals:
        note(f"{sheet.name}: totals and means are left out, the first on line {totals[0].line}.")
        lines = {row.line for row in totals}
        body = _body(sheet, header, [row for row in body if row.line not in lines])
    return Table(sheet, header, body, places, units)


def _is_total(cell: Cell) -> bool:
    return not looks_numeric(cell) and names_a_summary(words_in(cell))


def _body(sheet: Sheet, header: Row, rows: list[Row]) -> list[Row]:
    body = [row for row in rows if not row.is_comment]
    if not body:
        raise sheet.error(header, "no rows follow the header.")
    return body


def _refuse_surplus_values(sheet: Sheet, header: Row, body: list[Row]) -> None:
    """A number beyond the last heading may mean that the headings are over the wrong columns."""
    width = header.filled()[-1] + 1
    wider = [row for row in body if len(row.cells) > len(header.cells)]
    with_number = [row for row in wider if looks_numeric(row.at(width))]
    if with_number and sheet.delimiter == ",":
        raise sheet.error(
            with_number[0],
            "it has more values than the header. With decimal commas, separate by ';'. "
            "Otherwise name all columns with --columns.",
        )
    may_be_shifted = len(with_number) == len(body) == len({row.at(0) for row in body})
    if with_number and (sheet.delimiter == " " or (sheet.delimiter and may_be_shifted)):
        raise sheet.error(
            with_number[0], "it has more values than the header. Name all columns with --columns."
        )
