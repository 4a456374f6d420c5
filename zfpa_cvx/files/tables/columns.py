"""Tables with a header: find its columns, and read labels."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

from ...errors import note
from ..text import plain_name
from .numbers import looks_numeric
from .sheets import PREAMBLE_ROWS, Cell, Row, Sheet

_SPELLINGS = {
    "subchannel": ("subchannels", "subcarrier", "subcarriers", "sub_channel"),
    "user": ("users", "user_id"),
    "antenna": ("antennas",),
    "beta": ("β",),
    "gain": ("gains",),
    "h": (),
    "h_real": ("real", "re", "h_re"),
    "h_imag": ("imag", "im", "h_im"),
    "weight": ("weights",),
    "min_rate": ("min_rates", "minrate", "minimum_rate"),
}
_NAMES = {spelling: name for name, others in _SPELLINGS.items() for spelling in (name, *others)}
_UNIT = re.compile(r"(.+?)(?:_?[(\[](.+)[)\]]|_?(db|[kmg]?bps))")


@dataclass(frozen=True)
class Table:
    sheet: Sheet
    header: Row
    body: list[Row]
    columns: dict[str, int]
    units: dict[str, str]  # from headers such as "min rate (Mbps)"

    def label(self, row: Row, name: str) -> str:
        if not (text := label_of(row.at(self.columns[name]))):
            raise self.sheet.error(row, f"{name} is empty.")
        return text

    def cells(self, names: Iterable[str]) -> Iterable[Cell]:
        places = [self.columns[name] for name in names]
        return (row.at(place) for row in self.body for place in places)

    def allow_units(self, name: str, *allowed: str) -> None:
        if self.units[name] not in ("", "linear", "-", *allowed):
            raise self.sheet.error(
                self.header, f"{name} cannot be read in the unit {self.units[name]!r}."
            )


def column_name(cell: Cell) -> tuple[str | None, str]:
    """The column that a header cell names, if it is one of ours, and its unit."""
    name, unit = plain_name(str(cell).lstrip("#% ")), ""
    if match := _UNIT.fullmatch(name):
        name, unit = match[1], match[2] or match[3]
    known = _NAMES.get(name)
    return ("gain_db", "") if (known, unit) == ("gain", "db") else (known, unit)


def names_in(row: Row) -> set[str]:
    return {name for cell in row.cells if (name := column_name(cell)[0])}


def find_table(sheet: Sheet, is_header: Callable[[Row], bool]) -> Table | None:
    place = next((i for i, row in enumerate(sheet.rows[:PREAMBLE_ROWS]) if is_header(row)), None)
    if place is None:
        return None
    header, columns, units = sheet.rows[place], {}, {}
    for column, (name, unit) in enumerate(map(column_name, header.cells)):
        if name in columns:
            raise sheet.error(header, f"the column {name} appears twice.")
        if name:
            columns[name], units[name] = column, unit
    body = sheet.rows[place + 1 :]
    if not body:
        raise sheet.error(header, "no rows follow the header.")
    width = max(i for i, cell in enumerate(header.cells) if cell != "") + 1
    for row in body if sheet.delimiter in (",", " ") else ():
        if len(row.cells) > len(header.cells) and looks_numeric(row.at(width)):
            raise sheet.error(
                row, "it has more values than the header. With decimal commas, separate by ';'."
            )
    return Table(sheet, header, body, columns, units)


def label_of(cell: Cell) -> str:
    """3, 3.0 and 3.00e+00 are one label."""
    text = str(cell)
    if re.fullmatch(r"-?\d{1,15}([.,]0{1,2}|[.,]0{4,}|([.,]\d+)?[eE]\+?\d{1,2})?", text):
        number = float(text.replace(",", "."))
        return str(int(number)) if number.is_integer() else text
    return text.removesuffix(".000") if re.fullmatch(r"\d+\.000", text) else " ".join(text.split())


def as_integers(labels: Sequence[str]) -> list[int] | None:
    is_numbered = all(re.fullmatch(r"-?\d{1,18}", label) for label in labels)
    return list(map(int, labels)) if is_numbered else None


def in_order(labels: Iterable[str]) -> tuple[str, ...]:
    """Numbers ascending; names as they first appear, and whatever their case."""
    distinct: dict[str, str] = {}
    for label in labels:
        if (first := distinct.setdefault(label.casefold(), label)) != label:
            note(f"The labels {first!r} and {label!r} are taken to be the same.")
    found = tuple(distinct.values())
    for label in found:
        if label[-1] in ".,;:" and label[:-1].casefold() in distinct:
            note(f"The labels {label[:-1]!r} and {label!r} are taken to be different.")
    return tuple(sorted(found, key=int)) if as_integers(found) else found


def positions(labels: Iterable[str]) -> dict[str, int]:
    return {label.casefold(): place for place, label in enumerate(labels)}
