"""Parquet tables."""

from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq

from ...errors import InputError
from ..array_files.variables import reading
from ..output.atomic import MANIFEST_NAME
from .sheets import Row, Sheet, refuse_long_table, stored_cell


def parquet_sheet(path: Path) -> Sheet:
    """The column names as line 1, then the rows. Raises InputError for columns of lists."""
    with reading(path), pq.ParquetFile(path) as file:
        refuse_long_table(path, file.metadata.num_rows, file.metadata.num_columns)
        for column in file.schema_arrow:
            if pa.types.is_nested(column.type):
                raise _nested(path, column.name)
        table = file.read()
        names = table.column_names
        # pandas stores its index last. In front, it is where a CSV file would have it.
        index = (table.schema.pandas_metadata or {}).get("index_columns", [])
        order = sorted(range(len(names)), key=lambda place: names[place] not in index)
        columns = [[names[place], *table.column(place).to_pylist()] for place in order]
    rows = [
        Row(line, [stored_cell(value) for value in values])
        for line, values in enumerate(zip(*columns, strict=True), 1)
    ]
    filled = [row for row in rows if row.filled()]
    index_columns = sum(name in index for name in names)
    return Sheet(str(path), filled, has_header=True, index_columns=index_columns)


def _nested(path: Path, column: str) -> InputError:
    if path.with_name(MANIFEST_NAME).exists():
        return InputError(
            f"{path} is a part of a data set. Use zfpa export on its folder, and solve that file."
        )
    return InputError(
        f"The column {column} of {path} holds lists or records. Give each number its own cell, or "
        "save the array with numpy.save."
    )
