"""A table that an option such as `--noise` or `--min-rates` names, with its labels and its unit."""

import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from ...errors import InputError
from ..options import InputOptions
from .labels import as_integers, counts_up, first_labels, positions
from .numbers import looks_numeric
from .pairs import table_contents
from .sheets import PREAMBLE_ROWS
from .table_files import read_sheet

Labels = tuple[str, ...] | None

# At the end of a heading: noise_dBm, N0 (dBm/Hz), min rate [Mbps].
_UNIT = re.compile(
    r"(?:^|[\s_.(\[])((?:(?i:db[mw]?)|[mµunpk]W|(?<=[_(\[])W)(?:/(?i:[kmg]?hz))?"
    r"|(?i:[kmg]?(?:bps|bit/s)))[)\]_.]?$"
)


def read_side_table(
    path: Path, sheet: str | None, options: InputOptions, users: Labels, subchannels: Labels
) -> Any:
    """Its numbers in the order of the data's `users` and `subchannels`, where these have labels.

    The result is a 2-D array; or a list of texts such as "-90.0 dBm", if a heading has a unit.
    Raises InputError for labels that do not match, and for a matrix with a unit.
    """
    reading: dict[str, Any] = {
        "sheet": sheet,
        "encoding": options.encoding,
        "decimal": options.decimal,
        "all_data": options.all_data,
    }
    unit = _unit_of(path, InputOptions(**reading))
    # These kinds stand for any numbers, and for any that are not negative, with 0 for a gap.
    kind = "gain-db" if unit.lower().startswith("db") else "beta"
    table = table_contents(path, InputOptions(kind=kind, axes="subchannels,users", **reading))
    values = table.instance(0)
    either = [users, subchannels]
    values = values[
        _order(path, table.subchannels, either if table.n_users == 1 else [subchannels])
    ]
    values = values[:, _order(path, table.users, either if len(values) == 1 else [users])]
    if not unit:
        return values
    if 1 not in values.shape:
        raise InputError(f"{path} is in {unit}, which only a list can be. Save it without a unit.")
    return [f"{value!r} {unit}" for value in values.ravel().tolist()]


def _unit_of(path: Path, options: InputOptions) -> str:
    """The unit in the headings; empty if there is none."""
    rows = read_sheet(path, lambda _: False, options).rows[:PREAMBLE_ROWS]
    texts = (str(cell) for row in rows for cell in row.cells if not looks_numeric(cell))
    units = {match[1] for text in texts if not text[:1].isdigit() and (match := _UNIT.search(text))}
    if len(units) > 1:
        raise InputError(f"{path} has several units: {', '.join(sorted(units))}.")
    return units.pop() if units else ""


def _order(path: Path, labels: Labels, axes: Sequence[Labels]) -> Any:
    """An index that puts `labels` in the order of whichever of the data's `axes` they label."""
    if not labels or len(labels) == 1:
        return slice(None)
    places = positions(labels)
    fitting = [axis for axis in axes if axis and len(axis) == len(labels)]
    for axis in fitting:
        if positions(axis).keys() == places.keys():
            return [places[label.casefold()] for label in axis]
    numbers = as_integers(labels)
    if numbers and (not fitting or counts_up(sorted(labels, key=int))):  # they count the places
        return sorted(range(len(numbers)), key=numbers.__getitem__)
    if fitting:
        raise InputError(
            f"{path} has the labels {first_labels(labels, 8)}, but the data has "
            f"{first_labels(fitting[0], 8)}."
        )
    return slice(None)
