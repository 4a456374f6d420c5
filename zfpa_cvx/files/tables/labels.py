"""The labels of users, subchannels and antennas."""

import re
from collections.abc import Iterable, Sequence

from ...errors import note
from .sheets import Cell

# A whole number, but not 1,000, which may be a thousand.
_WHOLE_NUMBER = re.compile(r"-?\d{1,15}([.,]0{1,2}|[.,]0{4,}|([.,]\d+)?[eE]\+?\d{1,2})?")


def label_of(cell: Cell) -> str:
    """A cell as a label: 3, 3.0 and 3.00e+00 are the same one."""
    text = str(cell)
    if _WHOLE_NUMBER.fullmatch(text):
        number = float(text.replace(",", "."))
        return str(int(number)) if number.is_integer() else text
    if re.fullmatch(r"\d+\.000", text):
        return text.removesuffix(".000")
    return " ".join(text.split())


def as_integers(labels: Sequence[str]) -> list[int] | None:
    """The labels as numbers, if all of them are whole numbers."""
    is_numbered = all(re.fullmatch(r"-?\d{1,18}", label) for label in labels)
    return list(map(int, labels)) if is_numbered else None


def counts_up(cells: Sequence[Cell]) -> bool:
    """Whether the cells read 0, 1, 2, ... or 1, 2, 3, ..."""
    if not cells or label_of(cells[0]) not in ("0", "1"):
        return False
    first = int(label_of(cells[0]))
    return all(label_of(cell) == str(number) for number, cell in enumerate(cells, first))


def are_distinct(labels: Sequence[str]) -> bool:
    """Whether no label is repeated, whatever its case."""
    return len({label.casefold() for label in labels}) == len(labels)


def in_order(labels: Iterable[str]) -> tuple[str, ...]:
    """Each label once: numbers ascending, and names as they first appear, whatever their case."""
    distinct: dict[str, str] = {}
    for label in labels:
        first = distinct.setdefault(label.casefold(), label)
        if first != label:
            note(f"The labels {first!r} and {label!r} are taken to be the same.")
    found = tuple(distinct.values())
    for label in found:
        if label[-1] in ".,;:" and label[:-1].casefold() in distinct:
            note(f"The labels {label[:-1]!r} and {label!r} are taken to be different.")
    return tuple(sorted(found, key=int)) if as_integers(found) else found


def positions(labels: Iterable[str]) -> dict[str, int]:
    """From each label, in `casefold` form, to its place."""
    return {label.casefold(): place for place, label in enumerate(labels)}


def as_ranges(labels: Sequence[str]) -> str:
    """A comma list in which three or more numbers in a row are a range, as in 0-198,200."""
    runs: list[list[str]] = []
    for label in labels:
        if runs and runs[-1][-1].isdecimal() and label == str(int(runs[-1][-1]) + 1):
            runs[-1].append(label)
        else:
            runs.append([label])
    return ",".join(f"{run[0]}-{run[-1]}" if len(run) > 2 else ",".join(run) for run in runs)


def first_labels(labels: Sequence[str], most: int) -> str:
    """A comma list for a message, cut short with an ellipsis."""
    text = ", ".join(labels[:most])
    return f"{text}, ..." if len(labels) > most else text
