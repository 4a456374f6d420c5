"""Lesson 3: minimum rates."""

from dataclasses import replace

import numpy as np

from ...heuristics import floors
from ...problems.problem import Problem
from ..answers import read_power
from ..marker import Arguments, Exercise
from . import common


def _users() -> list[Arguments]:
    return [
        (np.array([1.0, 2.0]), 3.0),
        (np.array([3.0, 0.2, 9.0, 1.0, 0.5]), 4.0),
        (np.array([1.0, 3.0, 7.0, 30.0, 900.0]), 1.0),
        (np.array([400.0, 20.0, 9000.0, 70.0]), 1.5),
        (np.array([0.05]), 2.5),
    ]


def _floor(costs: np.ndarray, bits: float) -> float:
    return floors(Problem(costs[:, None], 1, min_rates=bits))[0]


def _level_if_all_wet(costs: np.ndarray, bits: float) -> float:
    return 2 ** ((bits + np.log2(costs).sum()) / costs.size)


def _floor_dropping_once(costs: np.ndarray, bits: float) -> float:
    return _level_if_all_wet(costs[costs <= _level_if_all_wet(costs, bits)], bits)


def _allocate(problem: Problem) -> np.ndarray:
    return common.optimum(problem).power


def _subsidies(problem: Problem, theta: float) -> np.ndarray:
    return np.maximum(_unclipped_subsidies(problem, theta), 0)


def _unclipped_subsidies(problem: Problem, theta: float) -> np.ndarray:
    return floors(problem) * theta * common.LN2 - problem.weights


EXERCISES = {
    "3.1": Exercise(
        cases=_users,
        solution=_floor,
        hint="The floor F solves Σ [log2(F / cost)]⁺ = bits. The costs are not sorted.",
        mistakes={
            "You count every subchannel as wet. Drop those above the level.": _level_if_all_wet,
            "You drop subchannels only once. That lowers the level, which can dry more.": (
                _floor_dropping_once
            ),
            common.FORGOT_LN2: lambda costs, bits: _floor(costs, bits / common.LN2),
            "That is the power which the floor takes. Return the level.": (
                lambda costs, bits: np.maximum(_floor(costs, bits) - costs, 0).sum()
            ),
        },
    ),
    "3.2": Exercise(
        cases=lambda: [(problem,) for problem in common.problems()],
        solution=_allocate,
        read=read_power,
        fault=common.power_fault,
        standard=common.OPTIMAL_POWER,
        hint="Each level is max(weight × ν, floor). Find the ν at which the budget is spent.",
        mistakes={
            common.FORGOT_WEIGHTS: lambda problem: _allocate(replace(problem, weights=1)),
            common.FORGOT_FLOORS: lambda problem: _allocate(replace(problem, min_rates=0)),
            common.EQUAL_POWER: common.equal_power,
            "Those are the floors alone. The rest of the budget must be spent too.": (
                lambda problem: common.filled(problem, floors(problem))
            ),
        },
    ),
    "3.3": Exercise(
        cases=lambda: [(problem, common.optimum(problem).theta) for problem in common.problems()],
        solution=_subsidies,
        hint="A user at its floor has (weight + δ)/(θ ln 2) = floor. One above it needs no δ.",
        mistakes={
            common.FORGOT_WEIGHTS: lambda problem, theta: _subsidies(
                replace(problem, weights=1), theta
            ),
            common.FORGOT_FLOORS: lambda problem, theta: np.zeros(problem.n_users),
            common.FORGOT_LN2: lambda problem, theta: _subsidies(problem, theta / common.LN2),
            "A subsidy is never negative. A user above its floor gets 0.": _unclipped_subsidies,
        },
    ),
}
