"""Lesson 6: your own heuristic."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from ...files.scenarios import load_scenario
from ...heuristics import repair
from ...problems.problem import Problem
from ...solving import solve
from ..answers import UnreadableAnswer, read_power
from ..marker import Arguments, Exercise
from . import common

_TOLERANCE = 1e-9
_MEAN_LOSS = 0.01
_LARGE_LOSS = 0.2


def _tables() -> list[Arguments]:
    return [
        (
            np.array([0, 0.2, 0, 0, 0.1, 0]),
            np.array([0, 0, 0.3, 0, 0, 0]),
            np.array([0.01, -0.1, -0.02, 0.09, -0.05, 0.02]),
        ),
        (
            np.array([1e-15, 0, 0, 0.04, 0]),
            np.array([0, 2e-16, 0, 0, 0.5]),
            np.array([0.3, 0.1, 0.05, -0.01, 0.02]),
        ),
        (np.zeros(4), np.zeros(4), np.array([0.0, 0.01, 0.03, 0.4])),
        (np.array([1e-8, 0, 1e-10, 0]), np.array([0, 1e-8, 1e-10, 0]), np.arange(4) / 10),
    ]


def _summarise(excess: np.ndarray, shortfall: np.ndarray, loss: np.ndarray) -> tuple[float, float]:
    return _summary_of((excess <= _TOLERANCE) & (shortfall <= _TOLERANCE), loss)


def _summary_of(feasible: np.ndarray, loss: np.ndarray) -> tuple[float, float]:
    return float(feasible.mean()), float(np.median(loss[feasible]))


def _unseen_problems() -> list[Arguments]:
    scenario = load_scenario("paper-1")
    return [(scenario.problem(index, seed=2),) for index in range(100)]


def _improved(problem: Problem) -> np.ndarray:
    return common.optimum(problem).power


def _infeasibility(answer: np.ndarray, problem: Problem) -> str | None:
    return common.violation(problem, answer.reshape(problem.beta.shape), _TOLERANCE)


def _mean_loss_fault(answers: Sequence[np.ndarray], cases: Sequence[Arguments]) -> str | None:
    losses = [
        common.loss(problem, answer.reshape(problem.beta.shape))
        for answer, (problem,) in zip(answers, cases, strict=True)
    ]
    if np.mean(losses) < _MEAN_LOSS:
        return None
    return f"Every answer is feasible, but the mean loss is {100 * np.mean(losses):.2f} %."


def _counterexample() -> Problem:
    return Problem([[1, 0], [0, 100]], 10, min_rates=[1, 0.001])


def _read_loss_of_boundary(answer: Any) -> np.ndarray:
    if not isinstance(answer, Problem):
        raise UnreadableAnswer("Return a zf.Problem.")
    if answer.limits or answer.max_rate is not None:
        raise UnreadableAnswer("`boundary` knows nothing of caps and limits, so leave them out.")
    if not common.optimum(answer).objective:
        raise UnreadableAnswer("Your problem must be feasible, and have a positive optimum.")
    return np.array([common.loss(answer, np.asarray(solve(answer, "boundary").power))])


def _small_loss_fault(loss: np.ndarray) -> str | None:
    if loss[0] > _LARGE_LOSS:
        return None
    return f"On your problem `boundary` loses only {100 * max(loss[0], 0):.1f} %."


EXERCISES = {
    "6.1": Exercise(
        cases=_tables,
        solution=_summarise,
        hint="Return (share, median), with the share between 0 and 1.",
        mistakes={
            "An answer that misses a minimum rate is not feasible either.": (
                lambda excess, shortfall, loss: _summary_of(excess <= _TOLERANCE, loss)
            ),
            "Take the median over the feasible answers only.": lambda excess, shortfall, loss: (
                _summarise(excess, shortfall, loss)[0],
                np.median(loss),
            ),
            "A violation of 1e-15 is rounding. Allow 1e-9.": (
                lambda excess, shortfall, loss: _summary_of((excess <= 0) & (shortfall <= 0), loss)
            ),
        },
    ),
    "6.2": Exercise(
        cases=_unseen_problems,
        solution=_improved,
        read=read_power,
        fault=_infeasibility,
        overall_fault=_mean_loss_fault,
        standard="feasibility to a relative 1e-09, and a mean loss under 1 %",
        hint="Spend the whole budget, and let zf.repair have the last word.",
        mistakes={
            common.FORGOT_FLOORS: lambda problem: common.optimum(problem, min_rates=0).power,
            common.EQUAL_POWER: common.equal_power,
            "Equal power stays poor after a repair. Start from water levels.": (
                lambda problem: repair(problem, common.equal_power(problem))
            ),
        },
    ),
    "6.3": Exercise(
        cases=lambda: [()],
        solution=_counterexample,
        read=_read_loss_of_boundary,
        fault=_small_loss_fault,
        standard="any feasible problem with a loss over 20 %",
        hint=(
            "Once one minimum rate binds, `boundary` holds every real-time user at its floor. "
            "Who would deserve far more?"
        ),
    ),
}
