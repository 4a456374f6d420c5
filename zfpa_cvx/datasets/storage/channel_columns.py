"""The columns that only some data sets have: channels, noise, and the bound over all schedules."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from ...channels.fading import Channels
from ...problems.batch import ProblemBatch
from ...solutions.solution import Status
from ...support.checks import Floats
from ..instances import JointRow, SolvedInstances
from .columns import FLOATS, array_column, float_column, numbers, row_arrays

CHANNEL_COLUMNS = {"channels_real": FLOATS, "channels_imag": FLOATS}
NOISE_COLUMNS = {"noise": FLOATS}
JOINT_COLUMNS = {
    "channel_type": pa.string(),
    "joint_status": pa.string(),
    "upper_bound": pa.float64(),
    "joint_gap": pa.float64(),
    "bound_theta": pa.float64(),
    "bound_delta": FLOATS,
    "effort": pa.float64(),
    "is_exhaustive": pa.bool_(),
}


def channel_columns(rows: SolvedInstances) -> dict[str, Any]:
    """Those of the columns above that these rows fill."""
    columns = {}
    if rows.channels:
        columns["channels_real"] = array_column([channels.real for channels in rows.channels])
        columns["channels_imag"] = array_column([channels.imag for channels in rows.channels])
    if rows.noise:
        columns["noise"] = array_column(rows.noise)
    if rows.is_joint:
        columns |= _joint_columns(rows.joint_rows)
    return columns


def _joint_columns(rows: Sequence[JointRow]) -> dict[str, Any]:
    has_failed = np.array([row.status == Status.FAILED for row in rows])
    return {
        "channel_type": pa.array([row.channel_type for row in rows]),
        "joint_status": pa.array([row.status for row in rows]),
        "upper_bound": float_column(np.array([row.upper_bound for row in rows])),
        "joint_gap": float_column(np.array([row.gap for row in rows])),
        "bound_theta": float_column(np.array([row.theta for row in rows])),
        "bound_delta": array_column([row.delta for row in rows], has_failed),
        "effort": float_column(np.array([row.effort for row in rows])),
        "is_exhaustive": pa.array([bool(row.is_exhaustive) for row in rows]),
    }


def read_channels(table: pa.Table, batch: ProblemBatch) -> list[Channels]:
    """(N, K, M) for each row; none if the table has none."""
    if "channels_real" not in table.column_names:
        return []
    real = row_arrays(table["channels_real"])
    imag = row_arrays(table["channels_imag"])
    found = []
    for row, n_users in enumerate(batch.n_users):
        channels = real[row].astype(np.complex128)
        channels.imag = imag[row]
        found.append(channels.reshape(batch.n_subchannels[row], n_users, -1))
    return found


def read_noise(table: pa.Table, batch: ProblemBatch) -> list[Floats]:
    """(K,) or (N, K) for each row; none if the table has none."""
    if "noise" not in table.column_names:
        return []
    return [
        noise if noise.size == n_users else noise.reshape(-1, n_users)
        for noise, n_users in zip(row_arrays(table["noise"]), batch.n_users, strict=True)
    ]


def read_joint_rows(table: pa.Table, batch: ProblemBatch) -> list[JointRow]:
    """One for each row; none if the table is not of joint problems."""
    if "joint_status" not in table.column_names:
        return []
    upper_bound = numbers(table["upper_bound"])
    gap = numbers(table["joint_gap"])
    theta = numbers(table["bound_theta"])
    effort = numbers(table["effort"])
    n_users = batch.n_users
    return [
        JointRow(
            status=table["joint_status"][row].as_py(),
            upper_bound=upper_bound.item(row),
            gap=gap.item(row),
            theta=theta.item(row),
            delta=delta if delta.size else np.full(n_users[row], np.nan),
            effort=effort.item(row),
            is_exhaustive=bool(table["is_exhaustive"][row].as_py()),
            channel_type=table["channel_type"][row].as_py(),
        )
        for row, delta in enumerate(row_arrays(table["bound_delta"]))
    ]
