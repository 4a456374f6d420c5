"""Find the rows whose lists do not fit together. Kernels check no bounds, so they must see none."""

import numpy as np
import pyarrow as pa

from ...kernels.forms import FAILED, INFEASIBLE
from ...scheduling.joint_solution import JointStatus
from ...solutions.solution import Status
from ...support.checks import Bools
from ..instances import CHANNEL_TYPES
from .columns import NULL_LENGTH, codes, flat, lengths, numbers
from .parquet_schema import STATUS_NAMES

_JOINT_STATUS_NAMES = [status.value for status in (*JointStatus, Status.FAILED)]


def malformed_rows(table: pa.Table) -> dict[int, str]:
    """By position, the first thing that is wrong with each such row of `read_table`'s table."""
    wrong = _wrong_sizes(table)
    fits = ~np.any(list(wrong.values()), axis=0)
    wrong["a pair is out of range, out of order, repeated or free"] = _has_stray_pair(table, fits)
    reasons: dict[int, str] = {}
    for reason, marks in wrong.items():
        for position in np.flatnonzero(marks).tolist():
            reasons.setdefault(position, reason)
    return reasons


def _wrong_sizes(table: pa.Table) -> dict[str, Bools]:
    n_subchannels = numbers(table["n_subchannels"]).astype(np.int64)
    n_users = numbers(table["n_users"])
    n_pairs = lengths(table["beta"])
    status = codes(table["status"], STATUS_NAMES)
    is_answered = status < INFEASIBLE
    wrong = {
        "its status is unknown": status < 0,
        "its sizes are missing": (n_subchannels < 1) | (n_users < 1) | (n_pairs < 0),
    }
    expected = {
        "weights": n_users,
        "min_rates": n_users,
        "subchannel": n_pairs,
        "user": n_pairs,
        "delta": np.where(is_answered, n_users, NULL_LENGTH),
        "rates": np.where(is_answered, n_users, NULL_LENGTH),
        "power": np.where(is_answered, n_pairs, NULL_LENGTH),
    }
    grid = np.maximum(n_subchannels * n_users, 1)
    if "channels_real" in table.column_names:
        n_antennas = np.maximum(lengths(table["channels_real"]) // grid, 1)
        expected["channels_real"] = grid * n_antennas
        expected["channels_imag"] = grid * n_antennas
    if "noise" in table.column_names:
        expected["noise"] = np.where(lengths(table["noise"]) == n_users, n_users, grid)
    if "joint_status" in table.column_names:
        expected["bound_delta"] = np.where(status == FAILED, NULL_LENGTH, n_users)
        wrong["its joint_status is unknown"] = codes(table["joint_status"], _JOINT_STATUS_NAMES) < 0
        wrong["its channel_type is unknown"] = codes(table["channel_type"], CHANNEL_TYPES) < 0
    for name, length in expected.items():
        wrong[f"{name} does not fit its sizes and status"] = lengths(table[name]) != length

    has_limits = lengths(table["limits"]) > 0
    has_ray = lengths(table["infeasibility_duals"]) != NULL_LENGTH
    may_have_ray = has_limits & (status == INFEASIBLE)
    wrong["infeasibility_duals does not fit its limits and status"] = has_ray & ~may_have_ray
    return wrong


def _has_stray_pair(table: pa.Table, fits: Bools) -> Bools:
    """(B,) Only the rows whose lists have fitting lengths are looked at."""
    fitting = table if fits.all() else table.filter(fits)
    n_pairs = lengths(fitting["beta"])
    row = np.repeat(np.flatnonzero(fits), n_pairs)
    n_subchannels = np.repeat(numbers(fitting["n_subchannels"]), n_pairs)
    n_users = np.repeat(numbers(fitting["n_users"]), n_pairs)
    subchannel = flat(fitting["subchannel"])
    user = flat(fitting["user"])
    is_stray = (subchannel < 0) | (subchannel >= n_subchannels) | (user < 0) | (user >= n_users)
    is_stray |= flat(fitting["beta"]) == 0
    place = user.astype(np.int64) * n_subchannels + subchannel
    is_stray[1:] |= (place[1:] <= place[:-1]) & (row[1:] == row[:-1])
    return np.bincount(row[is_stray], minlength=len(table)) > 0
