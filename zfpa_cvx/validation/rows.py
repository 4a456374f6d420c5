"""The table that validation makes: one row for each instance and heuristic."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from ..solutions.solution import STATUSES
from ..support.checks import Bools, Floats

ROW_STATUSES = (*(status.value for status in STATUSES), "error")
MET = ("optimal", "feasible")  # the statuses of answers that keep every constraint
JUDGED = (*MET, "violated", "error")
BEATS_REFERENCE = "It found a better schedule than the reference did."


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
_SCHEDULER_FIGURES = ("reference", "upper_bound", "bound_loss", "schedule_loss", "power_loss")


def row_schema(is_joint: bool = False, is_swept: bool = False) -> pa.Schema:
    """docs/validation.md explains each column."""
    later = ["tolerance", "violation"]
    if is_joint:
        later += _SCHEDULER_FIGURES
    if is_swept:
        later.append("sweep_value")
    return pa.schema(
        {
            "index": pa.int64(),
            "heuristic": pa.string(),
            "status": pa.string(),
            **dict.fromkeys(_FIGURES, pa.float64()),
            "message": pa.string(),
            **dict.fromkeys(later, pa.float64()),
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
    return np.asarray(table[name].to_numpy())
