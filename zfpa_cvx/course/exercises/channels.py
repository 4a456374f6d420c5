"""Lesson 1: from channels to a convex problem."""

import numpy as np

from ...problems.problem import Problem
from ..marker import Arguments, Exercise
from . import common


def _groups() -> list[Arguments]:
    return [
        (np.array([[1.0, 0], [1, 2]]), 0.5),
        (np.array([[1, 1j, 0], [2, 1, 1 - 1j]]), 3.0),
        (np.array([[3, 4j]]), 0.01),
        (np.array([[1, 1j, 0], [0, 1, 2], [1j, 0, 1 + 1j]]), 1.0),
    ]


def _costs(rows: np.ndarray, noise: float) -> np.ndarray:
    return noise * np.linalg.norm(np.linalg.pinv(rows), axis=0) ** 2


def _allocations() -> list[Arguments]:
    return [(problem, common.equal_power(problem)) for problem in common.problems()]


def _best_objective(problem: Problem) -> float:
    return common.optimum(problem).objective


EXERCISES = {
    "1.1": Exercise(
        cases=_groups,
        solution=_costs,
        hint="The beams are the columns of np.linalg.pinv(rows), one for each user.",
        mistakes={
            "You leave out the noise. Twice the noise needs twice the power.": (
                lambda rows, noise: _costs(rows, 1)
            ),
            "Power goes with the square of the beam's length.": (
                lambda rows, noise: noise * np.sqrt(_costs(rows, 1))
            ),
            "That is each user's cost if it were alone. Its beam must also avoid the others.": (
                lambda rows, noise: noise / np.linalg.norm(rows, axis=1) ** 2
            ),
            "That is the gain. The cost is its reciprocal.": (
                lambda rows, noise: 1 / _costs(rows, noise)
            ),
            "The beams are the columns of the pseudo-inverse, and you took its rows.": (
                lambda rows, noise: noise * np.linalg.norm(np.linalg.pinv(rows), axis=1) ** 2
            ),
        },
    ),
    "1.2": Exercise(
        cases=_allocations,
        solution=common.user_rates,
        hint="The SNR is power / beta where beta > 0. Add each user's bits over the subchannels.",
        mistakes={
            "You take the power for the SNR. Divide it by beta, which holds the noise.": (
                lambda problem, power: np.log2(1 + power).sum(axis=0)
            ),
            "beta is a cost and not a gain: divide by it.": (
                lambda problem, power: np.log2(1 + power * problem.beta).sum(axis=0)
            ),
            common.FORGOT_LN2: lambda problem, power: (
                common.LN2 * common.user_rates(problem, power)
            ),
            "Weights belong to the objective, and not to a user's rate.": (
                lambda problem, power: problem.weights * common.user_rates(problem, power)
            ),
        },
    ),
    "1.3": Exercise(
        cases=lambda: [(problem,) for problem in common.problems()],
        solution=_best_objective,
        tolerance=1e-4,
        hint="Weight each pair's bits by its user's weight, and give each user a rate constraint.",
        mistakes={
            common.FORGOT_WEIGHTS: lambda problem: common.optimum(problem, weights=1).objective,
            common.FORGOT_FLOORS: lambda problem: common.optimum(problem, min_rates=0).objective,
            common.EQUAL_POWER: lambda problem: common.objective(
                problem, common.equal_power(problem)
            ),
            common.FORGOT_LN2: lambda problem: common.LN2 * _best_objective(problem),
        },
    ),
}
