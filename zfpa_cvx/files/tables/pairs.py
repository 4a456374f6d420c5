"""Tables with one row for each pair, or for each pair and antenna."""

import math
from pathlib import Path

import numpy as np

from ...errors import InputError
from ..contents import CHANNELS, Contents
from ..options import InputOptions
from ..variables import MOST_INSTANCE_ENTRIES, refuse_oversize
from .columns import Table, find_table, in_order, names_in, positions
from .matrix import matrix_contents
from .numbers import detect_numbers
from .sheets import Row, read_sheet

_VALUES = {"beta": ("beta",), "gain": ("gain",), "gain-db": ("gain_db",), CHANNELS: ("h",)}
_PARTS = ("h_real", "h_imag")
_EXPECTED = "subchannel, user and one of beta, gain, gain_db; or subchannel, user, antenna, h"


def _is_header(row: Row) -> bool:
    names = names_in(row)
    has_values = bool(names & {"beta", "gain", "gain_db", "h", "h_real"})
    return has_values + ("user" in names) + ("subchannel" in names) >= 2


def table_contents(path: Path, options: InputOptions) -> Contents:
    sheet = read_sheet(path, _is_header, options.encoding, options.sheet)
    table = find_table(sheet, _is_header)
    if table is None:
        return matrix_contents(sheet, options)
    if options.axes:
        raise InputError(f"--axes does not apply to {path}, whose columns have names.")
    kind, values = _value_columns(table, options.kind)
    keys = ("subchannel", "user", "antenna") if kind == CHANNELS else ("subchannel", "user")
    for name in keys:
        if name not in table.columns:
            raise sheet.error(table.header, f"the column {name} is missing. Expected: {_EXPECTED}.")
    labels = [in_order(table.label(row, name) for row in table.body) for name in keys]
    array = _fill(table, kind, dict(zip(keys, labels, strict=True)), values, options.decimal)
    shape = len(labels[0]), len(labels[1])
    return Contents(kind, lambda _: array, shape, 1, labels[1], labels[0])


def _value_columns(table: Table, wanted: str | None) -> tuple[str, tuple[str, ...]]:
    offered = _VALUES if "h" in table.columns else _VALUES | {CHANNELS: _PARTS}
    present = {kind: names for kind, names in offered.items() if table.columns.keys() >= set(names)}
    if not present:
        raise table.sheet.error(table.header, f"no column holds values. Expected: {_EXPECTED}.")
    if wanted not in (None, *present) or (wanted is None and len(present) > 1):
        fix = f"not {wanted}" if wanted else "choose one with --as"
        raise table.sheet.error(table.header, f"the table holds {' and '.join(present)}; {fix}.")
    kind = wanted or next(iter(present))
    for name in present[kind]:
        table.allow_units(name, *["w"] * (kind == "beta"))
    return kind, present[kind]


def _fill(
    table: Table,
    kind: str,
    labels: dict[str, tuple[str, ...]],
    values: tuple[str, ...],
    decimal: str | None,
) -> np.ndarray:
    shape = tuple(map(len, labels.values()))
    refuse_oversize(
        f"{table.sheet.name}, of shape {shape},", math.prod(shape), MOST_INSTANCE_ENTRIES
    )
    numbers = detect_numbers(table.sheet, table.cells(values), decimal)
    places = {name: positions(own) for name, own in labels.items()}
    array = np.full(shape, -np.inf if kind == "gain-db" else 0j if kind == CHANNELS else 0.0)
    lines = np.zeros(shape, np.int32)

    def named(index: tuple[int, ...]) -> str:
        return ", ".join(
            f"{key} {own[i]}" for (key, own), i in zip(labels.items(), index, strict=True)
        )

    for row in table.body:
        if kind == CHANNELS:
            parts = [numbers.amplitude(row, table.columns[name], name) for name in values]
            value = parts[0] + 1j * sum(parts[1:])
        else:
            value = numbers.real(row, table.columns[values[0]], values[0], kind == "gain-db")
        index = tuple(places[name][table.label(row, name).casefold()] for name in labels)
        if lines[index]:
            raise table.sheet.error(row, f"{named(index)} is repeated from line {lines[index]}.")
        array[index], lines[index] = value, row.line
    if kind == CHANNELS and not lines.all():
        missing = named(tuple(np.argwhere(lines == 0)[0]))
        raise InputError(
            f"{table.sheet.name} has no row for {missing}. Write 0 for a null channel."
        )
    return array
