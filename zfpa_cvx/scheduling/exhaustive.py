"""The truly best schedule of a cell so small that its schedules can be listed."""

import math
from functools import reduce
from itertools import combinations

import numpy as np

from ..kernels.schedules.gram_schmidt import greedy_costs
from ..kernels.schedules.moves import UserMultipliers
from ..kernels.schedules.scores import Downlink, score_schedule
from ..problems.joint import JointProblem
from ..proofs.joint.groups import Geometry
from ..support.checks import Floats
from .responses import Prices, respond
from .selections import ScoredSchedule, downlink_of

_MOST_SCHEDULES = 10_000  # at an effort of 1
_MOST_GROUPS = 1_000  # at any effort, since a table of them is kept

_ROUNDING = 1e-12  # of the terms of a ceiling


def is_listable(joint: JointProblem, effort: float) -> bool:
    """Empty groups do not count: to serve someone there, if only with no power, never hurts."""
    n_groups = sum(math.comb(joint.n_users, size) for size in _group_sizes(joint))
    if n_groups > _MOST_GROUPS:
        return False
    return joint.n_subchannels * math.log(n_groups) <= math.log(_MOST_SCHEDULES * effort)


def best_of_all(
    joint: JointProblem, geometry: Geometry, prices: Prices, known: ScoredSchedule
) -> ScoredSchedule:
    """The best feasible schedule there is, or `known` if none beats it.

    Any `prices` with theta > 0 put a ceiling on each schedule. Good ones leave few to be solved.
    """
    cell = downlink_of(joint)
    costs = _costs_of_groups(joint, cell)
    gains = np.divide(1.0, costs, out=np.zeros(costs.shape), where=costs > 0)
    response = respond(geometry, gains, prices.theta, joint.weights + prices.delta)
    earnings = reduce(_each_with_each, response.earnings.sum(axis=2))
    incomes = prices.theta * joint.budget + earnings
    ceilings = incomes * (1 + _ROUNDING) - prices.delta @ joint.min_rates

    n_subchannels, n_groups, n_users = costs.shape
    subchannels = np.arange(n_subchannels)
    place_values = n_groups ** subchannels[::-1]  # a schedule's number has a digit for each
    multipliers = UserMultipliers(np.zeros(n_users), np.zeros(n_users), geometry.top_snr)
    best = known
    for number in np.argsort(-ceilings, kind="stable"):
        if ceilings[number] < max(best.score, 0.0):
            break
        beta = costs[subchannels, number // place_values % n_groups]
        score = score_schedule(cell, np.array(beta.T, order="C"), multipliers)
        if score >= 0 and score > best.score + _ROUNDING * abs(best.score):
            best = ScoredSchedule(beta > 0, score)
    return best


def _group_sizes(joint: JointProblem) -> range:
    return range(1, min(joint.n_users, joint.n_antennas) + 1)


def _each_with_each(first: Floats, second: Floats) -> Floats:
    return np.add.outer(first, second).ravel()


def _costs_of_groups(joint: JointProblem, cell: Downlink) -> Floats:
    """(N, groups, K) Zero for a user who is not in the group, or is dependent on the others."""
    users = range(joint.n_users)
    groups = [list(group) for size in _group_sizes(joint) for group in combinations(users, size)]
    costs = np.zeros((joint.n_subchannels, len(groups), joint.n_users))
    for rank, group in enumerate(groups):
        channels = np.array(cell.channels[:, group], order="C")
        found = np.zeros(channels.shape[:2])
        greedy_costs(channels, np.ones(found.shape, bool), math.inf, cell.dependence, found)
        costs[:, rank, group] = found * cell.noise[:, group]
    return costs
