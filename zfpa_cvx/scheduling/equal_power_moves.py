"""Greedy and local search where the schedule alone decides the rates, as at equal power."""

import numpy as np

from ..problems.joint import JointProblem
from ..support.checks import Bools, Floats, Ints

_INDEPENDENT = 1e-9  # of a user's energy must be orthogonal to the group that it joins
_NOTICEABLE = 1e-12  # of a weighted rate or a shortfall
_MOST_SWEEPS = 40


def greedy_groups(joint: JointProblem) -> Bools:
    """(N, K) On each subchannel, add the user who most raises the weighted rate, until none does.

    Of users who raise it alike, as under a rate table, the one with the highest SNR is taken.
    """
    schedule = np.zeros(joint.H.shape[:2], bool)
    growing = np.arange(joint.n_subchannels)
    members = np.zeros((growing.size, 0), int)
    values = np.zeros(growing.size)
    for _ in range(joint.places):
        snr, users = _with_each_newcomer(joint, growing, members)
        totals = (joint.weights[users] * joint.rule.bits(snr)).sum(axis=2)
        is_best = totals >= totals.max(axis=1, keepdims=True) * (1 - _NOTICEABLE)
        newcomers = np.where(is_best, snr[:, :, -1], -1.0).argmax(axis=1)
        reached = totals[np.arange(growing.size), newcomers]
        gains = reached > values * (1 + _NOTICEABLE)
        growing = growing[gains]
        members = np.column_stack([members, newcomers])[gains]
        values = reached[gains]
        schedule[growing, members[:, -1]] = True
        if not growing.size:
            break
    return schedule


def locally_best(joint: JointProblem, start: Bools) -> Bools:
    """Add, drop or swap one user at a time, for less shortfall or else more weighted rate."""
    schedule = start.copy()
    rates = joint.rule.bits(joint.snr_at_equal_power(schedule))  # (N, K)
    _meet_rates_cheaply(joint, schedule, rates)
    idle = 0
    for visit in range(_MOST_SWEEPS * len(schedule)):
        n = visit % len(schedule)
        groups, group_rates = _neighbours(joint, n, np.flatnonzero(schedule[n]))
        totals = rates.sum(axis=0) + np.vstack([0 * rates[n], group_rates - rates[n]])
        best = best_of_rates(joint, totals)
        idle = 0 if best else idle + 1
        if idle == len(schedule):
            break
        if best:
            schedule[n] = groups[best - 1]
            rates[n] = group_rates[best - 1]
    return schedule


def best_of_rates(joint: JointProblem, rates: Floats) -> int:
    """The row of (R, K) with the least shortfall, and of those the most weighted rate.

    It is the first, unless another is noticeably better.
    """
    shortfalls = _shortfalls(joint, rates)
    values = np.where(shortfalls <= shortfalls.min() + _NOTICEABLE, rates @ joint.weights, -1.0)
    return int(values.argmax()) if values.max() > values[0] + _NOTICEABLE * abs(values[0]) else 0


def _shortfalls(joint: JointProblem, rates: Floats) -> Floats:
    """For (..., K) rates, the sum of the shares by which they miss their minimum."""
    is_realtime = joint.min_rates > 0
    return (1 - rates[..., is_realtime] / joint.min_rates[is_realtime]).clip(0).sum(axis=-1)


def _meet_rates_cheaply(joint: JointProblem, schedule: Bools, rates: Floats) -> None:
    """Keep making the move, on any subchannel, that loses least for the shortfall that it mends.

    `schedule` and its (N, K) `rates` change in place.
    """
    moves: dict[int, tuple[Bools, Floats]] = {}
    while (shortfall := _shortfalls(joint, rates.sum(axis=0))) > _NOTICEABLE:
        best = (-np.inf, 0, 0)
        for n in range(len(schedule)):
            if n not in moves:
                moves[n] = _neighbours(joint, n, np.flatnonzero(schedule[n]))
            changes = moves[n][1] - rates[n]
            mended = shortfall - _shortfalls(joint, rates.sum(axis=0) + changes)
            merits = np.full(mended.size, -np.inf)
            np.divide(changes @ joint.weights, mended, out=merits, where=mended > _NOTICEABLE)
            best = max(best, (merits.max(), n, int(merits.argmax())))
        merit, n, move = best
        if merit == -np.inf:
            return
        groups, group_rates = moves.pop(n)
        schedule[n] = groups[move]
        rates[n] = group_rates[move]


def _neighbours(joint: JointProblem, n: int, group: Ints) -> tuple[Bools, Floats]:
    """The (G, K) groups that one move makes of this one, and their (G, K) rates."""
    # Each base gets a newcomer. Without two members, the return of one of them is a drop.
    bases = [group[None]] if group.size < joint.places else []
    each = np.eye(group.size, dtype=bool)
    for is_gone in (each, each | np.roll(each, 1, axis=1))[: group.size]:
        bases.append(np.broadcast_to(group, each.shape)[~is_gone].reshape(group.size, -1))
    all_snr = [np.zeros((1, joint.n_users))]  # of the empty group
    for members in bases:
        snr, users = _with_each_newcomer(joint, np.full(len(members), n), members)
        by_user = np.zeros((*snr.shape[:2], joint.n_users))
        np.put_along_axis(by_user, users, snr, axis=2)
        if members.shape[1] < group.size - 1:
            by_user = by_user[:, group]
        all_snr.append(by_user.reshape(-1, joint.n_users))
    snr = np.vstack(all_snr)
    return snr > 0, joint.rule.bits(snr)


def _with_each_newcomer(
    joint: JointProblem, subchannels: Ints, members: Ints
) -> tuple[Floats, Ints]:
    """The SNRs (S, K, m + 1) if user k joins the m members on each subchannel, and whose they are.

    They are all 0 where it cannot join. With x the coefficients of its channel on the members'
    and e the energy that is left, its cost is 1 / e, and member i's rises by |x_i|² / e.
    """
    channels = joint.H[subchannels].astype(complex)
    norms = np.linalg.norm(channels, axis=2)
    directions = channels / np.where(norms > 0, norms, 1.0)[:, :, None]
    seated = np.take_along_axis(directions, members[:, :, None], axis=1)
    inverse = np.linalg.pinv(seated)  # (S, M, m)
    coefficients = directions @ inverse
    left = np.linalg.norm(directions - coefficients @ seated, axis=2)[:, :, None] ** 2
    can_join = left > _INDEPENDENT
    left = np.where(can_join, left, 1.0)
    own_costs = np.linalg.norm(inverse, axis=1)[:, None] ** 2
    costs = np.concatenate([own_costs + np.abs(coefficients) ** 2 / left, 1 / left], axis=2)

    users = np.empty(costs.shape, int)
    users[:, :, :-1] = members[:, None]
    users[:, :, -1] = np.arange(joint.n_users)
    alone = joint.sinr[subchannels[:, None, None], users]
    return can_join * alone / (costs * (members.shape[1] + 1)), users
