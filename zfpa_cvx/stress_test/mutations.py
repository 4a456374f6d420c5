"""Changed copies of a problem, for the search to try."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..problems.floors import largest_feasible_scale
from ..problems.limits import Limit
from ..problems.problem import Problem
from ..support.checks import Bools, Floats


def served_users(beta: Floats) -> Bools:
    """(K,) Who has a subchannel."""
    return np.asarray(beta.any(axis=0))


def used_subchannels(beta: Floats) -> Bools:
    """(N,) Which ones serve anybody."""
    return np.asarray(beta.any(axis=1))


def tightness_of(problem: Problem) -> float:
    """s: 0 without minimum rates, 1 where they take the whole budget, and over 1 beyond that."""
    if not problem.min_rates.any():
        return 0.0
    scale = largest_feasible_scale(problem.pair_form)
    return 1 / scale if scale else np.inf


def with_tightness(problem: Problem, tightness: float) -> Problem:
    """The minimum rates scaled to this tightness, if some scale of them can be met."""
    now = tightness_of(problem)
    if now in (0, np.inf):
        return problem
    return replace(problem, min_rates=problem.min_rates * (tightness / now))


def in_unit(problem: Problem, unit: float) -> Problem:
    """The same problem, with every power divided by `unit`."""
    limits = {
        name: Limit.from_terms(
            limit.bound / unit, limit.row, limit.subchannel, limit.user, limit.coefficient
        )
        for name, limit in problem.limits.items()
    }
    return replace(problem, beta=problem.beta / unit, budget=problem.budget / unit, limits=limits)


def without_pairs(problem: Problem, dropped: Bools) -> Problem:
    """The pairs marked in `dropped` (N, K) unscheduled. A user left with none loses its rate."""
    beta = np.where(dropped, 0.0, problem.beta)
    return replace(problem, beta=beta, min_rates=problem.min_rates * served_users(beta))


def part_of(problem: Problem, subchannels: Bools, users: Bools) -> Problem:
    """Only the marked subchannels (N,) and users (K,)."""
    return replace(
        problem,
        beta=problem.beta[np.ix_(subchannels, users)],
        weights=problem.weights[users],
        min_rates=problem.min_rates[users],
        limits=_part_of_limits(problem.limits, subchannels, users),
    )


def _part_of_limits(
    limits: Mapping[str, Limit], subchannels: Bools, users: Bools
) -> dict[str, Limit]:
    new_subchannel = np.cumsum(subchannels) - 1
    new_user = np.cumsum(users) - 1
    parts = {}
    for name, limit in limits.items():
        kept = subchannels[limit.subchannel] & users[limit.user]
        if not kept.any():
            continue
        old_rows, new_row = np.unique(limit.row[kept], return_inverse=True)
        parts[name] = Limit.from_terms(
            limit.bound[old_rows] if limit.bound.ndim else limit.bound,
            new_row,
            new_subchannel[limit.subchannel[kept]],
            new_user[limit.user[kept]],
            limit.coefficient[kept],
        )
    return parts
