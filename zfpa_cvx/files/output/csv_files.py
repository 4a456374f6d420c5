"""Write CSV that a spreadsheet cannot mistake for formulas."""

import csv
import io
import math
from collections.abc import Iterable, Sequence
from typing import Any

from .atomic import PathLike, atomic_file


def write_csv(path: PathLike, header: Sequence[str], rows: Iterable[Iterable[Any]]) -> None:
    """Numbers keep full precision; a missing one is an empty cell."""
    with atomic_file(path) as file:
        text = io.TextIOWrapper(file, "utf-8", "backslashreplace", newline="")
        writer = csv.writer(text)
        writer.writerow(header)
        writer.writerows(map(_cell, row) for row in rows)
        text.detach()


def _cell(value: Any) -> Any:
    if isinstance(value, str):  # a leading quote keeps it text
        return "'" + value if value.lstrip().startswith(("=", "+", "-", "@")) else value
    return None if isinstance(value, float) and math.isnan(value) else value
