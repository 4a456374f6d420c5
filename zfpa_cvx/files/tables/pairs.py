"""Tables with one row for each pair, or for each pair and antenna; perhaps for each slot too."""

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError, note
from ..array_files.variables import MOST_INSTANCE_ENTRIES, refuse_oversize
from ..layout.contents import CHANNELS, DECIBEL_KINDS, SINR_DB, UNSCHEDULED, Contents
from ..layout.vocabulary import heading_of
from ..options import InputOptions
from ..text import file_and_part
from .columns import Table, column_heading, find_table, header_place, named_table
from .labels import in_order, positions
from .logs import holds_sinrs, refuse_linear_sinrs, refuse_slots_in_matrix, with_log_columns
from .matrix import matrix_contents
from .numbers import detect_numbers
from .sheets import Row, Sheet
from .table_files import read_sheet

_VALUE_COLUMNS = {
    "beta": ("beta",),
    "gain": ("gain",),
    "gain-db": ("gain_db",),
    "loss-db": ("loss_db",),
    SINR_DB: ("sinr_db",),
    CHANNELS: ("h",),
}
_PARTS = ("h_real", "h_imag")
_ALLOWED_UNITS = {"beta": ("w",), "gain-db": ("db",), "loss-db": ("db",), SINR_DB: ("db",)}
_ONLY_ONE = "If only one can, say what it holds with --as."
_EXPECTED = (
    "Expected: subchannel, user and one of beta, gain, gain_db, loss_db; or subchannel, user, "
    "antenna, h. Name them with --columns, as in --columns user=HEADING."
)


def _fits(names: set[str]) -> bool:
    """Two of the three are enough, so that the third can be reported as missing."""
    has_values = bool(names & {"beta", "gain", "gain_db", "loss_db", "h", "h_real"})
    return sum((has_values, "user" in names, "subchannel" in names)) >= 2


def _has_header(rows: Sequence[Row]) -> bool:
    return header_place(rows, _fits) is not None


def table_contents(path: Path, options: InputOptions) -> Contents:
    """A table of pairs, of channels, or a bare matrix. Raises InputError if that is in doubt."""
    sheet = read_sheet(path, _has_header, options)
    if options.imag is not None:
        return _from_two_tables(path, sheet, options)
    if options.columns is not None:
        named = named_table(sheet, options.columns)
        return _pair_contents(with_log_columns(named, options.kind), options)
    table = None if _is_matrix(sheet, options) else find_table(sheet, _fits)
    if table is None:
        if options.kind == SINR_DB and options.axes is None:
            refuse_slots_in_matrix(sheet)
        return matrix_contents(sheet, None, options)
    table = with_log_columns(table, options.kind)
    return _pair_contents(_with_only_values(table, options.kind), options)


def _from_two_tables(path: Path, real: Sheet, options: InputOptions) -> Contents:
    """Channels from a matrix of real parts, and the sheet or file that `--imag` names."""
    if options.kind or options.columns is not None or not _is_matrix(real, options):
        raise InputError(
            "--imag joins two matrices into channels, and takes no --as or --columns. A table "
            "with a row for each antenna needs the columns h_real and h_imag."
        )
    text = os.fspath(options.imag) if isinstance(options.imag, os.PathLike) else str(options.imag)
    file, title = file_and_part(text) or (path, text)
    if file == path and title and real.title is None:
        raise InputError(f"--imag is {text!r}, which is no file, and {path} has no sheets.")
    imaginary = read_sheet(file, _has_header, replace(options, sheet=title))
    if file.samefile(path) and imaginary.title == real.title:
        raise InputError(f"--imag must name a second sheet or file, not {real.name} again.")
    return replace(matrix_contents(real, imaginary, options), other_files=(file,))


def _with_only_values(table: Table, kind: str | None) -> Table:
    """Under `--as`, the one column beside the subchannels and users needs no known heading."""
    others = set(table.header.filled()) - set(table.columns.values())
    others = {place for place in others if heading_of(table.header.at(place)).meaning != "index"}
    has_values = table.columns.keys() - {"slot", "subchannel", "user", "weight", "min_rate"}
    if kind is None or len(others) != 1 or has_values:
        return table
    place = others.pop()
    if kind == SINR_DB and heading_of(table.header.at(place)).meaning:  # such as a CQI
        return table
    note(f"The values of {table.sheet.name} are taken from its column {table.header.at(place)!r}.")
    unit = heading_of(table.header.at(place)).unit
    return replace(
        table, columns=table.columns | {"value": place}, units=table.units | {"value": unit}
    )


def _is_matrix(sheet: Sheet, options: InputOptions) -> bool:
    place = header_place(sheet.rows, _fits)
    if place is None:
        return True
    cells = [cell for cell in sheet.rows[place].cells if cell != ""]
    names = [column_heading(cell).meaning for cell in cells]
    if options.kind is None or {"subchannel", "user"} <= set(names):
        return False
    # One user's gains beside their subchannels; or users called g, h, or alpha and beta.
    values = [cell for cell in cells if heading_of(cell).meaning not in ("index", "frequency")]
    is_one_user = len(values) - names.count("subchannel") <= 1 and len(values) <= 2
    is_alphabet = {"g", "h"} <= {str(cell).lower() for cell in cells}
    return bool(is_one_user or is_alphabet or "alpha" in cells or options.all_data)


