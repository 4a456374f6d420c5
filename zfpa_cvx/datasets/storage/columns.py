"""Between Arrow's columns and NumPy's arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ...problems.batch import offsets
from ...support.checks import Bools, Floats, Ints

FLOATS = pa.list_(pa.float64())
INTEGERS = pa.list_(pa.int32())
NULL_LENGTH = -1


def list_column(values: np.ndarray, offset: Ints, is_null: Bools | None = None) -> pa.ListArray:
    """Row i is `values[offset[i]:offset[i + 1]]`, or null."""
    if is_null is None or not is_null.any():
        return pa.ListArray.from_arrays(offset.astype(np.int32), values)
    counts = np.diff(offset)
    kept_offset = offsets(np.where(is_null, 0, counts)).astype(np.int32)
    kept = values[np.repeat(~is_null, counts)]
    return pa.ListArray.from_arrays(kept_offset, kept, mask=pa.array(is_null))


def array_column(arrays: Sequence[np.ndarray], is_null: Bools | None = None) -> pa.ListArray:
    """Each row is one of the arrays, in row-major order."""
    values = np.concatenate([array.ravel() for array in arrays])
    return list_column(values, offsets([array.size for array in arrays]), is_null)


def float_column(values: Floats) -> pa.Array:
    """With null for NaN."""
    return pa.array(values, mask=np.isnan(values))


def column_of(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """From a value for each row. NaN and an empty array become null."""
    if kind == FLOATS:
        return array_column(values, np.array([array.size == 0 for array in values]))
    return float_column(np.array(values)) if kind == pa.float64() else pa.array(values, kind)


def values_of(column: pa.ChunkedArray) -> list[Any]:
    """The reverse of `column_of`."""
    if column.type == FLOATS:
        return row_arrays(column)
    return numbers(column).tolist() if column.type == pa.float64() else column.to_pylist()


def numbers(column: pa.ChunkedArray) -> np.ndarray:
    """A writable array. Null becomes NaN, or -1 among whole numbers."""
    blank = np.nan if pa.types.is_floating(column.type) else NULL_LENGTH
    filled = pc.fill_null(column, blank) if column.null_count else column
    # Arrow may hand out a read-only view, for which Numba would compile every kernel again.
    return np.require(filled.to_numpy(), requirements="W")


def flat(column: pa.ChunkedArray) -> np.ndarray:
    """The entries of all the rows' lists, one after another."""
    return numbers(pc.list_flatten(column))


def lengths(column: pa.ChunkedArray) -> Ints:
    """Of each row's list; `NULL_LENGTH` for null."""
    return numbers(pc.list_value_length(column))


def wrong_lengths(table: pa.Table, **expected: Ints) -> dict[str, Bools]:
    """For each of these columns, a fault and (B,) the rows whose list has another length."""
    return {
        f"{name} does not fit its sizes and status": lengths(table[name]) != length
        for name, length in expected.items()
    }


def row_arrays(column: pa.ChunkedArray) -> list[np.ndarray]:
    """Each row's list; empty for null."""
    ends = np.cumsum(np.maximum(lengths(column), 0))
    return np.split(flat(column), ends[:-1])


def codes(column: pa.ChunkedArray, names: Sequence[str]) -> Ints:
    """Each text's place among the names; -1 for any other."""
    return numbers(pc.index_in(column, pa.array(names)))


def texts(column: pa.ChunkedArray) -> dict[int, str]:
    """By row, those that are not null."""
    rows = np.flatnonzero(column.is_valid().to_numpy()).tolist()
    return dict(zip(rows, column.drop_null().to_pylist(), strict=True))
