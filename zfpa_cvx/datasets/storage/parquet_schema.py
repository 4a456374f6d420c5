"""Solved instances as a Parquet table. docs/data-format.md describes the columns."""

import json
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from ...kernels.forms import MEASURES, blank_outcomes
from ...problems.batch import ProblemBatch, offsets
from ...solutions.batch_record import BatchRecord
from ...solutions.solution import STATUSES
from ...support.checks import Floats, Ints
from ..instances import SolvedInstances
from .channel_columns import CHANNELS, NOISE
from .column_group import ColumnGroup
from .columns import (
    FLOATS,
    INTEGERS,
    codes,
    flat,
    float_column,
    lengths,
    list_column,
    numbers,
    texts,
)
from .joint_columns import JOINT_ROWS, PROOFS
from .limit_columns import LIMIT_COLUMNS, limit_columns, read_limit_columns
from .rate_columns import RATE_TABLE
from .rule_columns import RULES

# All that are optional, in their order.
GROUPS = (CHANNELS, NOISE, JOINT_ROWS, PROOFS, RULES, RATE_TABLE)
STATUS_NAMES = [status.value for status in STATUSES]  # by the codes in `kernels.forms`

# In the file's metadata, because a new column would set new shards apart from a set's old ones.
_SCHEDULED_BY = b"scheduled_by"
_OUTCOME_COLUMNS = ("theta", "min_power", *MEASURES)
_COLUMNS = {
    "index": pa.int64(),
    "n_subchannels": pa.int32(),
    "n_users": pa.int32(),
    "budget": pa.float64(),
    "weights": FLOATS,
    "min_rates": FLOATS,
    "tightness": pa.float64(),
    "subchannel": INTEGERS,
    "user": INTEGERS,
    "beta": FLOATS,
    "power": FLOATS,
    "status": pa.string(),
    "objective": pa.float64(),
    "theta": pa.float64(),
    "delta": FLOATS,
    "rates": FLOATS,
    "min_power": pa.float64(),
    **{name: pa.float64() for name in MEASURES if name != "objective"},
    "max_rate": pa.float64(),
    **LIMIT_COLUMNS,
    "method": pa.string(),
    "solver": pa.string(),
    "iterations": pa.int32(),
    "message": pa.string(),
}


def groups_of(rows: SolvedInstances) -> list[ColumnGroup]:
    return [group for group in GROUPS if group.is_in(rows)]


def groups_in(table: pa.Table) -> list[ColumnGroup]:
    return [group for group in GROUPS if group.types.keys() <= set(table.column_names)]


def to_parquet(rows: SolvedInstances) -> bytes:
    sink = pa.BufferOutputStream()
    pq.write_table(
        _to_table(rows),
        sink,
        use_dictionary=False,
        write_statistics=["index", "status", "tightness"],
    )
    return bytes(sink.getvalue())


def _to_table(rows: SolvedInstances) -> pa.Table:
    batch = rows.problems
    record = rows.record
    outcomes = record.outcomes
    unanswered = ~record.has_allocation
    columns = {
        "index": rows.index,
        "n_subchannels": batch.n_subchannels,
        "n_users": batch.n_users,
        "budget": batch.budget,
        "tightness": rows.tightness,
        "weights": list_column(batch.weights, batch.user_offset),
        "min_rates": list_column(batch.min_rates, batch.user_offset),
        "subchannel": list_column(batch.subchannel, batch.pair_offset),
        "user": list_column(batch.user, batch.pair_offset),
        "beta": list_column(batch.beta, batch.pair_offset),
        "power": list_column(record.pair_power, batch.pair_offset, unanswered),
        "delta": list_column(
            record.delta, batch.user_offset, unanswered | np.isnan(outcomes["theta"])
        ),
        "rates": list_column(record.rates, batch.user_offset, unanswered),
        "status": pa.array(STATUS_NAMES).take(outcomes["status"].astype(int)),
        **{name: float_column(outcomes[name]) for name in _OUTCOME_COLUMNS},
        "max_rate": pa.array(batch.max_rate, mask=batch.max_rate == np.inf),
        **limit_columns(record),
        "iterations": outcomes["iterations"].astype(np.int32),
        "method": rows.method,
        "solver": [record.solvers.get(row) for row in range(rows.size)],
        "message": [record.errors.get(row) for row in range(rows.size)],
    }
    table = pa.table(columns, schema=pa.schema(_COLUMNS))
    for group in groups_of(rows):
        for name, column in group.write(rows).items():
            table = table.append_column(name, column)
    names = rows.scheduled_by or [batch.scheduled_by]
    return table.replace_schema_metadata({_SCHEDULED_BY: json.dumps(names)})


