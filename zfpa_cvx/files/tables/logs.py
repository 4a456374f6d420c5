"""The two columns that a log adds to a table of pairs: the slot, and the SINR."""

from dataclasses import replace

from ..layout.contents import SINR_DB
from ..layout.vocabulary import heading_of, log_column_named, words_in
from .columns import Table
from .sheets import PREAMBLE_ROWS, Sheet


def with_log_columns(table: Table, kind: str | None) -> Table:
    """Raises InputError if two columns could be the same one, or the SINR is headed as linear."""
    if kind == SINR_DB:
        table = _with_column(table, "sinr_db")
    # Beside gains that name each pair once, a slot is only a remark.
    if kind == SINR_DB or _repeats_a_pair(table):
        table = _with_column(table, "slot")
    return table


def holds_sinrs(table: Table) -> bool:
    """Whether a heading says so."""
    return "sinr_db" in map(log_column_named, table.header.cells)


def refuse_slots_in_matrix(sheet: Sheet) -> None:
    """Raise InputError at a column of slots, which would pass for subchannels, or for a user."""
    for row in sheet.rows[:PREAMBLE_ROWS]:
        if len(row.filled()) > 1 and "slot" in map(log_column_named, row.cells):
            raise sheet.error(
                row,
                "a log of slots needs a row for each slot, subchannel and user, under headings "
                "such as slot,rb,ue,sinr_db; --columns names others. If each row is a slot on one "
                "subchannel, say --axes slots,users.",
            )


def refuse_linear_sinrs(table: Table, name: str) -> None:
    """Raise InputError if the heading of the column `name` says that it is not in dB."""
    heading = table.header.at(table.columns[name])
    if words_in(heading) & {"lin", "linear"}:
        raise table.sheet.error(table.header, f"{heading!r} is linear, but --as sinr-db needs dB.")


def _with_column(table: Table, name: str) -> Table:
    free = [place for place in table.header.filled() if place not in table.columns.values()]
    fitting = [place for place in free if log_column_named(table.header.at(place)) == name]
    if name in table.columns or not fitting:
        return table
    if len(fitting) > 1:
        raise table.sheet.error(
            table.header, f"the column {name} appears twice. Choose with --columns {name}=HEADING."
        )
    unit = heading_of(table.header.at(fitting[0])).unit
    return replace(
        table, columns=table.columns | {name: fitting[0]}, units=table.units | {name: unit}
    )


def _repeats_a_pair(table: Table) -> bool:
    keys = [name for name in ("subchannel", "user", "antenna") if name in table.columns]
    pairs = {tuple(row.at(table.columns[name]) for name in keys) for row in table.body}
    return len(pairs) < len(table.body)
