"""`--rate-table`: a preset, or a file with a row for each level: its threshold in dB, its bits."""

import os
from pathlib import Path

import numpy as np

from ...errors import InputError, unknown_name
from ...problems.rate_tables import RATE_TABLES, RateTable, checked_rate_table
from ...support import checks, units
from ..array_files.catalog import list_variables
from ..array_files.variables import choose
from ..formats import detect_format
from ..layout.vocabulary import heading_of, words_in
from ..options import InputOptions
from ..tables.columns import split_at_data
from ..tables.numbers import detect_numbers
from ..tables.sheets import Row, Sheet
from ..tables.table_files import read_sheet
from ..text import file_and_part

_THRESHOLD_WORDS = {"db", "snr", "sinr", "threshold", "thresholds"}
_BITS_WORDS = {"bit", "bits", "efficiency"}
_TWO_COLUMNS = "A rate table has two columns: each level's threshold in dB, and its bits."


def resolve_rate_table(options: InputOptions) -> tuple[RateTable | None, list[Path]]:
    """The table, and its file if it has one. Raises InputError if it cannot be used."""
    given = options.rate_table
    if not isinstance(given, str | os.PathLike):
        return checked_rate_table(given), []
    text = os.fspath(given).strip()
    if text.lower() in RATE_TABLES:
        return RATE_TABLES[text.lower()], []
    found = file_and_part(text)
    if found is None:
        raise unknown_name("--rate-table, and no such file:", text, RATE_TABLES)
    path, part = found
    if detect_format(path).holds_arrays:
        levels = choose(path, list_variables(path), part).whole()
    else:
        reading = InputOptions(sheet=part, encoding=options.encoding, decimal=options.decimal)
        levels = _levels_in(read_sheet(path, lambda _: False, reading), options.decimal)
    if levels.shape[1:] != (2,):
        raise InputError(f"{text} has the shape {levels.shape}. {_TWO_COLUMNS}")
    try:
        return checked_rate_table(units.as_typed(checks.real_array(text, levels)).T), [path]
    except InputError as error:
        raise InputError(f"{text}: {error} {_TWO_COLUMNS}") from None


def _levels_in(sheet: Sheet, decimal: str | None) -> np.ndarray:
    """(L, 2)"""
    header, body = split_at_data(sheet)
    threshold, bits = _two_columns(sheet, header, body)
    if header:
        _refuse_other_units(sheet, header, threshold, bits)
    cells = (row.at(column) for row in body for column in (threshold, bits))
    numbers = detect_numbers(sheet, cells, decimal)
    return np.array(
        [
            (
                numbers.real(row, threshold, "the threshold", -np.inf),
                numbers.real(row, bits, "bits"),
            )
            for row in body
        ]
    )


def _refuse_other_units(sheet: Sheet, header: Row, threshold: int, bits: int) -> None:
    if words_in(header.at(threshold)) & {"lin", "linear", "dbm"}:
        raise sheet.error(header, f"{header.at(threshold)!r} is not in dB. {_TWO_COLUMNS}")
    if (unit := heading_of(header.at(bits)).unit).endswith(("bps", "/s")):
        raise sheet.error(header, f"the bits are per channel use, and cannot be read in {unit!r}.")


def _two_columns(sheet: Sheet, header: Row | None, body: list[Row]) -> tuple[int, int]:
    """Those of the thresholds and of the bits: by their headings, or else in that order."""
    filled = sorted({column for row in body for column in row.filled()})
    words = {column: words_in(header.at(column)) if header else set() for column in filled}
    thresholds = [column for column in filled if words[column] & _THRESHOLD_WORDS]
    bits = [column for column in filled if words[column] & _BITS_WORDS]
    if len(thresholds) == len(bits) == 1 and thresholds != bits:
        return thresholds[0], bits[0]
    is_reversed = thresholds == filled[1:] or bits == filled[:1]
    if len(filled) != 2 or is_reversed:
        raise sheet.error(header or body[0], f"{_TWO_COLUMNS} Head them snr_db and bits.")
    return filled[0], filled[1]
