"""Lesson 2: water-filling and the price of power."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from ...problems.problem import Problem
from ..answers import read_power
from ..marker import Arguments, Exercise
from . import common
from .common import LN2


def _problems() -> list[Problem]:
    # The last one's expensive pairs dry out one after another.
    staircase = Problem([[1, 0], [0, 3], [4, 0], [0, 14], [15, 0], [0, 90]], 2, [1, 2])
    free = [Problem(each.beta, each.budget, each.weights) for each in common.problems()]
    return [*free, staircase]


def _demand(problem: Problem, theta: float) -> np.ndarray:
    return common.response(problem, theta)


def _value(problem: Problem, budget: float) -> float:
    return common.optimum(problem, budget=budget).objective


def _slope(value: Callable[[float], float], budget: float) -> float:
    step = 1e-5 * budget
    return (value(budget + step) - value(budget - step)) / (2 * step)


def _price(problem: Problem) -> float:
    return common.optimum(problem).theta


def _price_after(drops: int, problem: Problem) -> float:
    """The fixed-point iteration, cut short."""
    beta = problem.beta[problem.pairs]
    weights = problem.weights[problem.pairs[1]]
    wet = np.ones(beta.size, bool)
    for _ in range(drops + 1):
        level = (problem.budget + beta[wet].sum()) / weights[wet].sum()
        wet = weights * level > beta
    return 1 / (level * LN2)


def _priced() -> list[Arguments]:
    return [(problem, 1.3 * _price(problem)) for problem in _problems()]


EXERCISES = {
    "2.1": Exercise(
        cases=_priced,
        solution=_demand,
        read=read_power,
        hint="Fill each scheduled pair from its cost up to its user's level. Others get nothing.",
        mistakes={
            common.FORGOT_WEIGHTS: lambda problem, theta: _demand(
                replace(problem, weights=1), theta
            ),
            common.FORGOT_LN2: lambda problem, theta: _demand(problem, theta / LN2),
            common.EQUAL_POWER: lambda problem, theta: common.equal_power(problem),
            "A dry pair takes no power, and never a negative one: apply [·]⁺.": (
                lambda problem, theta: (
                    (problem.weights / (theta * LN2) - problem.beta) * (problem.beta > 0)
                )
            ),
            "A beta of 0 means not scheduled. Such an entry must get no power.": (
                lambda problem, theta: np.maximum(problem.weights / (theta * LN2) - problem.beta, 0)
            ),
            "That is the SNR. Transmit power is beta times it.": (
                lambda problem, theta: 2 ** common.pair_bits(problem, _demand(problem, theta)) - 1
            ),
        },
    ),
    "2.2": Exercise(
        cases=lambda: [(partial(_value, problem), problem.budget) for problem in _problems()],
        solution=_slope,
        tolerance=1e-4,
        hint="Budgets differ in scale, so make the step a small share of the budget.",
        mistakes={
            "That is the average worth of power. θ is the worth of the last unit.": (
                lambda value, budget: value(budget) / budget
            ),
            "The two points of a central difference are two steps apart.": (
                lambda value, budget: 2 * _slope(value, budget)
            ),
        },
    ),
    "2.3": Exercise(
        cases=lambda: [(problem,) for problem in _problems()],
        solution=_price,
        hint="Alternate between the formula for θ and the wet set, until the set stays the same.",
        mistakes={
            common.FORGOT_WEIGHTS: lambda problem: _price(replace(problem, weights=1)),
            common.FORGOT_LN2: lambda problem: LN2 * _price(problem),
            "You count every pair as wet. Drop those whose cost is above their level.": partial(
                _price_after, 0
            ),
            "You drop dry pairs only once. That lowers the level, which can dry more.": partial(
                _price_after, 1
            ),
            "That is the level ν. The price is 1/(ν ln 2).": (
                lambda problem: 1 / (_price(problem) * LN2)
            ),
        },
    ),
}
