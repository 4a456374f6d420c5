"""Lesson 4: dual decomposition."""

from dataclasses import replace

import numpy as np

from ...heuristics import floors
from ...problems.problem import Problem
from ..answers import read_power
from ..marker import Arguments, Exercise
from . import common

_LOWEST_THETA = 0.1  # as the lesson sets it

Prices = tuple[float, np.ndarray]


def _steps() -> list[Arguments]:
    first, second, _, last = common.problems()
    return [
        (first, 0.4, np.array([0.0, 0.5]), 0.02),
        (second, 0.9, np.array([0.05, 0.0, 1.0]), 0.1),  # δ of user 0 must stop at zero
        (first, 1.5, np.array([0.0, 0.2]), 0.4),  # θ must stop at its lowest value
        (last, 12.0, np.array([0.0, 0.3, 0.6]), 0.25),
    ]


def _unprojected(problem: Problem, theta: float, delta: np.ndarray, step: float) -> Prices:
    power = common.response(problem, theta, delta)
    shortfall = problem.min_rates - common.user_rates(problem, power)
    return theta + step * (power.sum() - problem.budget), delta + step * shortfall


def _update(problem: Problem, theta: float, delta: np.ndarray, step: float) -> Prices:
    theta, delta = _unprojected(problem, theta, delta, step)
    return max(theta, _LOWEST_THETA), np.maximum(delta, 0)


def _update_to_zero(problem: Problem, theta: float, delta: np.ndarray, step: float) -> Prices:
    theta, delta = _unprojected(problem, theta, delta, step)
    return max(theta, 0), np.maximum(delta, 0)


def _overspenders() -> list[Arguments]:
    return [
        (
            problem,
            factor * common.optimum(problem).power,
            common.filled(problem, floors(problem)),
        )
        for problem, factor in zip(common.problems(), (1.3, 2.0, 1.05, 1.5), strict=True)
    ]


def _mix(problem: Problem, greedy: np.ndarray, safe: np.ndarray) -> np.ndarray:
    share = (problem.budget - safe.sum()) / (greedy.sum() - safe.sum())
    return share * greedy + (1 - share) * safe


def _bounds() -> list[Arguments]:
    return [
        (np.array([12, 10.4, 11, 10.6, 10.2]), np.array([7, 8, 10, 9, 10.1]), 0.05),
        (np.array([300.0, 210, 205, 201]), np.array([199.0, 150, 190, 198]), 0.04),
        (np.array([0.9, 0.7, 0.51, 0.6, 0.501]), np.array([0.2, 0.3, 0.4, 0.5, 0.5]), 0.03),
        (np.array([9.0, 8, 7]), np.array([2.0, 6, 6.5]), 0.25),  # just within the tolerance
        (np.array([9.0, 8, 40, 7]), np.array([2.0, 5, 5, 6.5]), 0.25),  # one very poor bound
    ]


def _first_proved(upper: np.ndarray, lower: np.ndarray, tolerance: float) -> int:
    return _first_close(np.minimum.accumulate(upper), np.maximum.accumulate(lower), tolerance)


def _first_close(upper: np.ndarray, lower: np.ndarray, tolerance: float) -> int:
    return int(np.argmax(upper - lower <= tolerance * upper))


EXERCISES = {
    "4.1": Exercise(
        cases=common.priced_problems,
        solution=common.dual,
        hint="Take the pairs' answers at these prices, and evaluate the whole Lagrangian there.",
        mistakes={
            common.PRIMAL_FOR_DUAL: lambda problem, theta, delta: common.objective(
                problem, common.response(problem, theta, delta)
            ),
            "That is the optimum. The dual function is above it, except at the best prices.": (
                lambda problem, theta, delta: common.optimum(problem).objective
            ),
            common.FORGOT_FLOORS: lambda problem, theta, delta: common.dual(
                replace(problem, min_rates=0), theta, delta
            ),
            common.FORGOT_WEIGHTS: lambda problem, theta, delta: common.dual(
                replace(problem, weights=1), theta, delta
            ),
        },
    ),
    "4.2": Exercise(
        cases=_steps,
        solution=_update,
        restore=lambda prices: (prices[0], prices[1:]),
        hint=(
            "Return (theta, delta). Compute both slacks at the old prices, step against them, "
            "and keep θ ≥ 0.1 and δ ≥ 0."
        ),
        mistakes={
            "You walk uphill. If power is oversold, its price must rise.": (
                lambda problem, theta, delta, step: _update(problem, theta, delta, -step)
            ),
            "You do not project. Keep θ ≥ 0.1 and δ ≥ 0.": _unprojected,
            "At θ = 0 the pairs would take infinite power. Keep θ ≥ 0.1.": _update_to_zero,
            common.FORGOT_FLOORS: lambda problem, theta, delta, step: _update(
                replace(problem, min_rates=0), theta, delta, step
            ),
            "The subsidies δ must move too.": lambda problem, theta, delta, step: (
                _update(problem, theta, delta, step)[0],
                delta,
            ),
        },
    ),
    "4.3": Exercise(
        cases=_overspenders,
        solution=_mix,
        read=read_power,
        hint="The power of t × greedy + (1 − t) × safe is linear in t. Make it equal the budget.",
        mistakes={
            "Scaling down can break a minimum rate. Move towards `safe`, not towards zero.": (
                lambda problem, greedy, safe: greedy * problem.budget / greedy.sum()
            ),
            "That is feasible, but leaves power unspent.": lambda problem, greedy, safe: safe,
            common.EQUAL_POWER: lambda problem, greedy, safe: common.equal_power(problem),
        },
    ),
    "4.4": Exercise(
        cases=_bounds,
        solution=_first_proved,
        standard="the exact index",
        hint="Compare the least upper bound so far with the greatest lower bound so far.",
        mistakes={
            "You compare the bounds of one round only. Earlier bounds still hold.": _first_close,
            "The tolerance is a share of the upper bound, and not of the lower one.": (
                lambda upper, lower, share: _first_proved(upper, lower, share / (1 + share))
            ),
            "Count the rounds from 0.": (
                lambda upper, lower, tolerance: _first_proved(upper, lower, tolerance) + 1
            ),
        },
    ),
}