def _pair_contents(table: Table, options: InputOptions) -> Contents:
    sheet = table.sheet
    if options.axes:
        raise InputError(f"--axes does not apply to {sheet.name}, whose columns have names.")
    kind, values = _value_columns(table, options.kind)
    keys = ("subchannel", "user", "antenna") if kind == CHANNELS else ("subchannel", "user")
    for name in keys:
        if name not in table.columns:
            raise sheet.error(table.header, f"the column {name} is missing. {_EXPECTED}")
    for name, given in (("weight", options.weights), ("min_rate", options.min_rates)):
        if name in table.columns and given is None and options.users is None:
            note(f"The column {name} of {sheet.name} is not used. Give it in a --users table.")
    axes = ("slot", *keys) if "slot" in table.columns else keys
    labels = {name: in_order(dict.fromkeys(table.labels(name))) for name in axes}
    array = _fill(table, kind, labels, values, options.decimal)
    slots = array if "slot" in axes else array[None]
    return Contents(
        kind=kind,
        instance=lambda slot: slots[slot],
        count=len(slots),
        n_subchannels=len(labels["subchannel"]),
        n_users=len(labels["user"]),
        n_antennas=len(labels["antenna"]) if kind == CHANNELS else None,
        users=labels["user"],
        subchannels=labels["subchannel"],
        origin={"columns": {name: table.columns[name] + 1 for name in (*axes, *values)}},
    )


def _value_columns(table: Table, wanted: str | None) -> tuple[str, tuple[str, ...]]:
    """What the table holds, and in which columns."""
    offered = _VALUE_COLUMNS if "h" in table.columns else _VALUE_COLUMNS | {CHANNELS: _PARTS}
    present = {kind: names for kind, names in offered.items() if table.columns.keys() >= set(names)}
    if wanted != "loss-db" and len(present) > 1:  # a path loss beside the gains is a part of them
        present.pop("loss-db", None)
    if not present and wanted and "value" in table.columns:
        present[wanted] = ("value",)
    if not present and wanted in _VALUE_COLUMNS:
        remedy = f"Name it with --columns {_VALUE_COLUMNS[wanted][0]}=HEADING."
        raise table.sheet.error(table.header, f"no column holds values as {wanted}. {remedy}")
    if not present and holds_sinrs(table):
        raise table.sheet.error(table.header, "the table holds SINRs. Say --as sinr-db.")
    if not present:
        raise table.sheet.error(table.header, f"no column holds values. {_ONLY_ONE} {_EXPECTED}")
    held = " and ".join(present)
    if wanted is None and len(present) > 1:
        raise table.sheet.error(table.header, f"the table holds {held}; choose one with --as.")
    if wanted is not None and wanted not in present:
        name = _VALUE_COLUMNS[wanted][0]
        raise table.sheet.error(
            table.header,
            f"the table holds {held}, not {wanted}. If a heading is wrong, say --columns "
            f"{name}=HEADING.",
        )
    kind = wanted or next(iter(present))
    if wanted is None and kind == "loss-db" and table.units["loss_db"] != "db":
        raise table.sheet.error(table.header, "the loss has no unit. For dB, say --as loss-db.")
    for name in present[kind]:
        table.allow_units(name, *_ALLOWED_UNITS.get(kind, ()))
    if kind == SINR_DB:
        refuse_linear_sinrs(table, present[kind][0])
    return kind, present[kind]


def _fill(
    table: Table,
    kind: str,
    labels: dict[str, tuple[str, ...]],
    values: tuple[str, ...],
    decimal: str | None,
) -> np.ndarray:
    shape = tuple(map(len, labels.values()))
    what = f"{table.sheet.name}, of shape {shape},"
    refuse_oversize(what, math.prod(shape), MOST_INSTANCE_ENTRIES)
    numbers = detect_numbers(table.sheet, table.cells(values), decimal)
    places = {name: positions(own) for name, own in labels.items()}
    by_axis = [[places[name][one.casefold()] for one in table.labels(name)] for name in labels]
    array = np.full(shape, 0j if kind == CHANNELS else UNSCHEDULED[kind])
    no_signal = UNSCHEDULED[kind] if kind in DECIBEL_KINDS else None
    lines = np.zeros(shape, np.int32)  # where each entry was found

    def named(index: tuple[int, ...]) -> str:
        parts = zip(labels.items(), index, strict=True)
        return ", ".join(f"{key} {own[place]}" for (key, own), place in parts)

    for row, index in zip(table.body, zip(*by_axis, strict=True), strict=True):
        value: complex
        if kind == CHANNELS:
            parts = [numbers.amplitude(row, table.columns[name], name) for name in values]
            value = parts[0] if len(parts) == 1 else parts[0] + 1j * parts[1]
        else:
            value = numbers.real(row, table.columns[values[0]], values[0], no_signal)
        if lines[index]:
            fault = f"{named(index)} is repeated from line {lines[index]}."
            if kind == SINR_DB and "slot" not in labels:
                fault += " If a column counts the slots, name it with --columns slot=HEADING."
            raise table.sheet.error(row, fault)
        array[index] = value
        lines[index] = row.line
    if kind in (CHANNELS, SINR_DB) and not lines.all():
        gap = f"{table.sheet.name} has no row for {named(tuple(np.argwhere(lines == 0)[0]))}."
        if kind == CHANNELS:
            raise InputError(f"{gap} Write 0 for a null channel.")
        note(f"{gap} Such pairs, {(lines == 0).sum():,} of {lines.size:,}, cannot be served.")
    return array
