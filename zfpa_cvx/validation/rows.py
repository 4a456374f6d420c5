"""The table that validation makes: one row for each instance and heuristic."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..solutions.solution import STATUSES
from ..support.checks import Bools, Floats

ROW_STATUSES = (*(status.value for status in STATUSES), "error")
MET = ("optimal", "feasible")  # the statuses of answers that keep every constraint
JUDGED = (*MET, "violated", "error")
NEGATIVE_POWER = "It gives a pair negative power."

_FIGURES = (
    "tightness",
    "objective",
    "optimum",
    "loss",
    "duality_gap",
    "theta_error",
    "delta_error",
    "power_excess",
    "rate_shortfall",
    "limit_excess",
    "seconds",
)


def row_schema(extra_figures: Sequence[str]) -> pa.Schema:
    """docs/validation.md explains each column."""
    return pa.schema(
        {
            "index": pa.int64(),
            "heuristic": pa.string(),
            "status": pa.string(),
            **dict.fromkeys(_FIGURES, pa.float64()),
            "message": pa.string(),
            **dict.fromkeys(("tolerance", "violation", *extra_figures), pa.float64()),
        }
    )


def table_of(columns: Mapping[str, Any], schema: pa.Schema) -> pa.Table:
    """A NaN becomes a missing value, and so does all of a column that is left out."""
    size = len(columns["index"])
    arrays = [
        pa.array(columns[field.name], field.type, from_pandas=True)
        if field.name in columns
        else pa.nulls(size, field.type)
        for field in schema
    ]
    return pa.Table.from_arrays(arrays, schema=schema)


def having(table: pa.Table, *statuses: str) -> Bools:
    return np.asarray(pc.is_in(table["status"], pa.array(statuses)).to_numpy())


def column(table: pa.Table, name: str) -> Floats:
    """With NaN for what is missing."""
    return np.asarray(table[name].to_numpy(zero_copy_only=False))
