"""The problems and formulas that several lessons' exercises share."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...problems.problem import Problem
from ...solving import solve

LN2 = np.log(2)

FORGOT_WEIGHTS = "You treat all users alike. Each has its own weight, in problem.weights."
FORGOT_FLOORS = "You leave out the minimum rates, in problem.min_rates."
FORGOT_LN2 = "Rates are in bits: use log2, whose derivative brings a factor 1/ln 2."
EQUAL_POWER = "That is equal power. At the optimum a cheap pair gets more than an expensive one."
PRIMAL_FOR_DUAL = (
    "That is the weighted sum rate of the pairs' answers, a primal value. The dual function adds "
    "θ × (unspent power) and δ × (surplus rate), which vanish only at the optimal prices."
)


def problems() -> list[Problem]:
    """Small enough to print. They differ in weights, scale, dry pairs and binding rates."""
    return [
        Problem([[1, 0], [0, 4], [2, 9]], 8, [2, 1], [0, 1]),
        Problem([[0.2, 0, 3], [0, 0.5, 1.5], [0.9, 7, 0], [20, 0, 0.8]], 6, [1, 3, 0.5], [1, 0, 2]),
        Problem([[300, 0], [0, 90], [700, 5000], [0, 1100], [40, 0]], 900, [0.5, 1], [4.5, 0]),
        Problem([[0.01, 0.08, 0], [0, 0.03, 0.2]], 0.5, [4, 1, 1], [0, 2, 1]),
    ]


def priced_problems() -> list[tuple[Problem, float, np.ndarray]]:
    """Each problem with prices (θ, δ) that are not its optimal ones."""
    cases = []
    for problem, factor in zip(problems(), (1.6, 0.6, 1.3, 0.8), strict=True):
        delta = np.where(problem.min_rates > 0, 0.4 * factor, 0)
        cases.append((problem, factor * optimum(problem).theta, delta))
    return cases


def optimum(problem: Problem, **changes: Any) -> Any:
    """The solution of the problem, after any changes to its fields."""
    return solve(replace(problem, **changes), "exact")


def filled(problem: Problem, levels: np.ndarray) -> np.ndarray:
    """The power (N, K) that fills each user to its level (K,)."""
    return np.where(problem.beta > 0, np.maximum(levels - problem.beta, 0), 0)


def response(problem: Problem, theta: float, delta: np.ndarray | float = 0) -> np.ndarray:
    """The power (N, K) that the pairs take at these prices."""
    return filled(problem, (problem.weights + delta) / (theta * LN2))


def pair_bits(problem: Problem, power: np.ndarray) -> np.ndarray:
    """The rate (N, K) of each pair."""
    return np.log2(1 + power / np.where(problem.beta > 0, problem.beta, 1))


def user_rates(problem: Problem, power: np.ndarray) -> np.ndarray:
    """The rate (K,) of each user."""
    return pair_bits(problem, power).sum(axis=0)


def objective(problem: Problem, power: np.ndarray) -> float:
    """The weighted sum rate."""
    return problem.weights @ user_rates(problem, power)


def lagrangian(problem: Problem, power: np.ndarray, theta: float, delta: np.ndarray) -> float:
    """The objective, plus each constraint's slack at its price."""
    unspent = problem.budget - power.sum()
    surplus = user_rates(problem, power) - problem.min_rates
    return objective(problem, power) + theta * unspent + delta @ surplus


def dual(problem: Problem, theta: float, delta: np.ndarray) -> float:
    """The dual function g(θ, δ)."""
    return lagrangian(problem, response(problem, theta, delta), theta, delta)


def equal_power(problem: Problem) -> np.ndarray:
    """The budget, split evenly among the pairs."""
    return (problem.beta > 0) * problem.budget / np.count_nonzero(problem.beta)


def violation(problem: Problem, power: np.ndarray, tolerance: float) -> str | None:
    """Which constraint the power (N, K) breaks by more than the relative tolerance, if any."""
    if power.min() < -tolerance * problem.budget:
        return "Some of your powers are negative."
    if np.any(power[problem.beta == 0] > tolerance * problem.budget):
        return "You give power to a user that is not scheduled there, where beta is 0."
    if power.sum() > problem.budget * (1 + tolerance):
        return f"You spend {power.sum():.7g}, which is over the budget."
    rates = user_rates(problem, np.maximum(power, 0))
    short = np.flatnonzero(rates < problem.min_rates * (1 - tolerance))
    if short.size:
        return f"User {short[0]} gets {rates[short[0]]:.7g} bits, which is under its minimum."
    return None


def loss(problem: Problem, power: np.ndarray) -> float:
    """The share of the optimum that the power (N, K) gives away."""
    return 1 - objective(problem, np.maximum(power, 0)) / optimum(problem).objective


OPTIMAL_POWER = "feasible power with the optimal objective, both to a relative 1e-06"


def power_fault(answer: np.ndarray, problem: Problem) -> str | None:
    """What keeps a flat array of power from being optimal, if anything."""
    power = answer.reshape(problem.beta.shape)
    if fault := violation(problem, power, 1e-6):
        return fault
    if loss(problem, power) > 1e-6:
        return "Your allocation is feasible, but a better one exists."
    return None
