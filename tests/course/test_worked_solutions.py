"""The numbers in the pen-and-paper solutions, found again by the package."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import minimize_scalar

import zfpa_cvx as zf
from zfpa_cvx.course.exercises import EXERCISES

approx = pytest.approx

LN2 = np.log(2)
TWO_USERS = zf.Problem([[1, 0], [0, 4]], 6, min_rates=[0, 1])


def test_1a_costs():
    problem = zf.Problem.from_channels(np.array([[[1, 0], [1, 1]]], complex), 1)
    assert problem.beta[0] == approx([2, 1])


def test_2a_and_2b_water_filling():
    problem = zf.Problem([[1], [2], [6]], 5)
    best = zf.solve(problem, "exact")
    assert best.power[:, 0] == approx([3, 2, 0])
    assert best.theta == approx(1 / (4 * LN2))
    for budget in (1, 5, 9):
        value = zf.solve(replace(problem, budget=budget), "exact").objective
        assert value == approx(2 * np.log2(budget + 3) - 3)


def test_3a_and_3b_a_minimum_rate():
    best = zf.solve(TWO_USERS, "exact")
    assert best.power.sum(axis=0) == approx([2, 4])
    assert best.theta == approx(1 / (3 * LN2))
    assert best.delta == approx([0, 5 / 3])
    value = zf.solve(replace(TWO_USERS, min_rates=[0, 1.1]), "exact").objective
    assert value == approx(1.1 + np.log2(11 - 4 * 2**1.1))


def test_4c_the_answers_jump_at_a_kink_and_their_average_converges():
    steps = 0.5 / np.sqrt(np.arange(1, 10_001))
    theta = 3.0
    answers = []
    for step in steps:
        answers.append(2 if theta < 1 else 0)
        theta += step * (answers[-1] - 1)
    assert abs(theta - 1) <= 2 * steps[-1]
    assert set(answers[-10:]) == {0, 2}
    assert np.average(answers, weights=steps) == approx(1, abs=0.021)


def test_5a_and_5b_bounds():
    proof = zf.certify(TWO_USERS, [[1, 0], [0, 5]], 1 / (4 * LN2), [0, 1])
    assert proof.feasible
    assert [proof.objective, proof.dual_bound] == approx([2.170, 2.639], abs=5e-4)
    impossible = zf.Problem([[4]], 3, weights=0, min_rates=1)
    assert zf.heuristics.dual_function(impossible, 1, [8 * LN2]) == approx(-1)


def test_6a_losses():
    problem = zf.Problem([[1], [1]], 2)
    assert 2 - zf.certify(problem, [[0.9], [0.9]]).objective == approx(0.148, abs=5e-4)
    assert 2 - zf.certify(problem, [[1.1], [0.9]]).objective == approx(0.0036, abs=5e-5)


def test_7a_rounds_and_7b_their_bound():
    costs = np.array([1, 4])
    least = np.array([0, 4])
    budgets = np.array([1, 5])
    for expected in ([19 / 12, 53 / 12], [1.986, 4.014], [2, 4]):
        marginals = 1 / ((costs + budgets) * LN2)
        loss = np.log2(3) + 1 - np.log2(1 + budgets / costs).sum()
        assert 0 < loss <= (marginals.max() - marginals) @ (budgets - least)
        budgets = EXERCISES["7.3"].solution(budgets, marginals, least, 3 * LN2)
        assert budgets == approx(expected, abs=5e-4)


@pytest.mark.parametrize("copies", [1, 2, 3, 4])
def test_8a_and_8b_the_gap(copies):
    cell = zf.Problem(np.ones((copies, 2)), 3 * copies, [1, 0], [0, copies])
    assert EXERCISES["8.2"].solution(cell, 1 / (4 * LN2), np.array([0, 1])) == approx(copies)
    owners = EXERCISES["8.1"].solution(cell)
    best = zf.solve(replace(cell, beta=np.eye(2)[owners]), "exact").objective
    if copies % 2:
        assert copies - 1 <= best < copies - 0.01
    else:
        assert best == approx(copies)


def test_8c_one_branch_closes_the_gap():
    joint = zf.JointProblem.from_gains([[1, 1]], 3, weights=[1, 0], min_rates=[0, 1])
    served = {"served": [(0, 1)], "barred": [], "theta": 0, "delta": [0, 0]}
    barred = {"served": [], "barred": [(0, 1)], "theta": 1 / (4 * LN2)}
    for subsidy, bound in ((1, 1), (2, 0)):
        proof = [served, barred | {"delta": [0, subsidy]}]
        assert zf.proven_bound(joint, proof) == approx(bound, abs=1e-9)


def test_9a_equal_time_without_fading():
    slots = np.tile([4.0, 1.0], (4000, 1, 1))
    assert EXERCISES["9.3"].solution(slots, 0.01) == approx([2, 0.5], rel=0.02)
    assert EXERCISES["9.2"].solution(slots, np.array([0.5, 2])) == approx(np.sqrt(2 * 0.5))


def test_9b_the_bound_is_the_dual_function_at_its_best_scale():
    slots, weights = EXERCISES["9.2"].cases()[-1]

    def dual(scale):
        prices = scale * weights
        return np.max(prices * slots, axis=2).sum(axis=1).mean() - np.log(prices).sum() - 3

    lowest = minimize_scalar(dual, bounds=(0.01, 100)).fun
    assert EXERCISES["9.2"].solution(slots, weights) == approx(np.exp(lowest / 3))


def test_lesson_9s_scheduler_is_that_of_simulate():
    gains = np.random.default_rng(0).exponential([30, 10, 1], (20, 4, 3))
    cells = [zf.JointProblem.from_gains(each, 4, power_rule="equal") for each in gains]
    run = zf.simulate(cells, ["best"], forgetting=0.9)
    assert EXERCISES["9.3"].solution(np.log2(1 + gains), 0.1) == approx(run.throughput["best"])
