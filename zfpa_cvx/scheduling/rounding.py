"""From the master's time shares to a schedule.

Most subchannels have one group for all of the time. Each of the others must choose one of its
groups. All of these earn the same at the master's prices, so the schedule loses only by missing the
master's totals. To second order, and with x_k places for user k, that loss is::

    Σ_k (ln 2 / 2) (π_k / x_k) (miss of its rate)²  +  Σ_k |μ_k| (miss of its count)²

The first sum is over the users with a demand, whose bits have the price π. A beam search keeps it
small: it decides one subchannel after another, and keeps the best few ways so far.
"""

import numpy as np

from ..kernels.forms import LN2
from ..proofs.joint.groups import Geometry
from ..proofs.joint.prices import Prices
from ..support.checks import Bools, Floats, Ints
from .columns import TimeShares

WHOLE = 1e-6  # a time share this near to 0 or 1 counts as that
_BEAM = 64


def rounded(time: TimeShares, prices: Prices, users: Ints) -> Bools:
    """An (N, K) schedule. The `users` are those with a demand."""
    schedule = time.of_pairs > 0.5
    is_shared = (np.abs(time.of_pairs - schedule) > WHOLE).any(axis=1)
    if not is_shared.any():
        return schedule

    columns = time.columns
    rate_scale = np.sqrt(0.5 * LN2 * prices.of_bits / np.maximum(time.counts, WHOLE))[users]
    count_scale = np.sqrt(np.abs(prices.fees))
    optional = columns.is_optional(time.restriction)
    totals = np.hstack([columns.rates[:, users] * rate_scale, optional * count_scale])
    totals = totals[:, totals.any(axis=0)]

    subchannels = np.flatnonzero(is_shared)
    groups = []
    misses = []
    for n in subchannels:
        here = np.flatnonzero(columns.subchannel == n)
        members, group_totals = _groups_on(optional[here], totals[here], time.shares[here])
        groups.append(members)
        misses.append(group_totals - time.shares[here] @ totals[here])
    for n, members, choice in zip(subchannels, groups, _least_miss(misses), strict=True):
        schedule[n] = members[choice] | time.restriction.served[n]
    return schedule


def with_places_for_all(schedule: Bools, needed: Floats, geometry: Geometry) -> Bools:
    """Rounding may leave a user fewer places than it `needed` (K,). It then takes a free one, or
    one that its holder can spare, on its best subchannel.
    """
    schedule = schedule.copy()
    for user in np.flatnonzero(schedule.sum(axis=0) < needed):
        for n in np.argsort(-geometry.gains[:, user], kind="stable"):
            spare = schedule.sum(axis=0) - needed
            if spare[user] >= 0:
                break
            if schedule[n, user]:
                continue
            if schedule[n].sum() == geometry.places:
                holder = np.where(schedule[n], spare, 0).argmax()
                if not schedule[n, holder] or spare[holder] < 1:
                    continue
                schedule[n, holder] = False
            schedule[n, user] = True
    return schedule


def _groups_on(members: Bools, totals: Floats, shares: Floats) -> tuple[Bools, Floats]:
    """The distinct groups among one subchannel's columns, and each one's mean totals.

    The group with the most time comes first. Idle time counts as the empty group's.
    """
    members = np.vstack([members, np.zeros(members.shape[1], bool)])
    totals = np.vstack([totals, np.zeros(totals.shape[1])])
    shares = np.append(shares, 1 - shares.sum())
    is_same = (members[:, None] == members).all(axis=2)
    time = is_same @ shares
    distinct = np.flatnonzero((is_same.argmax(axis=1) == np.arange(shares.size)) & (time > WHOLE))
    distinct = distinct[np.argsort(-time[distinct], kind="stable")]
    return members[distinct], (is_same[distinct] * shares) @ totals / time[distinct, None]


def _least_miss(options: list[Floats]) -> list[int]:
    """One row of each array, such that their sum is about the shortest."""
    sums = np.zeros((1, options[0].shape[1]))
    history = []
    for rows in options:
        extended = (sums[:, None] + rows).reshape(len(sums) * len(rows), -1)
        kept = np.argsort(np.square(extended).sum(axis=1), kind="stable")[:_BEAM]
        sums = extended[kept]
        history.append(np.divmod(kept, len(rows)))
    choices = []
    way = 0
    for earlier_ways, rows in reversed(history):
        choices.append(int(rows[way]))
        way = earlier_ways[way]
    return choices[::-1]
