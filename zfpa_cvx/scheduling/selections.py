"""Selections that prove nothing. Each gives an (N, K) schedule that `with_schedule` accepts."""

import math
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..channels.zero_forcing import dependence_limit, schedule_costs
from ..kernels.schedules.gram_schmidt import greedy_costs
from ..kernels.schedules.local_search import grow_greedily, improve_schedule, roam
from ..kernels.schedules.moves import UserMultipliers
from ..kernels.schedules.scores import Downlink
from ..problems.joint import JointProblem
from ..support.checks import Bools, Floats
from ..support.threads import map_on_threads
from .equal_power_moves import greedy_groups, locally_best

KICK_WORK = 1e7  # what `rate-aware` spends beyond its first local optimum, in pairs solved


class ScoredSchedule(NamedTuple):
    schedule: Bools
    score: float  # the objective; if infeasible, negative and the lower the more power it needs


def best_of(candidates: Iterable[ScoredSchedule]) -> ScoredSchedule:
    """The first of those with the highest score."""
    return max(candidates, key=lambda candidate: candidate.score)


def sus(joint: JointProblem, sus_threshold: float | None = None) -> Bools:
    """Semiorthogonal user selection, which looks only at the channels."""
    return schedule_costs(joint.H, "sus", sus_threshold, joint.max_streams) > 0


def round_robin(joint: JointProblem, slot: int = 0) -> Bools:
    """Users take the places of each subchannel in turn. A dependent one is left out.

    Each slot goes on with the user at whom the slot before it stopped.
    """
    places = joint.places
    turns = np.arange(joint.n_subchannels * places)
    first_user = slot * turns.size
    invited = np.zeros((joint.n_subchannels, joint.n_users), bool)
    invited[turns // places, (first_user + turns) % joint.n_users] = True
    return without_dependent_users(joint, invited)


def without_dependent_users(joint: JointProblem, invited: Bools) -> Bools:
    """As much of this (N, K) schedule as zero forcing can serve."""
    channels = np.array(joint.H, np.complex128, order="C")
    costs = np.zeros(invited.shape)
    greedy_costs(channels, invited, math.inf, dependence_limit(joint.H), joint.places, costs)
    return costs > 0


def greedy(joint: JointProblem) -> Bools:
    """On each subchannel, add the user who most raises the weighted rate, until none does.

    Each subchannel has an equal share of the budget, which it water-fills unless the power rule
    fixes the powers. Minimum rates are ignored.
    """
    if joint.rule.fixes_powers:
        return greedy_groups(joint)
    cell = downlink_of(joint)._replace(
        budget=joint.budget / joint.n_subchannels, min_rates=np.zeros(joint.n_users)
    )
    beta = np.zeros((joint.n_subchannels, joint.n_users, 1))
    for n in range(joint.n_subchannels):
        alone = cell._replace(channels=cell.channels[n : n + 1], noise=cell.noise[n : n + 1])
        grow_greedily(alone, beta[n])
    return beta[:, :, 0] > 0


def max_ci(joint: JointProblem) -> Bools:
    """`greedy` with weights of 1. With one antenna, that serves the highest SINR."""
    return greedy(replace(joint, weights=np.ones(joint.n_users)))


def rate_aware(joint: JointProblem, sus_threshold: float | None = None) -> Bools:
    """A local search from `sus` that heeds the weights and the minimum rates."""
    start = sus(joint, sus_threshold)
    if joint.rule.fixes_powers:
        return locally_best(joint, start)
    return improved(downlink_of(joint), start, KICK_WORK).schedule


def improved(cell: Downlink, schedule: Bools, work: float = 0.0) -> ScoredSchedule:
    """Local search from `schedule`, which loses its dependent users first.

    Without `work` it stops at the first local optimum.
    """
    beta = np.array(schedule.T, float, order="C")
    score = improve_schedule(cell, beta, float(work))
    return ScoredSchedule(np.ascontiguousarray(beta.T > 0), score)


def roamed(
    cell: Downlink, schedule: Bools, chosen: Bools, multipliers: UserMultipliers, steps: int
) -> Floats:
    """(N, K) costs of the best groups that a tabu search from `schedule` finds at these prices.

    Only the subchannels marked in `chosen` (N,) are searched. The others are left empty.
    """
    beta = np.array(schedule.T & chosen, float, order="C")
    subchannels = np.flatnonzero(chosen).tolist()
    map_on_threads(lambda n: roam(cell, beta, n, multipliers, steps), subchannels)
    return beta.T


def downlink_of(joint: JointProblem) -> Downlink:
    return Downlink(
        channels=np.array(joint.H, np.complex128, order="C"),
        noise=np.broadcast_to(joint.noise, joint.H.shape[:2]).copy(),
        budget=joint.budget,
        weights=joint.weights.copy(),
        min_rates=joint.min_rates.copy(),
        max_rate=joint.max_rate or math.inf,
        dependence=dependence_limit(joint.H),
        places=joint.places,
    )
