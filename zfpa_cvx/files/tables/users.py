"""The table of users: `user,weight,min_rate`."""

from collections.abc import Sequence
from difflib import get_close_matches
from pathlib import Path

import numpy as np

from ...errors import InputError, note
from ...support import checks, units
from ..layout.contents import Contents
from ..options import InputOptions
from ..text import plain_name
from .columns import Table, column_heading, find_table, header_place
from .labels import as_integers, first_labels, positions
from .numbers import Numbers, detect_numbers
from .sheets import Row
from .table_files import read_sheet

_DEFAULTS = {"weight": 1.0, "min_rate": 0.0}


def _fits(names: set[str]) -> bool:
    return "user" in names and bool(names & _DEFAULTS.keys())


def _has_header(rows: Sequence[Row]) -> bool:
    return header_place(rows, _fits) is not None


def read_users(
    path: Path, contents: Contents, options: InputOptions, bandwidth: float | None
) -> tuple[tuple[str, ...], dict[str, np.ndarray]]:
    """Every user's label, and `weights` and `min_rates` (K,) as far as the table has them.

    Rates are in bits per channel use; `bandwidth`, in hertz, converts those given per second.
    Raises InputError for a user that is repeated or that the data does not have.
    """
    reading = InputOptions(encoding=options.encoding, decimal=options.decimal)
    table = find_table(read_sheet(path, _has_header, reading), _fits)
    if table is None:
        raise InputError(f"{path} has no header with user and at least one of weight, min_rate.")
    present = _value_columns(table)
    listed = [table.label(row, "user") for row in table.body]
    labels = contents.users or _labels_for_an_array(table, listed, contents.n_users)
    places = positions(labels)
    numbered = as_integers(labels)
    numbers = detect_numbers(table.sheet, table.cells(present), options.decimal)
    values = {name: np.full(len(labels), _DEFAULTS[name]) for name in present}
    lines: dict[str, int] = {}
    for row, label in zip(table.body, listed, strict=True):
        given = {name: _value(table, numbers, row, name, bandwidth) for name in present}
        key = label.casefold()
        if key in lines:
            raise table.sheet.error(row, f"user {label} is repeated from line {lines[key]}.")
        lines[key] = row.line
        if key in places:
            for name, value in given.items():
                values[name][places[key]] = value
            continue
        # A gap in the numbering is an unscheduled user, who matters only if it has a rate.
        in_gap = numbered and as_integers([label]) and min(numbered) < int(label) < max(numbered)
        if not in_gap or given.get("min_rate"):
            known = first_labels(labels, 12)
            raise table.sheet.error(
                row, f"user {label} is unknown; the data has the users {known}."
            )
    if absent := [label for label in labels if label.casefold() not in lines]:
        note(
            f"{path} omits {len(absent)} of the users, such as {absent[0]}; "
            "they get weight 1 and no minimum rate."
        )
    return labels, {f"{name}s": array for name, array in values.items()}


def _value_columns(table: Table) -> list[str]:
    absent = [name for name in _DEFAULTS if name not in table.columns]
    for cell in table.header.cells:
        near = get_close_matches(plain_name(str(cell)), absent)
        if near and column_heading(cell).meaning is None:
            raise table.sheet.error(
                table.header, f"the column {cell!r} is unknown. Did you mean {near[0]!r}?"
            )
    if "weight" in table.columns:
        table.allow_units("weight")
    return [name for name in _DEFAULTS if name in table.columns]


def _labels_for_an_array(table: Table, listed: list[str], n_users: int) -> tuple[str, ...]:
    numbers = as_integers(listed)
    if numbers and (0 in numbers or n_users in numbers):
        first = 0 if 0 in numbers else 1
        return tuple(str(first + k) for k in range(n_users))
    if len(listed) == n_users and not numbers:
        return tuple(listed)
    doubt = "whether it counts from 0 or 1" if numbers else "whom its names mean"
    raise InputError(
        f"The data has {n_users} users without labels, and {table.sheet.name} does not show "
        f"{doubt}. List all {n_users}, in order."
    )


def _value(table: Table, numbers: Numbers, row: Row, name: str, bandwidth: float | None) -> float:
    column = table.columns[name]
    if row.at(column) == "":
        return _DEFAULTS[name]
    if name == "weight":
        return numbers.real(row, column, name)
    text = numbers.text(row, column, name)
    if not text[-1].isalpha():  # a unit in the cell goes before the heading's
        text += table.units[name]
    try:
        rate = units.bits(name, text, bandwidth)
        return checks.nonnegative_number(name, rate)
    except InputError as error:
        raise table.sheet.error(row, str(error)) from None
