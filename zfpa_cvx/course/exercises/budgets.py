"""Lesson 7: primal decomposition."""

import numpy as np

from ..marker import Arguments, Exercise
from . import common


def _users() -> list[Arguments]:
    return [
        (np.array([1.0, 2.0]), 2.0, 5.0),
        (np.array([30.0, 1.0, 7.0, 3.0, 900.0]), 0.5, 1.5),
        (np.array([0.4, 0.02, 9.0, 0.07, 1.5]), 3.0, 0.03),
        (np.array([5.0, 2.0]), 1.5, 0.0),
        (np.full(3, 0.7), 1.0, 0.0),  # their mean rounds to less than each
    ]


def _level(costs: np.ndarray, budget: float) -> float:
    """The least of the levels at which the cheapest 1, 2, ... subchannels take the budget."""
    return np.min((budget + np.cumsum(np.sort(costs))) / np.arange(1, costs.size + 1))


def _marginal(costs: np.ndarray, weight: float, budget: float) -> float:
    return weight / (_level(costs, budget) * common.LN2)


def _marginal_if_all_wet(costs: np.ndarray, weight: float, budget: float) -> float:
    return weight * costs.size / ((budget + costs.sum()) * common.LN2)


def _marginal_dropping_once(costs: np.ndarray, weight: float, budget: float) -> float:
    wet = costs <= max((budget + costs.sum()) / costs.size, costs.min())
    return _marginal_if_all_wet(costs[wet], weight, budget)


def _wishes() -> list[Arguments]:
    return [
        (np.array([4.0, 3.0, 2.0]), np.array([0.0, 1.0, 0.0]), 6.0),
        (np.array([6.0, 2.0, 1.0]), np.array([0.0, 0.0, 2.0]), 7.0),
        (np.array([90.0, 31.0, 12.0, 5.0]), np.array([10.0, 10.0, 0.0, 4.0]), 60.0),
        (np.array([0.1, -0.3, 0.2]), np.array([0.0, 0.1, 0.0]), 1.0),
        (np.full(3, 0.9), np.full(3, 0.1), np.full(3, 0.1).sum()),  # nothing is left to share
    ]


def _project(wanted: np.ndarray, least: np.ndarray, budget: float) -> np.ndarray:
    ground = least - wanted
    return least + np.maximum(_level(ground, budget - least.sum()) - ground, 0)


def _shifted(wanted: np.ndarray, least: np.ndarray, budget: float) -> np.ndarray:
    return wanted + (budget - wanted.sum()) / wanted.size


def _replies() -> list[Arguments]:
    return [
        (np.array([2.0, 2.0, 2.0]), np.array([1.0, 0.4, 0.1]), np.array([0.0, 0.0, 1.0]), 1.0),
        (np.array([5.0, 1.0, 3.0]), np.array([0.9, 0.2, 0.1]), np.array([0.0, 0.5, 3.0]), 4.0),
        (np.array([10.0, 40.0]), np.array([0.05, 0.02]), np.array([5.0, 38.0]), 200.0),
    ]


def _reallocate(
    budgets: np.ndarray, marginals: np.ndarray, least: np.ndarray, step: float
) -> np.ndarray:
    return _project(budgets + step * marginals, least, budgets.sum())


EXERCISES = {
    "7.1": Exercise(
        cases=_users,
        solution=_marginal,
        hint="Find the user's level L. With no budget, L is its smallest cost.",
        mistakes={
            "You leave out the weight.": lambda costs, weight, budget: _marginal(costs, 1, budget),
            common.FORGOT_LN2: lambda costs, weight, budget: weight / _level(costs, budget),
            "You count every subchannel as wet. Drop those above the level.": _marginal_if_all_wet,
            "You drop subchannels only once. That lowers the level, which can dry more.": (
                _marginal_dropping_once
            ),
        },
    ),
    "7.2": Exercise(
        cases=_wishes,
        solution=_project,
        hint="Find the one shift τ, of either sign, at which max(wanted − τ, least) adds up.",
        mistakes={
            "You leave out the users' least budgets.": (
                lambda wanted, least, budget: _project(wanted, 0 * least, budget)
            ),
            "An equal shift can take a user under its least budget.": _shifted,
            "Clipping after the shift adds power. The others must give that up too.": (
                lambda wanted, least, budget: np.maximum(_shifted(wanted, least, budget), least)
            ),
            "Scaling does not give the nearest point. Subtract the same amount from each.": (
                lambda wanted, least, budget: wanted * budget / wanted.sum()
            ),
        },
    ),
    "7.3": Exercise(
        cases=_replies,
        solution=_reallocate,
        hint="Step along the marginal values, then project. The total stays budgets.sum().",
        mistakes={
            "You walk downhill. This master maximises: power goes to who values it most.": (
                lambda budgets, marginals, least, step: _reallocate(
                    budgets, marginals, least, -step
                )
            ),
            "You do not project, so the budgets add up to too much.": (
                lambda budgets, marginals, least, step: budgets + step * marginals
            ),
            "You leave out the users' least budgets.": (
                lambda budgets, marginals, least, step: _reallocate(
                    budgets, marginals, 0 * least, step
                )
            ),
        },
    ),
}
