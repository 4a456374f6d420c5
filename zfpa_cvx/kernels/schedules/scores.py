"""A schedule as the searches hold it, and its exact score.

Here a schedule is its costs `beta`, with zeros where a user is not served. They are stored (K, N),
so that a user's pairs lie together.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.checks import Floats, Ints
from ..compiling import allocating_kernel, kernel
from ..forms import LN2, PairForm
from ..powers.exact import fill_above_floors
from ..powers.floors import floor_of, lay_floors, rate_of
from ..workspace import Workspace, new_scratch, workspace
from .gram_schmidt import greedy_costs
from .moves import UserMultipliers

_HOPELESS = 1e6  # the strain of a user whom no power can satisfy
_FLOOD = 1e150  # stands in for an infinite water level
_NO_THRESHOLD = 2.0  # above any correlation


class Downlink(NamedTuple):
    """A joint problem as kernels read it."""

    channels: np.ndarray  # (N, K, M)
    noise: Floats  # (N, K)
    budget: float
    weights: Floats  # (K,)
    min_rates: Floats  # (K,)
    max_rate: float  # infinite without a cap
    dependence: float  # see `greedy_costs`
    places: int  # the most users in a group


@allocating_kernel
def group_on(beta: Floats, n: int) -> Ints:
    """The users served on subchannel n, in order."""
    group = np.empty(beta.shape[0], np.int64)
    size = 0
    for k in range(beta.shape[0]):
        group[size] = k
        size += beta[k, n] > 0
    return group[:size]


@allocating_kernel
def regroup(cell: Downlink, beta: Floats, n: int, group: Ints, leaves: int, joins: int) -> None:
    """Serve on subchannel n the `group`, without its member number `leaves`, and with user `joins`.

    A number past the end means nobody. Users with dependent channels are left out.
    """
    _, n_users, n_antennas = cell.channels.shape
    for k in range(n_users):
        beta[k, n] = 1.0 if k == joins else 0.0
    for j in range(group.size):
        if j != leaves:
            beta[group[j], n] = 1.0
    members = group_on(beta, n)
    channels = np.empty((1, members.size, n_antennas), np.complex128)
    allowed = np.empty((1, members.size), np.bool_)
    costs = np.empty((1, members.size))
    for i in range(members.size):
        allowed[0, i] = True
        costs[0, i] = 0.0
        for m in range(n_antennas):
            channels[0, i, m] = cell.channels[n, members[i], m]
    greedy_costs(channels, allowed, np.float64(_NO_THRESHOLD), cell.dependence, cell.places, costs)
    for i in range(members.size):
        beta[members[i], n] = costs[0, i] * cell.noise[n, members[i]]


@allocating_kernel
def _pair_form(cell: Downlink, beta: Floats) -> PairForm:
    start = np.empty(beta.shape[0] + 1, np.uint32)
    costs = np.empty(beta.size)
    count = 0
    start[0] = 0
    for k in range(beta.shape[0]):
        for n in range(beta.shape[1]):
            costs[count] = beta[k, n]
            count += beta[k, n] > 0
        start[k + 1] = count
    return PairForm(start, costs[:count], cell.budget, cell.weights, cell.min_rates, cell.max_rate)


@kernel
def _strain(problem: PairForm, work: Workspace, multipliers: UserMultipliers) -> float:
    """min_power / budget, but logarithmic in each large need, so that none hides the others."""
    total = 0.0
    for k in range(problem.weights.size):
        if work.height[k] < 1e250:
            need = 0.0
            for i in range(problem.start[k], problem.start[k + 1]):
                need += work.floor_power[i] / problem.budget
            total += need if need < 1 else 1.0 + math.log(need)
            multipliers.level[k] = floor_of(work, k)
            multipliers.rate_multiplier[k] = multipliers.level[k] / (
                problem.budget * max(need, 1.0)
            )
        else:
            count = problem.start[k + 1] - problem.start[k]
            total += _HOPELESS * (1.0 + 1.0 / (1.0 + count))
            multipliers.level[k] = _FLOOD
            multipliers.rate_multiplier[k] = _HOPELESS
    return total


@allocating_kernel
def score_schedule(cell: Downlink, beta: Floats, multipliers: UserMultipliers) -> float:
    """The objective, or minus the strain if the schedule is infeasible. Fills in `multipliers`."""
    problem = _pair_form(cell, beta)
    users = cell.weights.size
    pairs = problem.beta.size
    work = workspace(new_scratch(users, pairs), np.zeros(pairs), np.zeros(users), np.zeros(users))
    _, spare = lay_floors(problem, work)
    if spare < 0:
        return -_strain(problem, work, multipliers)
    theta, _ = fill_above_floors(problem, work, spare, True)
    objective = 0.0
    for k in range(users):
        if problem.start[k] < problem.start[k + 1]:
            objective += cell.weights[k] * rate_of(problem, work.power, k)
        multipliers.rate_multiplier[k] = (cell.weights[k] + work.delta[k]) / LN2
        multipliers.level[k] = multipliers.rate_multiplier[k] / theta if theta > 0 else _FLOOD
    return objective
