"""Cells in which each real-time user gets only a place or two."""

from itertools import combinations

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import zfpa_cvx as zf
from zfpa_cvx.scheduling.assignment import is_crowded

EFFORT = 0.05  # annealing is of no use here


def one_each(size, seed):
    """Gains and minimum rates for as many users as subchannels, and the least power they need."""
    rng = np.random.default_rng(seed)
    gains = rng.exponential(size=(size, size)) * 10 ** rng.uniform(0, 2, size)
    min_rates = rng.uniform(0.5, 3, size)
    powers = (2**min_rates - 1) / gains
    return gains, min_rates, powers[linear_sum_assignment(powers)].sum()


@pytest.mark.parametrize("size", [8, 16, 32])
def test_the_only_assignment_within_the_budget_is_found(size):
    gains, min_rates, least = one_each(size, seed=0)
    joint = zf.JointProblem.from_gains(gains, least * (1 + 1e-6), min_rates=min_rates)
    best = zf.solve_joint(joint, EFFORT)
    assert best.status == "feasible"
    assert best.solution.problem.min_power == pytest.approx(least, rel=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_at_high_power_the_product_of_the_gains_is_greatest(seed):
    gains, min_rates, _ = one_each(16, seed)
    best = zf.solve_joint(zf.JointProblem.from_gains(gains, 1e7, min_rates=min_rates), EFFORT)
    _, users = linear_sum_assignment(np.log(gains), maximize=True)
    assert best.schedule.argmax(axis=1).tolist() == users.tolist()


def test_with_several_antennas_no_two_users_gain_by_trading_places():
    rng = np.random.default_rng(0)
    H = zf.channels.rayleigh(8, 16, 2, seed=0) * 10 ** rng.uniform(0, 1, (16, 1))
    joint = zf.JointProblem(H, 4.8, 1, rng.uniform(1, 3, 16), rng.uniform(0.5, 3, 16))
    best = zf.solve_joint(joint, effort=0.3)
    for pair in combinations(range(16), 2):
        schedule = best.schedule.copy()
        schedule[:, pair] = schedule[:, pair[::-1]]
        other = zf.solve(joint.with_schedule(schedule), "exact").objective or 0
        assert other <= best.objective * (1 + 1e-11)


def test_a_cap_makes_a_user_need_several_places():
    def cell(min_rates):
        return zf.JointProblem.from_gains(np.ones((8, 2)), 1, min_rates=min_rates, max_rate=2)

    assert not is_crowded(cell([4, 2]))
    assert is_crowded(cell([4.1, 2]))
    assert is_crowded(cell([8, 8]))
    assert not is_crowded(cell([8.1, 8]))
