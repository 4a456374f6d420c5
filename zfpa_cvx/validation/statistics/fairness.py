"""How evenly the users are served."""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from ...kernels.forms import TOLERANCE
from ...support.checks import Floats, Ints

_CELL_EDGE = 0.05  # the share of users under the 5th percentile


class UserRates(NamedTuple):
    """The users' rates in several cells, one cell after the other."""

    rates: Floats
    n_users: Ints  # of each cell; none is 0


def fairness(rates: Floats) -> dict[str, float | None]:
    """Of one cell's rates or throughputs (K,). The keys are those of `pooled_fairness`."""
    return pooled_fairness([UserRates(rates, np.array([rates.size]))], rates.size)


def pooled_fairness(parts: Iterable[UserRates], count: int) -> dict[str, float | None]:
    """Of `count` users in all, of whom only the weakest tenth are in memory at once.

    Jain's index is the mean over the cells in which anyone is served. The other figures pool all
    users. A user is starved if its rate is nothing, to the tolerance, beside its cell's highest.
    """
    place = _CELL_EDGE * (count - 1)  # of the percentile, among the rates in ascending order
    needed = math.floor(place) + 2
    lowest = [np.empty(0)]
    total = 0.0
    starved = 0
    indices = [np.empty(0)]
    for rates, n_users in parts:
        first_users = np.cumsum(n_users) - n_users
        highest = np.maximum.reduceat(rates, first_users)
        shares = rates / np.repeat(np.where(highest > 0, highest, 1.0), n_users)
        sums = np.add.reduceat(shares, first_users)[highest > 0]
        squares = np.add.reduceat(shares**2, first_users)[highest > 0]
        indices.append(sums**2 / (n_users[highest > 0] * squares))
        total += float(rates.sum())
        starved += int((shares <= TOLERANCE).sum())
        lowest.append(rates)
        if sum(map(len, lowest)) > 2 * needed:
            lowest = [np.sort(np.concatenate(lowest))[:needed].copy()]
    jain = np.concatenate(indices)
    ascending = np.sort(np.concatenate(lowest))
    ranks = np.arange(ascending.size)
    return {
        "user_rate_mean": total / count if count else None,
        "jain_index": float(jain.mean()) if jain.size else None,
        "user_rate_p5": float(np.interp(place, ranks, ascending)) if count else None,
        "starved_share": starved / count if count else None,
    }