def read_table(
    data: bytes, groups: Sequence[ColumnGroup] = (), selection: str | None = None
) -> pa.Table:
    """The columns that every shard has, those of these groups, and `scheduled_by`.

    That is `selection` if the file does not say. Raises Arrow's errors, or KeyError, if this is
    no table of ours.
    """
    table = pq.ParquetFile(pa.BufferReader(data)).read(use_threads=False)
    wanted = dict(_COLUMNS)
    for group in groups:
        wanted |= group.types
    # The first release drops `keep_noise` from a manifest when it extends the data set.
    if CHANNELS in groups and NOISE in groups_in(table):
        wanted |= NOISE.types
    missing = [name for name in wanted if name not in table.column_names]
    if missing:
        raise KeyError(f"the column {missing[0]} is missing")
    columns = {name: table[name].cast(kind) for name, kind in wanted.items()}
    stored = (table.schema.metadata or {}).get(_SCHEDULED_BY)
    names = pa.array([selection] if stored is None else json.loads(stored), pa.string())
    columns["scheduled_by"] = pa.repeat(names[0], len(table)) if len(names) == 1 else names
    return pa.table(columns)


def from_table(table: pa.Table, noise: float | None = None) -> SolvedInstances:
    """From a table in which `malformed_rows` finds nothing.

    `noise` is a scenario's, which is stored only in the manifest.
    """
    n_users = numbers(table["n_users"])
    n_pairs = lengths(table["beta"])
    stored = read_limit_columns(table)
    batch = ProblemBatch(
        n_subchannels=numbers(table["n_subchannels"]),
        budget=numbers(table["budget"]),
        max_rate=numbers(pc.fill_null(table["max_rate"], np.inf)),
        user_offset=offsets(n_users),
        weights=flat(table["weights"]),
        min_rates=flat(table["min_rates"]),
        pair_offset=offsets(n_pairs),
        subchannel=flat(table["subchannel"]),
        user=flat(table["user"]),
        beta=flat(table["beta"]),
        limits=stored.limits,
    )
    outcomes = blank_outcomes(len(table))
    outcomes["status"] = codes(table["status"], STATUS_NAMES)
    outcomes["invalid_pairs"] = 0
    for name in (*_OUTCOME_COLUMNS, "iterations"):
        outcomes[name] = numbers(table[name])

    def answers(name: str, counts: Ints) -> Floats:
        """With NaN for the rows that have none."""
        is_held = table[name].is_valid().to_numpy()
        if is_held.all():
            return flat(table[name])
        values = np.full(counts.sum(), np.nan)
        values[np.repeat(is_held, counts)] = flat(table[name])
        return values

    record = BatchRecord(
        problems=batch,
        outcomes=outcomes,
        delta=answers("delta", n_users),
        rates=answers("rates", n_users),
        pair_power=answers("power", n_pairs),
        solvers=texts(table["solver"]),
        limit_prices=stored.prices,
        rays=stored.rays,
        errors=texts(table["message"]),
    )
    rows = SolvedInstances(
        index=numbers(table["index"]),
        record=record,
        tightness=numbers(table["tightness"]),
        method=table["method"].to_pylist(),
    )
    for group in groups_in(table):
        rows = group.read(table, rows)
    if noise is not None and rows.channels and not rows.noise:
        rows = replace(rows, noise=[np.full(count, noise) for count in n_users])
    names = table["scheduled_by"]
    distinct = names.unique()
    return rows.with_scheduled_by((distinct if len(distinct) == 1 else names).to_pylist())
