"""Lesson 5: trusting an answer."""

from dataclasses import replace

import numpy as np

from ...heuristics import floors
from ...problems.problem import Problem
from ..answers import read_power
from ..marker import Arguments, Exercise
from . import common


def _claims() -> list[Arguments]:
    """Allocations with prices: one feasible for each problem, and some that cheat."""
    cases = []
    for problem, theta, delta in common.priced_problems():
        best = common.optimum(problem).power
        safe = common.filled(problem, floors(problem))
        cases.append((problem, (best + safe) / 2, theta, delta))
        cases.append((problem, 1.01 * best, theta, delta))
        cases.append((problem, 0.9 * best, theta, delta))
    # The last problem again: each constraint broken by rounding only, and then by a little more.
    for error in (1e-10, 1e-8):
        cases.append((problem, (1 + error) * best, theta, delta))
        cases.append((problem, (1 - error) * safe, theta, delta))
    cases.append((Problem([[1], [9]], 1), np.array([[2.0], [-1]]), 0.5, np.zeros(1)))
    return cases


def _unchecked_gap(problem: Problem, power: np.ndarray, theta: float, delta: np.ndarray) -> float:
    return common.dual(problem, theta, delta) - common.objective(problem, power)


def _proved_gap(problem: Problem, power: np.ndarray, theta: float, delta: np.ndarray) -> float:
    if common.violation(problem, power, 1e-9):
        return np.inf
    return _unchecked_gap(problem, power, theta, delta)


def _gap_checking_budget_only(
    problem: Problem, power: np.ndarray, theta: float, delta: np.ndarray
) -> float:
    if power.sum() > problem.budget:
        return np.inf
    return _unchecked_gap(problem, power, theta, delta)


def _gap_from_primal(problem: Problem, power: np.ndarray, theta: float, delta: np.ndarray) -> float:
    if common.violation(problem, power, 1e-9):
        return np.inf
    answers = common.response(problem, theta, delta)
    return common.objective(problem, answers) - common.objective(problem, power)


def _loud_and_quiet() -> list[Arguments]:
    costs = np.array([[1.0, 0], [0, 4], [2, 9], [0.3, 0]])
    return [
        (Problem(costs, 5),),
        (Problem(costs, 1e11),),
        (Problem(1e-12 * costs, 3e-12),),
        (Problem(1e9 * costs, 2e10),),
    ]


def _scaled(problem: Problem) -> np.ndarray:
    return common.optimum(problem).power


def _tight_problems() -> list[Arguments]:
    return [(replace(problem, budget=problem.min_power),) for problem in common.problems()]


def _prices_for(problem: Problem) -> tuple[float, np.ndarray]:
    best = common.optimum(problem)
    return best.theta, best.delta


def _prices_fault(answer: np.ndarray, problem: Problem) -> str | None:
    if answer.size != 1 + problem.n_users:
        return f"Return (theta, delta), with one δ for each of the {problem.n_users} users."
    theta = answer[0]
    delta = answer[1:]
    if not np.isfinite(answer).all() or theta <= 0 or delta.min() < 0:
        return "Prices must be finite, with θ > 0 and δ ≥ 0."
    if common.dual(problem, theta, delta) > common.optimum(problem).objective * (1 + 1e-6):
        return "Your prices give a true bound, but it lies above the optimum."
    return None


EXERCISES = {
    "5.1": Exercise(
        cases=_claims,
        solution=_proved_gap,
        hint="Check the budget, the rates and the signs first. Then subtract f(x) from g(θ, δ).",
        mistakes={
            "An allocation that breaks a constraint proves nothing. Return np.inf.": _unchecked_gap,
            "You check the budget, but not the minimum rates.": _gap_checking_budget_only,
            "Your bound is not g. " + common.PRIMAL_FOR_DUAL: _gap_from_primal,
        },
    ),
    "5.2": Exercise(
        cases=_loud_and_quiet,
        solution=_scaled,
        read=read_power,
        fault=common.power_fault,
        standard=common.OPTIMAL_POWER,
        hint="Solve for y with mean(y) ≤ 1, and turn it back into power with y × budget / m.",
        mistakes={
            common.EQUAL_POWER: common.equal_power,
            "That is the scaled variable y. Multiply it by budget / m.": (
                lambda problem: _scaled(problem) * np.count_nonzero(problem.beta) / problem.budget
            ),
        },
    ),
    "5.3": Exercise(
        cases=_tight_problems,
        solution=_prices_for,
        fault=_prices_fault,
        standard="any prices whose bound meets the optimum to a relative 1e-06",
        hint=(
            "θ must be so high that no pair wants more than its floor allocation. "
            "Then δ must hold each real-time user exactly at its floor."
        ),
        mistakes={
            common.FORGOT_FLOORS: lambda problem: (
                common.optimum(problem, min_rates=0).theta,
                np.zeros(problem.n_users),
            ),
            common.FORGOT_WEIGHTS: lambda problem: _prices_for(replace(problem, weights=1)),
        },
    ),
}
