"""The columns that hold a row's linear limits and their duals. They are null where it has none."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from ...problems.duals import Ray
from ...problems.limits import TERMS, Limit, by_name, count_rows
from ...solutions.batch_record import BatchRecord
from ...support.checks import Floats
from .columns import FLOATS, INTEGERS

# The feature of a data set whose joint rows may have limits, or whose scenario has a user_budget.
LIMITS = "limits"

_LIMIT = pa.struct(
    {
        "name": pa.string(),
        "is_scalar": pa.bool_(),
        "bound": FLOATS,
        "row": INTEGERS,
        "subchannel": INTEGERS,
        "user": INTEGERS,
        "coefficient": FLOATS,
        "dual": FLOATS,
    }
)
LIMIT_COLUMNS = {"limits": pa.list_(_LIMIT), "infeasibility_duals": FLOATS}


class StoredLimits(NamedTuple):
    """By row, for the rows that have each."""

    limits: dict[int, dict[str, Limit]]
    prices: dict[int, Floats]
    rays: dict[int, Ray]


def limit_columns(record: BatchRecord) -> dict[str, Any]:
    """The values of `LIMIT_COLUMNS`, by name."""
    size = record.problems.size
    if not record.problems.limits:
        return {name: pa.nulls(size, kind) for name, kind in LIMIT_COLUMNS.items()}
    columns: dict[str, list[Any]] = {name: [None] * size for name in LIMIT_COLUMNS}
    has_allocation = record.has_allocation
    for row, limits in record.problems.limits.items():
        prices = {}
        if has_allocation[row]:
            prices = by_name(limits, record.limit_prices.get(row, np.zeros(count_rows(limits))))
        columns["limits"][row] = [
            _entry(name, limit, prices.get(name)) for name, limit in limits.items()
        ]
    for row, ray in record.rays.items():
        columns["infeasibility_duals"][row] = np.hstack([ray.theta, ray.delta, ray.limit_prices])
    return columns


def _entry(name: str, limit: Limit, dual: Any) -> dict[str, Any]:
    return {
        "name": name,
        "is_scalar": limit.bound.ndim == 0,
        "bound": limit.bound.ravel(),
        **{term: getattr(limit, term) for term in TERMS},
        "dual": None if dual is None else np.ravel(dual),
    }


def read_limit_columns(table: pa.Table) -> StoredLimits:
    """Raises InputError if a stored limit is no valid `Limit`."""
    stored = StoredLimits({}, {}, {})
    for row in np.flatnonzero(table["limits"].is_valid().to_numpy()).tolist():
        entries = table["limits"][row].values
        if len(entries) == 0:
            continue
        stored.limits[row] = {entry["name"].as_py(): _limit(entry) for entry in entries}
        prices = np.concatenate([_array(entry["dual"]) for entry in entries])
        if prices.size:
            stored.prices[row] = prices
        ray = _array(table["infeasibility_duals"][row])
        if ray.size:
            theta, delta, limit_prices = np.split(ray, [1, 1 + table["n_users"][row].as_py()])
            stored.rays[row] = Ray(theta.item(), delta, limit_prices)
    return stored


def _limit(entry: pa.StructScalar) -> Limit:
    bound = _array(entry["bound"])
    terms = {term: _array(entry[term]) for term in TERMS}
    return Limit.from_terms(bound.reshape(()) if entry["is_scalar"].as_py() else bound, **terms)


def _array(scalar: pa.ListScalar) -> np.ndarray:
    return np.empty(0) if scalar.values is None else scalar.values.to_numpy(zero_copy_only=False)
