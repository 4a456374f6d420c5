"""Find the rows whose lists do not fit together. Kernels check no bounds, so they must see none."""

import numpy as np
import pyarrow as pa

from ...kernels.forms import INFEASIBLE
from ...support.checks import Bools
from .columns import NULL_LENGTH, codes, flat, lengths, numbers, wrong_lengths
from .parquet_schema import STATUS_NAMES, groups_in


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
    n_subchannels = numbers(table["n_subchannels"])
    n_users = numbers(table["n_users"])
    n_pairs = lengths(table["beta"])
    status = codes(table["status"], STATUS_NAMES)
    is_answered = status < INFEASIBLE
    wrong = {
        "its status is unknown": status < 0,
        "its sizes are missing": (n_subchannels < 1) | (n_users < 1) | (n_pairs < 0),
    }
    n_rates = np.where(is_answered, n_users, NULL_LENGTH)
    n_powers = np.where(is_answered, n_pairs, NULL_LENGTH)
    wrong |= wrong_lengths(table, weights=n_users, min_rates=n_users)
    wrong |= wrong_lengths(table, subchannel=n_pairs, user=n_pairs)
    n_duals = np.where(np.isnan(numbers(table["theta"])), NULL_LENGTH, n_rates)
    wrong |= wrong_lengths(table, delta=n_duals, rates=n_rates, power=n_powers)
    for group in groups_in(table):
        wrong |= group.malformed(table)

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
