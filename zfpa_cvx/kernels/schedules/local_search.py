"""Local search over schedules: allocate, reassign a subchannel, allocate again.

The duals of the present schedule suggest moves, and the exact solution judges them. While the
schedule is infeasible, the floors stand in for the duals and the aim is to need less power.
Schedules are (K, N) costs, as in `scores`.
"""

import math

import numpy as np

from ...support.checks import Floats
from ..compiling import allocating_kernel, kernel
from ..forms import LN2
from .moves import UserMultipliers, move_gains
from .scores import Downlink, group_on, regroup, score_schedule

_TRIES = 6  # moves judged exactly on each visit to a subchannel
_SWEEPS = 40
_KICKS = 12  # forced moves tried on each subchannel
_TENURE = 4  # a user who joins stays for about this many steps; one who leaves, twice as many
_NOTICEABLE = 1e-12  # of the score


@allocating_kernel
def _blank_multipliers(cell: Downlink) -> UserMultipliers:
    n_users = cell.weights.size
    return UserMultipliers(np.zeros(n_users), np.zeros(n_users), math.expm1(cell.max_rate * LN2))


@kernel
def _copy_into(target: Floats, source: Floats) -> None:
    for k in range(source.shape[0]):
        for n in range(source.shape[1]):
            target[k, n] = source[k, n]


@kernel
def _take_best(gains: Floats) -> tuple[float, int, int]:
    """Strike out the best move. Returns its gain, who leaves and who joins."""
    best = -math.inf
    leaves = 0
    joins = 0
    for j in range(gains.shape[0]):
        for k in range(gains.shape[1]):
            if gains[j, k] > best:
                best = gains[j, k]
                leaves = j
                joins = k
    gains[leaves, joins] = -math.inf
    return best, leaves, joins


@allocating_kernel
def _descend(cell: Downlink, beta: Floats, held: int, is_thorough: bool) -> tuple[float, int]:
    """Improve all subchannels but `held` (N for none) to a standstill: the score and the steps.

    A thorough descent ends only where no single move is better.
    """
    n_users, n_subchannels = beta.shape
    multipliers = _blank_multipliers(cell)
    trial_multipliers = _blank_multipliers(cell)
    score = score_schedule(cell, beta, multipliers)
    steps = 1
    idle = 0
    for visit in range(_SWEEPS * n_subchannels):
        n = visit % n_subchannels
        idle += 1
        if idle > n_subchannels:
            break
        if n == held:
            continue
        group = group_on(beta, n)
        gains = move_gains(cell.channels[n], cell.noise[n], group, multipliers, cell.places)
        steps += 1
        for _ in range(gains.size if is_thorough else _TRIES):
            gain, leaves, joins = _take_best(gains)
            # Only the duals of a feasible schedule put a ceiling on what a move gains.
            if gain <= (-math.inf if is_thorough and score < 0 else _NOTICEABLE * abs(score)):
                break
            regroup(cell, beta, n, group, leaves, joins)
            trial_score = score_schedule(cell, beta, trial_multipliers)
            steps += 1
            if trial_score > score + _NOTICEABLE * abs(score):
                score = trial_score
                multipliers, trial_multipliers = trial_multipliers, multipliers
                idle = 0
                break
            regroup(cell, beta, n, group, group.size, n_users)
    return score, steps


@allocating_kernel
def improve_schedule(cell: Downlink, beta: Floats, allowance: float) -> float:
    """Improve the schedule in place, and return its score. Any positive cost marks a user served.

    At a local optimum it forces one move, lets the other subchannels adapt, and keeps a gain.
    `allowance` limits that. It counts pairs solved, not time, so that the result is reproducible.
    """
    n_users, n_subchannels = beta.shape
    for n in range(n_subchannels):
        group = group_on(beta, n)
        regroup(cell, beta, n, group, group.size, n_users)
    score, _ = _descend(cell, beta, n_subchannels, False)
    if allowance == 0:
        return score
    work_of_step = n_subchannels * cell.places + 200
    multipliers = _blank_multipliers(cell)
    trial = np.empty((n_users, n_subchannels))
    kick = 0
    while kick < _KICKS * n_subchannels and allowance > 0:
        rank, n = divmod(kick, n_subchannels)
        kick += 1
        group = group_on(beta, n)
        score_schedule(cell, beta, multipliers)
        gains = move_gains(cell.channels[n], cell.noise[n], group, multipliers, cell.places)
        for _ in range(rank):
            _take_best(gains)
        gain, leaves, joins = _take_best(gains)
        if gain == -math.inf:
            continue
        _copy_into(trial, beta)
        regroup(cell, trial, n, group, leaves, joins)
        _, steps_while_held = _descend(cell, trial, n, False)
        trial_score, steps = _descend(cell, trial, n_subchannels, False)
        allowance -= (steps_while_held + steps) * work_of_step
        if trial_score > score + _NOTICEABLE * abs(score):
            _copy_into(beta, trial)
            score = trial_score
            kick = 0
    return _descend(cell, beta, n_subchannels, True)[0]


@allocating_kernel
def grow_greedily(cell: Downlink, beta: Floats) -> None:
    """In a cell of one subchannel, keep adding the user who raises the score most, if any does."""
    n = beta.shape[1] - 1  # the only one
    nobody = beta.shape[0]
    multipliers = _blank_multipliers(cell)
    score = 0.0
    for _ in range(cell.places):
        group = group_on(beta, n)
        newcomer = nobody
        for k in range(beta.shape[0]):
            regroup(cell, beta, n, group, group.size, k)
            if group_on(beta, n).size > group.size:
                trial_score = score_schedule(cell, beta, multipliers)
                if trial_score > score * (1.0 + _NOTICEABLE):
                    score = trial_score
                    newcomer = k
        regroup(cell, beta, n, group, group.size, newcomer)
        if newcomer == nobody:
            return


@allocating_kernel
def roam(cell: Downlink, beta: Floats, n: int, multipliers: UserMultipliers, steps: int) -> None:
    """Tabu search for the group that earns most on subchannel n, at fixed prices.

    It takes the best move even at a loss, and leaves the best group that it has met in `beta`.
    """
    nobody = beta.shape[0]
    free_from = np.zeros(nobody + 1, np.int64)  # the step at which each user may move again
    best_group = group_on(beta, n)
    deficit = 0.0  # against the best group
    for step in range(steps):
        group = group_on(beta, n)
        gains = move_gains(cell.channels[n], cell.noise[n], group, multipliers, cell.places)
        for j in range(gains.shape[0]):
            is_held = j < group.size and free_from[group[j]] > step
            for k in range(gains.shape[1]):
                if (is_held or free_from[k] > step) and gains[j, k] <= deficit * (1.0 + 1e-6):
                    gains[j, k] = -math.inf
        gain, leaves, joins = _take_best(gains)
        if gain == -math.inf:
            break
        regroup(cell, beta, n, group, leaves, joins)
        if leaves < group.size:
            free_from[group[leaves]] = step + 2 * _TENURE + step % _TENURE
        if joins < nobody:
            free_from[joins] = step + _TENURE - step % 2
        deficit -= gain
        if deficit < 0:
            deficit = 0.0
            best_group = group_on(beta, n)
    regroup(cell, beta, n, best_group, best_group.size, nobody)
