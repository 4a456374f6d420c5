"""A local search for crowded cells, in which two users trade their subchannels."""

from itertools import combinations

import numpy as np

from ..kernels.schedules.moves import UserMultipliers
from ..kernels.schedules.scores import Downlink, group_on, regroup, score_schedule
from ..support.checks import Floats
from .selections import ScoredSchedule, improved

_TRIALS = 5_000  # at an effort of 1
_NOTICEABLE = 1e-12  # of the score


def traded(cell: Downlink, start: ScoredSchedule, effort: float) -> ScoredSchedule:
    """Alternate trades with moves on one subchannel, until neither helps or the work runs out."""
    best = start
    trials_left = int(_TRIALS * effort)
    while trials_left > 0:
        beta = np.array(best.schedule.T, float, order="C")
        trials_left -= _trade_once_each(cell, beta, trials_left)
        found = improved(cell, beta.T > 0)
        if not _beats(found.score, best.score):
            break
        best = found
    return best


def _beats(score: float, other: float) -> bool:
    return score > other + _NOTICEABLE * abs(other)


def _trade_once_each(cell: Downlink, beta: Floats, most_trials: int) -> int:
    """Keep each trade that improves the schedule `beta` (K, N). Returns how many it tried."""
    n_users, n_subchannels = beta.shape
    for n in range(n_subchannels):
        group = group_on(beta, n)
        regroup(cell, beta, n, group, group.size, n_users)  # from marks to costs
    # Scoring fills these in, but nothing here reads them.
    multipliers = UserMultipliers(np.zeros(n_users), np.zeros(n_users), 0.0)
    score = score_schedule(cell, beta, multipliers)
    seats = np.argwhere(beta > 0).tolist()  # each is a user and its subchannel
    trials = 0
    for first, second in combinations(seats, 2):
        user, here = first
        other, there = second
        if beta[user, there] > 0 or beta[other, here] > 0:
            continue
        if trials == most_trials:
            break
        trials += 1
        trial = beta.copy()
        _replace(cell, trial, here, user, other)
        _replace(cell, trial, there, other, user)
        trial_score = score_schedule(cell, trial, multipliers)
        if _beats(trial_score, score):
            score = trial_score
            beta[:] = trial
            first[0] = other
            second[0] = user
    return trials


def _replace(cell: Downlink, beta: Floats, n: int, leaves: int, joins: int) -> None:
    beta[leaves, n] = 0.0
    group = group_on(beta, n)
    regroup(cell, beta, n, group, group.size, joins)
