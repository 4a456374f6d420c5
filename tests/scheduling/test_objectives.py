"""The other objectives over all schedules: against enumeration, CVXPY and assignments."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import linear_sum_assignment

import zfpa_cvx as zf
from tests.joint_cells import (
    KINDS,
    OBJECTIVES,
    aimed_at,
    assert_is_the_optimum,
    awkward_cell,
    best_by_enumeration,
    drawn_cell,
)
from zfpa_cvx.channels import rayleigh


@pytest.mark.parametrize("objective", OBJECTIVES[1:])
@pytest.mark.parametrize("flavour", ["plain", "far apart", "capped", "zero weights", "noise"])
def test_the_optimum_is_proved(flavour, objective):
    cases = [(0, (2, 3, 2), -40), (1, (3, 3, 1), -15), (2, (1, 3, 3), 10), (4, (2, 3, 2), 60)]
    for seed, shape, snr_db in cases:
        cell = awkward_cell(seed, shape, snr_db, flavour)
        if objective == "least-power" and not cell.min_rates.any():
            continue
        joint = aimed_at(cell, objective)
        assert_is_the_optimum(zf.solve_joint(joint, target_gap=0), best_by_enumeration(joint))


@pytest.mark.parametrize("objective", OBJECTIVES[1:])
def test_one_set_of_prices_gives_the_optimum_of_time_sharing(objective):
    H = rayleigh(5, 4, 2, seed=1) * np.array([1, 0.7, 0.5, 0.3])[:, None]
    joint = aimed_at(zf.JointProblem(H, 60, 1, [1, 2, 1, 0.5], [0, 1, 2, 3]), objective)
    model = zf.build_model(joint)
    value = model.problem.solve(solver="CLARABEL")
    relaxed = np.exp(value) if joint.criterion.models_logarithm else value
    best = zf.solve_joint(joint)
    (whole,) = best.proof
    assert best.upper_bound == pytest.approx(relaxed, rel=1e-4)
    assert (
        zf.joint_bound(joint, whole.theta, whole.delta, weights=whole.weights) == best.upper_bound
    )
    problem = zf.Problem.from_channels(
        H, 60, 1, joint.weights, joint.min_rates, "best", objective=joint.objective
    )
    assert zf.solve(problem, "exact").objective == pytest.approx(best.objective, rel=1e-12)


def test_margin_adaptive_ofdma_with_one_subchannel_each_is_an_assignment():
    rng = np.random.default_rng(0)
    gains = rng.exponential(size=(10, 10))
    min_rates = rng.uniform(0.5, 3, 10)
    powers = (2**min_rates - 1) / gains
    joint = zf.JointProblem.from_gains(gains, 1e6, min_rates=min_rates, objective="least-power")
    best = zf.solve_joint(joint, 0.02, target_gap=0.2)
    assert best.upper_bound <= best.objective
    assert best.gap == pytest.approx(best.objective / best.upper_bound - 1)
    assert "lower bound" in repr(best)
    least = powers[linear_sum_assignment(powers)].sum()
    assert zf.solve_joint(joint).objective == pytest.approx(least, rel=1e-12)


@pytest.mark.parametrize(("objective", "gap"), [("proportional-fair", 2e-3), ("max-min", 3e-3)])
def test_a_fair_schedule_of_a_large_cell_is_near_its_bound(objective, gap):
    joint = replace(drawn_cell(KINDS["ofdma"], 1), min_rates=0, objective=objective)
    best = zf.solve_joint(joint)
    assert 0 <= best.gap <= gap
    assert best.rates.min() > 0


def test_nobody_gains_by_starving_a_user():
    joint = zf.JointProblem.from_gains([[100, 0.01], [100, 0.01]], 10, objective="max-min")
    assert zf.solve_joint(joint).schedule.sum(axis=0).tolist() == [1, 1]

    no_room = zf.JointProblem.from_gains([[1, 1]], 10, objective="proportional-fair")
    best = zf.solve_joint(no_room, target_gap=0)
    assert (best.objective, best.status) == (0, "feasible")
    assert "every schedule starves one" in best.message

    no_channel = zf.JointProblem.from_gains([[1, 0], [1, 0]], 10, objective="proportional-fair")
    best = zf.solve_joint(no_channel)
    assert (best.objective, best.upper_bound, best.status) == (0, 0, "optimal")


def test_rate_aware_gains_nothing_by_leaving_a_user_out_of_a_fair_mean():
    rng = np.random.default_rng(0)
    for _ in range(40):
        H = rng.normal(size=(2, 3, 2)) * [[1], [0.3], [0.1]]
        sus, chosen = (
            zf.solve(zf.Problem.from_channels(H, 10, selection=name, objective="max-min"), "exact")
            for name in ("sus", "rate-aware")
        )
        assert chosen.rates.min() >= sus.rates.min() * (1 - 1e-9)


@pytest.mark.parametrize("objective", ["least-power", "energy-efficiency:circuit_power=3"])
def test_a_vast_budget_does_not_blur_the_proof(objective):
    H = np.random.default_rng(3).normal(size=(8, 4, 1))
    vast, modest = (
        zf.solve_joint(zf.JointProblem(H, budget, min_rates=1, objective=objective), target_gap=0)
        for budget in (1e14, 1e6)
    )
    assert modest.status == "optimal"
    assert vast.problem.criterion.gap(modest.objective, vast.upper_bound) >= 0
    assert vast.status == "optimal"
    assert vast.objective == pytest.approx(modest.objective, rel=1e-9)
