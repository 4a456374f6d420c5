"""Lesson 8: when the gap is not zero.

A *cell* is a `Problem` whose beta holds every user's cost if it had the subchannel alone.
Its *owners* are the one user that each subchannel serves.
"""

from dataclasses import replace
from itertools import product

import numpy as np

from ...problems.problem import Problem
from ..answers import read_owners
from ..marker import Arguments, Exercise
from . import common

_BEST_SCHEDULE = "any best schedule, to a relative 1e-09 in the objective"


def _cells() -> list[Problem]:
    return [
        Problem([[1.0, 2], [1.0, 5], [0.5, 9]], 12, [1, 1], [0, 2]),
        Problem([[0.5, 1, 4], [1, 1.5, 2], [0.2, 3, 6]], 20, [1, 3, 1], [0, 0, 1]),
        Problem([[10, 30], [10, 30], [10, 30], [20, 90]], 400, [1, 0.5], [0, 3]),  # with ties
    ]


def _priced_cells() -> list[Arguments]:
    first, second, third = _cells()
    return [
        (first, 0.3, np.array([0, 0.8])),
        (second, 0.5, np.array([0, 0, 2.0])),
        (third, 0.01, np.array([0, 1.2])),
    ]


def _earnings(cell: Problem, theta: float, delta: np.ndarray) -> np.ndarray:
    power = common.response(cell, theta, delta)
    return (cell.weights + delta) * common.pair_bits(cell, power) - theta * power


def _schedule_bound(cell: Problem, theta: float, delta: np.ndarray) -> float:
    earned = _earnings(cell, theta, delta).max(axis=1).sum()
    return theta * cell.budget - delta @ cell.min_rates + earned


def _scheduled(cell: Problem, owners: np.ndarray) -> Problem:
    return replace(cell, beta=cell.beta * np.eye(cell.n_users)[owners])


def _primal_value(cell: Problem, theta: float, delta: np.ndarray) -> float:
    problem = _scheduled(cell, _earnings(cell, theta, delta).argmax(axis=1))
    return common.objective(problem, common.response(problem, theta, delta))


def _value(cell: Problem, owners: np.ndarray) -> float:
    """The schedule's optimum, or −∞ if it cannot meet the minimum rates."""
    best = common.optimum(_scheduled(cell, owners))
    return -np.inf if best.objective is None else best.objective


def _candidates(shares: np.ndarray) -> np.ndarray:
    """Who may own each subchannel (N, K): those with a share of it, or anyone if it is idle."""
    return (shares > 0) | ~shares.any(axis=1, keepdims=True)


def _round_shares(cell: Problem, shares: np.ndarray) -> np.ndarray:
    schedules = product(*map(np.flatnonzero, _candidates(shares)))
    return max(map(np.array, schedules), key=lambda owners: _value(cell, owners))


def _best_owners(cell: Problem) -> np.ndarray:
    return _round_shares(cell, np.ones(cell.beta.shape))


def _rounding_fault(owners: np.ndarray, cell: Problem, shares: np.ndarray) -> str | None:
    if not _candidates(shares)[np.arange(owners.size), owners].all():
        return "You give a subchannel to a user that has no share of it."
    value = _value(cell, owners)
    if value == -np.inf:
        return f"No powers meet the minimum rates with your schedule, {owners.tolist()}."
    if value < _value(cell, _round_shares(cell, shares)) * (1 - 1e-9):
        return f"Your schedule, {owners.tolist()}, is feasible, but a better one exists."
    return None


def _shared_cells() -> list[Arguments]:
    first, second, third = _cells()
    return [
        (first, np.array([[0.6, 0.4], [0.7, 0.3], [1, 0]])),
        (second, np.array([[0, 1, 0], [0, 0.7, 0.3], [0.8, 0.2, 0]])),
        (third, np.array([[0, 1], [0.55, 0.45], [0.6, 0.4], [0, 1]])),
        (Problem([[1, 2], [90, 70]], 2), np.array([[1.0, 0], [0, 0]])),  # one is idle
    ]


EXERCISES = {
    "8.1": Exercise(
        cases=lambda: [(cell,) for cell in _cells()],
        solution=_best_owners,
        read=read_owners,
        fault=lambda owners, cell: _rounding_fault(owners, cell, np.ones(cell.beta.shape)),
        standard=_BEST_SCHEDULE,
        hint="Try every schedule with itertools.product, and skip those that are infeasible.",
        mistakes={
            "The cheapest user is not always the best: weights and minimum rates matter.": (
                lambda cell: cell.beta.argmin(axis=1)
            ),
            common.FORGOT_FLOORS: lambda cell: _best_owners(replace(cell, min_rates=0)),
            common.FORGOT_WEIGHTS: lambda cell: _best_owners(replace(cell, weights=1)),
        },
    ),
    "8.2": Exercise(
        cases=_priced_cells,
        solution=_schedule_bound,
        hint="Add θP − δ·d to the sum, over subchannels, of the largest earning on each.",
        mistakes={
            "You add up all users' earnings, but a subchannel serves only one.": common.dual,
            common.PRIMAL_FOR_DUAL: _primal_value,
            "You choose the cheapest user. Choose the one that earns most at these prices.": (
                lambda cell, theta, delta: common.dual(
                    _scheduled(cell, cell.beta.argmin(axis=1)), theta, delta
                )
            ),
            common.FORGOT_FLOORS: lambda cell, theta, delta: _schedule_bound(
                replace(cell, min_rates=0), theta, delta
            ),
            common.FORGOT_WEIGHTS: lambda cell, theta, delta: _schedule_bound(
                replace(cell, weights=1), theta, delta
            ),
        },
    ),
    "8.3": Exercise(
        cases=_shared_cells,
        solution=_round_shares,
        read=read_owners,
        fault=_rounding_fault,
        standard=_BEST_SCHEDULE,
        hint="Try each choice among the users with a positive share, with fresh optimal powers.",
        mistakes={
            "The largest share can starve a real-time user. Try the other choices too.": (
                lambda cell, shares: shares.argmax(axis=1)
            ),
        },
    ),
}
