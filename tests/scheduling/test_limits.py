"""Linear limits over all schedules, against enumeration and closed forms."""

from dataclasses import asdict, replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import zfpa_cvx as zf
from tests.joint_cells import (
    LIMITS,
    OBJECTIVES,
    accepted_costs,
    aimed_at,
    assert_is_the_optimum,
    awkward_cell,
    best_by_enumeration,
    crowded,
    flattened,
    limited,
)
from zfpa_cvx.channels import rayleigh


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("kind", LIMITS)
def test_the_optimum_is_proved(kind, objective):
    cells = [
        crowded(awkward_cell(1, (2, 3, 2), 20, "plain")),
        flattened(crowded(awkward_cell(2, (4, 2, 1), -10, "capped"))),
    ]
    for cell, solve in zip(cells, (zf.solve, zf.solve_joint), strict=True):
        joint = limited(aimed_at(cell, objective), kind)
        assert_is_the_optimum(solve(joint, target_gap=0), best_by_enumeration(joint))


@pytest.mark.parametrize("objective", ["proportional-fair", "max-min"])
def test_a_user_without_a_place_or_without_power_makes_a_fair_value_zero(objective):
    cell = zf.JointProblem(rayleigh(2, 3, 2, seed=0), 10, objective=objective)
    assert_is_the_optimum(zf.solve(replace(cell, max_streams=1, subchannel_budget=4)), 0.0)
    assert_is_the_optimum(zf.solve(replace(cell, user_budget=[3, 0, 3])), 0.0)


@pytest.mark.parametrize("kind", LIMITS)
def test_a_bound_at_any_prices_is_that_of_the_formula(kind):
    rng = np.random.default_rng(0)
    joint = limited(awkward_cell(3, (3, 4, 2), 10, "plain"), kind)
    for theta in (0.0, 0.01, 0.3):
        delta, fees = rng.exponential(size=4), rng.normal(size=4)
        prices = {name: 0.1 * rng.random(one.bound.shape) for name, one in joint.limits.items()}
        total = theta * joint.budget - delta @ joint.min_rates + np.maximum(3 * fees, 0).sum()
        cost = np.full((3, 4), theta)
        cap = np.full((3, 4), np.inf)
        for name, one in joint.limits.items():
            total += prices[name] @ one.bound
            pairs = (one.subchannel, one.user)
            np.add.at(cost, pairs, prices[name][one.row] * one.coefficient)
            np.minimum.at(cap, pairs, one.bound[one.row] / one.coefficient)
        if not cost.all():
            continue
        price = joint.weights + delta
        for n in range(3):
            beta = accepted_costs(joint, n)
            power = (price / (cost[n] * np.log(2)) - beta).clip(0, cap[n])
            earnings = price * np.log2(1 + power / np.where(beta > 0, beta, 1)) - cost[n] * power
            total += ((earnings - fees) * (beta > 0)).sum(axis=1).max()
        part = {"served": [], "barred": [], "theta": theta, "delta": delta, "fees": fees}
        bound = zf.proven_bound(joint, [part | {"limit_prices": prices}])
        assert total <= bound <= total + 1e-10 * abs(total)


def test_no_doubles_as_limit_prices_prove_a_false_bound():
    rng = np.random.default_rng(0)
    joint = limited(crowded(awkward_cell(1, (2, 3, 2), 20, "plain")), LIMITS[2])
    truth = best_by_enumeration(joint)
    for _ in range(200):
        numbers = 10 ** (rng.uniform(-323, 308) + rng.normal(size=10)).clip(-323.3, 308.2)
        theta, mask, each, delta, weights = np.split(numbers * (rng.random(10) < 0.8), [1, 3, 6, 9])
        prices = {"subchannel_budget": mask, "user_budget": each}
        part = {"served": [], "barred": [], "theta": theta, "delta": delta, "limit_prices": prices}
        assert zf.proven_bound(joint, [part | {"weights": weights.item()}]) >= truth


def test_an_uplink_with_one_subchannel_each_is_an_assignment():
    gains = np.random.default_rng(0).exponential(size=(8, 8))
    joint = zf.JointProblem.from_gains(gains, 1e6, min_rates=0.01, user_budget=np.arange(1, 9))
    rates = np.log2(1 + gains * np.arange(1, 9))
    best = zf.solve(joint, target_gap=0)
    assert_is_the_optimum(best, rates[linear_sum_assignment(rates, maximize=True)].sum())
    np.testing.assert_allclose(best.power.sum(axis=0), np.arange(1, 9))


def test_every_part_names_its_limits_prices():
    joint = limited(awkward_cell(1, (3, 4, 2), 10, "plain"), LIMITS[2])
    for best in (zf.solve(joint), zf.solve_joint(joint)):
        for part in best.proof:
            shapes = {name: prices.shape for name, prices in part.limit_prices.items()}
            assert shapes == {"subchannel_budget": (3,), "user_budget": (4,)}
        assert zf.proven_bound(joint, map(asdict, best.proof)) == best.upper_bound
    assert zf.solve(replace(joint, limits=None)).proof[0].limit_prices == {}
    with pytest.raises(zf.InputError, match="user_budget"):
        zf.proven_bound(
            replace(joint, limits=None),
            [asdict(best.proof[0]) | {"limit_prices": {"user_budget": 1}}],
        )


def test_the_verdict_does_not_blame_the_budget_for_a_limit():
    best = zf.solve(zf.JointProblem.from_gains([[1, 1]], 100, min_rates=[2, 0], user_budget=2))
    assert_is_the_optimum(best, None)
    assert "within the budget and the limits" in best.message
    assert "needs a power" not in best.message


@pytest.mark.parametrize("name", ["subchannel_budget", "user_budget"])
def test_a_budget_taken_from_a_fixed_schedule_holds_for_every_pair(name):
    H = rayleigh(2, 3, 2, seed=0)
    taken = zf.Problem.from_channels(H, 30, **{name: 2}).limits
    best = zf.solve(zf.JointProblem(H, 30, limits=taken), target_gap=0)
    assert_is_the_optimum(best, best_by_enumeration(zf.JointProblem(H, 30, **{name: 2})))
