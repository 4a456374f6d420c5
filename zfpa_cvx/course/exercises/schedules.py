"""Lesson 8: when the gap is not zero.

A *cell* is a `Problem` whose beta holds every user's cost if it had the subchannel alone.
Its *owners* are the one user that each subchannel serves. A user's *count* is the number of
subchannels that it owns, and its *fee* is what it pays for each.
"""

from collections.abc import Callable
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


def _cells_with_fees() -> list[Arguments]:
    """Each adds (fees, least, most) to a priced cell.

    Some user always pays no fee, so a student who lets a subchannel stay idle gets the same bound.
    """
    first, second, third = _priced_cells()
    return [
        (*first, np.array([0, -0.9]), np.array([0, 2]), np.array([3, 3])),
        (*second, np.array([-0.5, 3.0, 0]), np.array([1, 0, 1]), np.array([3, 1, 3])),
        (*third, np.array([0, 1.5]), np.array([0, 1]), np.array([4, 2])),
    ]


def _auctions(earnings: np.ndarray, fees: np.ndarray) -> float:
    """Σ_n max_k (φ_nk − μ_k)."""
    return (earnings - fees).max(axis=1).sum()


def _auctions_won_before_fees(earnings: np.ndarray, fees: np.ndarray) -> float:
    return np.sum(earnings.max(axis=1) - fees[earnings.argmax(axis=1)])


def _handed_back(fees: np.ndarray, least: np.ndarray, most: np.ndarray) -> float:
    """Σ_k max(μ_k least_k, μ_k most_k)."""
    return np.maximum(fees * least, fees * most).sum()


def _count_bound_with(
    auctions: Callable[..., float] = _auctions, handed_back: Callable[..., float] = _handed_back
) -> Callable[..., float]:
    """The bound on a part with limits on counts. A mistake replaces one of its two terms."""

    def count_bound(
        cell: Problem,
        theta: float,
        delta: np.ndarray,
        fees: np.ndarray,
        least: np.ndarray,
        most: np.ndarray,
    ) -> float:
        earned = auctions(_earnings(cell, theta, delta), fees)
        refund = handed_back(fees, least, most)
        return float(theta * cell.budget - delta @ cell.min_rates + earned + refund)

    return count_bound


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
    "8.4": Exercise(
        cases=_cells_with_fees,
        solution=_count_bound_with(),
        hint="Each user bids its earning less its fee. Then add the most that its fees can total.",
        mistakes={
            "That is the bound of exercise 8.2. It takes no account of the fees.": (
                lambda cell, theta, delta, *_: _schedule_bound(cell, theta, delta)
            ),
            "You hand the fees back, but never charge them. Take each off its user's bids.": (
                _count_bound_with(auctions=lambda earnings, fees: _auctions(earnings, 0 * fees))
            ),
            "You add the fees to the bids. A user pays its fee, so take it off.": (
                _count_bound_with(auctions=lambda earnings, fees: _auctions(earnings, -fees))
            ),
            "You choose the owners before the fees. A fee can change who wins.": (
                _count_bound_with(auctions=_auctions_won_before_fees)
            ),
            "You charge the fees, but hand nothing back. Add the most that they can total.": (
                _count_bound_with(handed_back=lambda fees, least, most: 0)
            ),
            "You always hand back fee × most. At which count is a negative fee's total highest?": (
                _count_bound_with(handed_back=lambda fees, least, most: fees @ most)
            ),
            "You always hand back fee × least. At which count is a positive fee's total highest?": (
                _count_bound_with(handed_back=lambda fees, least, most: fees @ least)
            ),
            "You hand back the least that the fees can total. A bound needs the most.": (
                _count_bound_with(
                    handed_back=lambda fees, least, most: -_handed_back(-fees, least, most)
                )
            ),
        },
    ),
}
